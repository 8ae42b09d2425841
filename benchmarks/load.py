"""Times 50 aggregators who submit and poll with no pause: alone, during a large upload, and while a large run clears.

First it compares the rate of single bids from eight accounts with that of /health.

    python -m benchmarks.load [--aggregators 50] [--bids 100000] [--buses 1000]

All of it happens in one market, on one API process and one Celery worker, with the default limits. The clients run on
the same machine. It makes and removes a database and a queue of its own, as the tests do.
"""

import argparse
import secrets
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import orjson

import dlmp
from tests.service import trading
from tests.service.deployment import Deployment

ALONE_SECONDS, RATE_SECONDS, RATE_TURNS = 10, 1.5, 8
MOST_SECONDS = 50
BIDS_IN_A_REQUEST = 5


class Request(NamedTuple):
    kind: str
    began: float
    seconds: float
    status: int


def trade(site, name, market, bus, stop):
    """Returns its requests, and the ids of the bids that were acknowledged. httpx would load the machine itself."""
    requests, acknowledged = [], []
    with closing(HTTPConnection(site.url.removeprefix("http://"), timeout=MOST_SECONDS)) as connection:

        def call(kind, method, path, body=None):
            began = time.perf_counter()
            connection.request(method, path, body, {"Authorization": f"Bearer {site.key(name)}"})
            response = connection.getresponse()
            response.read()
            requests.append(Request(kind, began, time.perf_counter() - began, response.status))
            return response.status == 200

        while not stop.is_set():
            ids = [secrets.token_hex(8) for _ in range(BIDS_IN_A_REQUEST)]
            bids = [trading.PUMP | {"id": id, "bus": bus, "max_kw": 0.001} for id in ids]
            if call("submit", "PUT", f"{market}/bids", orjson.dumps({"bids": bids})):
                acknowledged += [f"{name}/{id}" for id in ids]
            call("poll", "GET", market)
            call("poll", "GET", f"{market}/bids?limit=10")
    return requests, acknowledged


def under_load(site, names, market, buses, work):
    """Does the work while every aggregator trades. Returns a row of the table, and the acknowledged bids."""
    stop = threading.Event()
    with ThreadPoolExecutor(len(names)) as pool:
        traders = [pool.submit(trade, site, name, market, bus, stop) for name, bus in zip(names, buses, strict=False)]
        began = time.perf_counter()
        try:
            work()
        finally:
            ended = time.perf_counter()
            stop.set()
    requests = [request for trader in traders for request in trader.result()[0]]
    assert {request.status for request in requests} == {200}, "A request was refused."
    answered = sum(request.began + request.seconds <= ended for request in requests)
    cells = [f"{ended - began:.0f}", f"{answered / (ended - began):,.0f}"]
    for kind in ("submit", "poll"):
        seconds = [request.seconds for request in requests if request.kind == kind]
        cells += [f"{1000 * value:,.0f}" for value in np.percentile(seconds, [50, 99])]
    cells.append(f"{1000 * max(request.seconds for request in requests):,.0f}")
    return cells, [id for trader in traders for id in trader.result()[1]]


def rate(site, names, request):
    """Requests a second, when each of these accounts sends one after another. `request` makes the next."""

    def send(name):
        count, headers = 0, {"Authorization": f"Bearer {site.key(name)}"}
        with closing(HTTPConnection(site.url.removeprefix("http://"), timeout=MOST_SECONDS)) as connection:
            while time.perf_counter() < deadline:
                connection.request(*request(), headers=headers)
                response = connection.getresponse()
                assert (response.read(), response.status)[1] == 200
                count += 1
        return count

    deadline = time.perf_counter() + RATE_SECONDS
    with ThreadPoolExecutor(len(names)) as pool:
        return sum(pool.map(send, names)) / RATE_SECONDS


def single_bids(site, names):
    market = trading.open_market(site.client("dso", "operator"))

    def put():
        bid = trading.PUMP | {"id": secrets.token_hex(8), "max_kw": 0.001}
        return "PUT", f"{market}/bids", orjson.dumps({"bids": [bid]})

    rate(site, names, put)  # Opens the connections to the database.
    # In turns, since the machine's speed drifts.
    turns = [(rate(site, names, put), rate(site, names, lambda: ("GET", "/health"))) for _ in range(RATE_TURNS)]
    puts, health = np.mean(turns, axis=0)
    print(f"{puts:,.0f} single bids a second, against {health:,.0f} for /health: {puts / health:.2f}.\n")


def measure(site, case, aggregators):
    operator, large = site.client("dso", "operator"), site.client("large")
    names = [f"aggregator-{number}" for number in range(aggregators)]
    for name in names:
        site.key(name)
    trading.clear(operator, trading.open_market(operator))  # The worker loads its kernels.
    single_bids(site, names[:8])
    market, body = trading.open_market(operator, case), orjson.dumps({"bids": case["bids"]})
    buses = np.resize([bus["id"] for bus in case["network"]["buses"]], aggregators).tolist()
    runs = []

    def clear():
        runs.append(trading.start_run(operator, market))
        deadline = time.monotonic() + MOST_SECONDS
        while trading.ok(operator.get(runs[0]))["finished_at"] is None and time.monotonic() < deadline:
            time.sleep(0.2)

    phases = {
        "Nothing else": lambda: time.sleep(ALONE_SECONDS),
        f"An upload of {len(case['bids']):,} bids ({len(body) / 1e6:.0f} MB)": lambda: trading.ok(
            large.put(f"{market}/bids", content=body)
        ),
        f"Their run, on {len(case['network']['buses']):,} buses": clear,
    }
    print("| Meanwhile | Seconds | Requests a second | Submit p50, ms | p99 | Poll p50, ms | p99 | Slowest, ms |")
    print("| --- |" + " ---: |" * 7)
    acknowledged = {f"large/{bid['id']}" for bid in case["bids"]}
    for label, work in phases.items():
        cells, ids = under_load(site, names, market, buses, work)
        acknowledged.update(ids)
        print(f"| {' | '.join([label, *cells])} |", flush=True)

    stored = {bid["id"] for bid in trading.every_item(operator, f"{market}/bids", limit=100_000)}
    assert stored == acknowledged, "The stored bids are not those that were acknowledged."
    run = trading.ok(operator.get(runs[0]))
    print(f"\nEvery request got 200, and all {len(stored):,} acknowledged bids are stored. The run is {run['status']}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--aggregators", type=int, default=50)
    parser.add_argument("--bids", type=int, default=100_000)
    parser.add_argument("--buses", type=int, default=1000)
    arguments = parser.parse_args()
    case = dlmp.generate(bids=arguments.bids, buses=arguments.buses).model_dump(mode="json", exclude_unset=True)
    with TemporaryDirectory() as folder, Deployment("production", Path(folder), max_requests_per_second=200) as site:
        measure(site.start(), case, arguments.aggregators)


if __name__ == "__main__":
    main()
