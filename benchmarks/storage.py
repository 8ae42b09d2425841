"""Times the service on PostgreSQL with Celery: a large fleet from upload to prices, and one day out of a year.

    python -m benchmarks.storage [--shares 67] [--days 365] [--baseline]

It makes and removes a database and a queue of its own, as the tests do.
"""

import argparse
import json
import time
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import orjson
from sqlalchemy import insert, literal, select, text

from benchmarks import speed
from dlmp_app.store.database import now
from dlmp_app.store.tables import MarketRow, PriceRow, ResultRow, new_id
from tests.cases import cut_into_shares, price_error
from tests.service import trading
from tests.service.deployment import Deployment

CASE = Path(__file__).resolve().parents[2] / "shared" / "cases" / "pnnl832-day"


def upload_to_prices(operator, aggregator, case, shares):
    bids = cut_into_shares(case, shares)["bids"]
    body = orjson.dumps({"bids": bids})
    market = trading.open_market(operator, case)

    began = time.perf_counter()
    trading.ok(aggregator.put(f"{market}/bids", content=body))
    uploaded = time.perf_counter()
    run = trading.start_run(operator, market)
    while trading.ok(operator.get(run))["finished_at"] is None:
        time.sleep(0.2)
    trading.ok(operator.post(f"{run}/publish"))
    published = time.perf_counter()
    prices = trading.every_item(aggregator, f"{market}/prices", limit=100_000)
    read = time.perf_counter()

    error = price_error(prices, json.loads((CASE / "expected-svc.json").read_text()))
    clearing = trading.ok(operator.get(run))["seconds"]
    print(
        f"{len(bids):,} bids ({len(body) / 1e6:.0f} MB) to readable prices: {read - began:.1f} s, error {error:.3%}\n"
        f"  upload {uploaded - began:.1f} s, clearing {clearing:.1f} s, "
        f"loading and storing {published - uploaded - clearing:.1f} s, reading all prices {read - published:.1f} s"
    )
    return read - began


def day_out_of_a_year(service, operator, case, days):
    """The year is one cleared day, copied in the database to each following day."""
    markets = [trading.open_market(operator, case) for _ in range(2)]
    for market in markets:
        trading.publish(operator, market)
    alone, among_many = (trading.ok(operator.get(market)) for market in markets)
    start = datetime.fromisoformat(case["horizon"]["start"])

    def seconds(market, day):
        times = {"from": (start + timedelta(day)).isoformat(), "to": (start + timedelta(day + 1)).isoformat()}
        query = {"bus": case["network"]["buses"][400]["id"], **times}
        began = time.perf_counter()
        page = trading.ok(operator.get(f"/v1/networks/{market['network_id']}/prices", params=query))
        assert len(page["items"]) == 24
        return time.perf_counter() - began

    def relative(market, days):
        """Against a request that reads no prices, timed in turn with it, since the machine's load drifts."""
        pairs = [(seconds(market, day), operator.get("/v1/me").elapsed.total_seconds()) for day in days]
        return median(pair[0] for pair in pairs), median(pair[1] for pair in pairs)

    one, one_idle = relative(alone, [0] * 200)
    for day in range(1, days):
        _copy_market(service.database, among_many["id"], timedelta(day))
    year, year_idle = relative(among_many, np.random.default_rng(0).integers(days, size=200).tolist())
    with service.database.read() as session:
        rows = session.scalar(text("SELECT count(*) FROM prices"))
    print(
        f"One bus's day: {1000 * one:.1f} ms out of one day, {1000 * year:.1f} ms out of {days} ({rows:,} rows): "
        f"{year / one:.2f} times. /v1/me took {1000 * one_idle:.1f} and {1000 * year_idle:.1f} ms meanwhile."
    )


def _copy_market(database, market_id, shift):
    with database.write() as session:
        market = session.execute(select(MarketRow.__table__).filter_by(id=market_id)).one()._asdict()
        result_id = session.scalar(insert(ResultRow).values(curves="[]").returning(ResultRow.id))
        moved = {"result_id": literal(result_id), "starts_at": PriceRow.starts_at + literal(shift)}
        columns = {column.name: moved.get(column.name, column) for column in PriceRow.__table__.columns}
        prices = select(*columns.values()).where(PriceRow.result_id == market["result_id"])
        session.execute(insert(PriceRow).from_select(list(columns), prices))
        start = market["starts_at"] + shift
        market |= {"id": new_id("mkt"), "result_id": result_id, "starts_at": start, "published_at": now(session)}
        session.execute(
            insert(MarketRow).values(market | {"horizon": market["horizon"] | {"start": start.isoformat()}})
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--shares", type=int, default=67, help="shares of each of the 1,500 bids; 0 skips this part")
    parser.add_argument("--days", type=int, default=365, help="days of stored prices; 0 skips this part")
    parser.add_argument("--baseline", action="store_true", help="also time c-opt on the 1,500 bids")
    arguments = parser.parse_args()
    case = json.loads((CASE / "case.json").read_text())

    with TemporaryDirectory() as folder, Deployment("production", Path(folder)) as service:
        service.start()
        operator, aggregator = service.client("dso", "operator"), service.client("acme")
        trading.clear(operator, trading.open_market(operator))  # So that the worker has loaded its kernels.
        if arguments.days:
            day_out_of_a_year(service, operator, case | {"loads": []}, arguments.days)
        if arguments.shares:
            seconds = upload_to_prices(operator, aggregator, case, arguments.shares)
    if arguments.shares and arguments.baseline:
        baseline = speed.baseline().seconds
        print(f"IPOPT alone in c-opt on the 1,500 bids: {baseline:.1f} s, {baseline / seconds:.1f} times as long")


if __name__ == "__main__":
    main()
