"""The demo. It is an ordinary client of an ordinary service, whose database is gone when it ends."""

import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import httpx
from rich import box
from rich.console import Console
from rich.table import Table

from dlmp.errors import InputError
from dlmp_app import logs
from dlmp_app.accounts import keys
from dlmp_app.accounts.models import NewAccount
from dlmp_app.demo import history
from dlmp_app.server import Server
from dlmp_app.settings import Settings
from dlmp_app.store import clock
from dlmp_app.store.schema import open_database
from dlmp_app.web import sign_in

HOST, USUAL_PORT = "127.0.0.1", 8000


def run(once: bool, port: int | None) -> None:
    logs.configure("warning")
    console = Console(highlight=False, markup=False)
    with _temporary_service(port) as (url, operator_key, link, travel):
        with _client(url, operator_key) as operator, Console(stderr=True).status("Setting up") as status:
            aggregator_key = operator.post("/v1/accounts", json={"name": "acme", "role": "aggregator"}).json()["key"]
            with _client(url, aggregator_key) as aggregator:
                market, ended = history.trade(operator, aggregator, travel, status.update)
                prices = aggregator.get(f"{market}/prices", params={"limit": 100_000}).json()["items"]
            surplus = operator.get(f"{market}/settlement").json()["surplus"]

        console.print(f"An auction has run for {history.DAYS} days on the SCE 47-bus feeder.")
        console.print(f"Its latest day was cleared by {ended['method']} in {ended['rounds']} rounds.")
        console.print(_price_table(prices))
        console.print(f"The DSO's surplus is {float(surplus):,.2f} {prices[0]['currency']}.\n")
        console.print(f"Dashboard       {link()}\nAPI docs        {url}/docs", soft_wrap=True)
        if once:
            console.print("Run it without --once to keep them up.")
            return
        console.print(f"Operator key    {operator_key}\nAggregator key  {aggregator_key}\n", soft_wrap=True)
        console.print(f"curl -H 'Authorization: Bearer {aggregator_key}' '{url}{market}/prices?bus=12'", soft_wrap=True)
        console.print("\nCtrl-C stops the demo and discards its data.")
        while True:
            time.sleep(1)


def _price_table(prices: list[dict[str, Any]]) -> Table:
    caption = f"Prices in {prices[0]['currency']} per MWh; reactive ones per Mvarh."
    table = Table(box=box.SIMPLE_HEAD, caption=caption, caption_justify="left")
    for heading in ("Hour", "Substation", "Lowest", "Highest", "at bus", "Reactive there"):
        table.add_column(heading, justify="right")
    for period in sorted({row["period"] for row in prices}):
        rows = sorted((row for row in prices if row["period"] == period), key=lambda row: row["price"])
        lowest, highest = rows[0], rows[-1]
        figures = (f"{price:.2f}" for price in (highest["components"]["energy"], lowest["price"], highest["price"]))
        hour = f"{datetime.fromisoformat(highest['start']):%H:%M}"
        table.add_row(hour, *figures, highest["bus"], f"{highest['reactive_price']:.2f}")
    return table


@contextmanager
def _temporary_service(port: int | None) -> Iterator[tuple[str, str, Callable[[], str], Callable[[timedelta], None]]]:
    """Its address, an operator's key, what makes a link that signs in once, and what shifts its clock.

    It takes no setting from the environment, which may name a real database.
    """
    with tempfile.TemporaryDirectory(prefix="dlmp-demo-") as folder:
        url = f"sqlite:///{folder}/demo.sqlite"
        settings = Settings.model_construct(database_url=url, log_level="warning", sweep_seconds=0.2)
        try:
            server = Server(settings, HOST, USUAL_PORT if port is None else port)
        except InputError:
            if port is not None:
                raise
            server = Server(settings, HOST, 0)
        travel = partial(clock.set_shift, Path(folder, "clock"))
        travel(-timedelta(days=history.DAYS + 1))
        os.environ[clock.VARIABLE] = str(Path(folder, "clock"))
        with closing(open_database(settings.database_url)) as database:
            with database.write() as session:
                issued = keys.create_account(session, None, NewAccount(name="dso", role="operator"))
            thread = threading.Thread(target=server.run, name="server")
            thread.start()
            try:
                yield server.url, str(issued.key), partial(sign_in.link, database, server.url, issued.key_id), travel
            finally:
                server.stop()
                thread.join()


def _client(url: str, key: str) -> httpx.Client:
    def check(response: httpx.Response) -> None:
        if response.is_error:
            raise InputError(f"{response.request.method} {response.url.path} failed: {response.read().decode()}")

    headers = {"Authorization": f"Bearer {key}"}
    return httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False, event_hooks={"response": [check]})
