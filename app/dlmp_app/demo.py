"""The demo. It is an ordinary client of an ordinary service, whose database is gone when it ends."""

import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from typing import Any

import httpx
from rich import box
from rich.console import Console
from rich.status import Status
from rich.table import Table

from dlmp.errors import InputError
from dlmp.examples import sce47_day
from dlmp_app import logs
from dlmp_app.accounts import keys
from dlmp_app.accounts.models import NewAccount
from dlmp_app.server import Server
from dlmp_app.settings import Settings
from dlmp_app.store.schema import open_database
from dlmp_app.web import sign_in

HOST, USUAL_PORT = "127.0.0.1", 8000


def run(once: bool, port: int | None) -> None:
    logs.configure("warning")
    console = Console(highlight=False, markup=False)
    with _temporary_service(port) as (url, operator_key, link):
        with _client(url, operator_key) as operator, Console(stderr=True).status("Opening a market") as status:
            aggregator_key = operator.post("/v1/accounts", json={"name": "acme", "role": "aggregator"}).json()["key"]
            with _client(url, aggregator_key) as aggregator:
                market, ended = _trade(operator, aggregator, status)
                prices = aggregator.get(f"{market}/prices", params={"limit": 100_000}).json()["items"]
            surplus = operator.get(f"{market}/settlement").json()["surplus"]

        console.print(f"A day on the SCE 47-bus feeder, cleared by {ended['method']} in {ended['rounds']} rounds.")
        console.print(_price_table(prices))
        console.print(f"The DSO's surplus is {float(surplus):,.2f} {prices[0]['currency']}.\n")
        console.print(f"Dashboard       {link}\nAPI docs        {url}/docs", soft_wrap=True)
        if once:
            console.print("Run it without --once to keep them up.")
            return
        console.print(f"Operator key    {operator_key}\nAggregator key  {aggregator_key}\n", soft_wrap=True)
        console.print(f"curl -H 'Authorization: Bearer {aggregator_key}' '{url}{market}/prices?bus=12'", soft_wrap=True)
        console.print("\nCtrl-C stops the demo and discards its data.")
        while True:
            time.sleep(1)


def _trade(operator: httpx.Client, aggregator: httpx.Client, status: Status) -> tuple[str, dict[str, Any]]:
    case = sce47_day().model_dump(mode="json", exclude_unset=True, exclude={"format"})
    network, bids = case.pop("network"), case.pop("bids")
    network_id = operator.post("/v1/networks", json={"name": "SCE 47-bus feeder", **network}).json()["id"]
    for name in ("The same day, left open for runs of your own", case["name"]):
        market = operator.post("/v1/markets", json={**case, "name": name, "network_id": network_id}).headers["Location"]
        aggregator.put(f"{market}/bids", json={"bids": bids})

    path = operator.post(f"{market}/runs").headers["Location"]
    while (run := operator.get(path).json())["status"] in ("queued", "running"):
        round = (run["progress"] or {}).get("round")
        status.update(f"Clearing, round {round}" if round else "Loading the kernels (the first run compiles them)")
        time.sleep(0.1)
    if run["status"] != "cleared":
        raise InputError(f"The example's run ended as {run['status']}: {run['message']}")
    operator.post(f"{path}/publish")
    return market, run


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
def _temporary_service(port: int | None) -> Iterator[tuple[str, str, str]]:
    """Its address, an operator's key and a link that signs in once.

    It takes no setting from the environment, which may name a real database.
    """
    with tempfile.TemporaryDirectory(prefix="dlmp-demo-") as folder:
        settings = Settings.model_construct(database_url=f"sqlite:///{folder}/demo.sqlite", log_level="warning")
        try:
            server = Server(settings, HOST, USUAL_PORT if port is None else port)
        except InputError:
            if port is not None:
                raise
            server = Server(settings, HOST, 0)
        with closing(open_database(settings.database_url)) as database:
            with database.write() as session:
                issued = keys.create_account(session, None, NewAccount(name="dso", role="operator"))
            link = sign_in.link(database, server.url, issued.key_id)
        thread = threading.Thread(target=server.run, name="server")
        thread.start()
        try:
            yield server.url, str(issued.key), link
        finally:
            server.stop()
            thread.join()


def _client(url: str, key: str) -> httpx.Client:
    def check(response: httpx.Response) -> None:
        if response.is_error:
            raise InputError(f"{response.request.method} {response.url.path} failed: {response.read().decode()}")

    headers = {"Authorization": f"Bearer {key}"}
    return httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False, event_hooks={"response": [check]})
