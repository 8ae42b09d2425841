import csv
import io
from datetime import datetime

import pandas as pd
import pytest
from sqlalchemy import event

from dlmp_app.http import exports
from dlmp_app.http.paging import Pager
from dlmp_app.prices.history import History
from dlmp_app.prices.models import Price
from dlmp_app.prices.selection import Selection
from dlmp_app.store.tables import NetworkRow
from tests.service.trading import PUMP, every_item, ok, open_market, pointers, publish, refused, small_case, submit

HORIZONS = [
    {"start": "2026-11-01T00:00:00-07:00", "period_minutes": 60, "periods": 4, "time_zone": "America/Los_Angeles"},
    {"start": "2026-11-01T08:00:00Z", "period_minutes": 15, "periods": 6},
    {"start": "2026-10-31T23:00:00-07:00", "period_minutes": 60, "periods": 3},
    {"start": "2027-01-01T00:00:00+01:00", "period_minutes": 30, "periods": 2},
]


@pytest.fixture(scope="module")
def history(operator):
    """A network's path, and all its prices in the contract's order."""
    network_id = ok(operator.post("/v1/networks", json=small_case()["network"]), 201)["id"]
    cases = [small_case(horizon=horizon, profiles={}, wholesale={"price": 40}) for horizon in HORIZONS]
    markets = [open_market(operator, case, network_id=network_id) for case in [*cases, cases[0]]]
    prices = []
    for market in reversed(markets[:-1]):
        publish(operator, market)
        prices += every_item(operator, f"{market}/prices")
    return f"/v1/networks/{network_id}", sorted(prices, key=lambda price: datetime.fromisoformat(price["start"]))


def test_prices_and_their_components_are_those_of_the_result(operator, acme):
    market = open_market(operator)
    submit(acme, market, PUMP)
    bus = ok(operator.get(f"{publish(operator, market)}/result"))["buses"][2]
    rows = every_item(acme, f"{market}/prices", bus="c", limit=3)
    assert set(rows[0]) == set(Price.model_fields)
    assert (rows[3]["start"], rows[3]["end"]) == ("2026-07-15T13:00:00-07:00", "2026-07-15T14:00:00-07:00")
    for field in ("price", "reactive_price"):
        assert [row[field] for row in rows] == bus[field]
    for field in ("components", "reactive_components"):
        assert {part: [row[field][part] for row in rows] for part in bus[field]} == bus[field]
    refused(acme.get(f"{market}/prices", params={"bus": "z"}), 404)


@pytest.mark.parametrize("limit", [1, 3, 7, 1000])
def test_a_networks_prices_come_by_start_and_then_publication(acme, history, limit):
    network, prices = history
    assert every_item(acme, f"{network}/prices", limit=limit) == prices
    assert every_item(acme, f"{network}/prices", limit=limit, bus="b") == [row for row in prices if row["bus"] == "b"]


@pytest.mark.parametrize("limit", [1, 3, 1000])
def test_a_repeated_bus_gives_the_prices_of_each(acme, history, limit):
    network, prices = history
    market = f"/v1/markets/{prices[0]['market_id']}"
    for path, every in ((network, prices), (market, every_item(acme, f"{market}/prices"))):
        for buses in (["c", "a", "c"], ["b", "c"]):
            wanted = [row for row in every if row["bus"] in buses]
            assert every_item(acme, f"{path}/prices", limit=limit, bus=buses) == wanted
            for format, read in (("csv", pd.read_csv), ("parquet", pd.read_parquet)):
                table = read(io.BytesIO(acme.get(f"{path}/prices", params={"bus": buses, "format": format}).content))
                assert list(zip(table.bus, table.period, strict=True)) == [
                    (row["bus"], row["period"]) for row in wanted
                ]
        assert '"z"' in refused(acme.get(f"{path}/prices?bus=z&bus=a"), 404)["detail"]


def test_a_networks_prices_can_be_narrowed(acme, history):
    network, prices = history
    rows = ok(
        acme.get(f"{network}/prices?bus=c&from=2026-11-01T08:50:00+01:00&to=2026-11-01T10:00:00Z&period_minutes=60")
    )
    starts = ["2026-11-01T01:00:00-07:00", "2026-11-01T01:00:00-07:00", "2026-11-01T01:00:00-08:00"]
    assert [row["start"] for row in rows["items"]] == starts
    assert every_item(acme, f"{network}/prices", **{"from": "2026-12-01T00:00:00Z"}) == prices[-6:]
    assert pointers(acme.get(f"{network}/prices?from=2026-11-01T00:00&cursor=x")) == ["/query/from"]
    assert pointers(acme.get(f"{network}/prices?cursor=WzFd")) == ["/query/cursor"]


def test_one_buss_day_is_read_from_indexes(service, history):
    day = [datetime.fromisoformat(f"2026-11-0{day}T00:00Z") for day in (1, 2)]
    statements = []
    with service.database.read() as session:
        connection = session.connection()
        event.listen(connection, "before_cursor_execute", lambda *call: statements.append(call[2:4]))
        network = session.get(NetworkRow, history[0].rpartition("/")[2])
        assert History(Selection(network, (1,)), *day).page(session, Pager())[0]
        explain = "EXPLAIN QUERY PLAN" if service.database.is_sqlite else "EXPLAIN"
        reads = list(statements)
        if not service.database.is_sqlite:  # Tables this small are quicker to scan.
            connection.exec_driver_sql("SET LOCAL enable_seqscan = off")
        plans = [str(connection.exec_driver_sql(f"{explain} {sql}", values).all()) for sql, values in reads]
    assert not [plan for plan in plans if "Seq Scan" in plan or "SCAN" in plan]
    assert "position" in plans[-1].partition("Filter")[0]


def test_exports_hold_the_whole_list(acme, history):
    network, prices = history
    text = pd.read_csv(
        io.BytesIO(acme.get(f"{network}/prices?format=csv&limit=1").content), float_precision="round_trip"
    )
    parquet = pd.read_parquet(io.BytesIO(acme.get(f"{network}/prices?format=parquet").content))
    for table in (text, parquet):
        assert list(table["price"]) == [row["price"] for row in prices]
        assert list(table["reactive_price_loss"]) == [row["reactive_components"]["loss"] for row in prices]
        assert list(pd.to_datetime(table["start"], utc=True)) == [pd.Timestamp(row["start"]) for row in prices]
    empty = acme.get(f"{network}/prices?format=parquet&period_minutes=7")
    assert list(pd.read_parquet(io.BytesIO(empty.content))) == list(parquet)


def test_parquet_times_are_right_where_arrow_ignores_time_zones(monkeypatch):
    monkeypatch.setenv("PYARROW_IGNORE_TIMEZONE", "1")
    start = datetime.fromisoformat("2026-07-15T12:00:00-07:00")
    data = b"".join(exports._parquet({"start": datetime}, [[start]]))
    assert list(pd.read_parquet(io.BytesIO(data))["start"]) == [pd.Timestamp("2026-07-15T19:00:00Z")]


def test_a_spreadsheet_gets_text_for_ids_and_numbers_for_numbers(operator, acme):
    ids = ["=1+1", "+1", "-1", "@x", "'=1", 'a,"b"', "Müller"]
    market = open_market(operator)
    submit(acme, market, *({"id": id, "type": "generator", "bus": "b", "max_kw": 5, "cost": 0} for id in ids))
    publish(operator, market)
    for name, number in (("settlement", "payment"), ("schedules", "kw")):
        data = acme.get(f"{market}/{name}?format=csv").content
        assert data.startswith(b"\xef\xbb\xbf")
        rows = list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))
        assert list({row["id"]: 0 for row in rows}) == ["'=1+1", "'+1", "'-1", "'@x", "''=1", 'a,"b"', "Müller"]
        assert pd.read_csv(io.BytesIO(data))[number][0] < 0
    assert len(rows) == 4 * len(ids)
    assert acme.get(f"{market}/prices?format=csv").text.startswith("market_id,bus,period,start,end,currency,price,")
