"""Auctions: their calendar, their series, and what happens when either fails."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import pairwise

import pytest

from dlmp_app.markets.calendar import Calendar
from tests.service.auctions import BERLIN, DAY_AHEAD, ROLLING, at, by_id, send
from tests.service.trading import PUMP, finished, ok, pointers, refused, submit

PRICE = {"price": {"profile": "price"}}


@pytest.mark.parametrize(
    ("zone", "first_start", "hours"),
    [
        (BERLIN, "2031-03-29T00:00:00+01:00", [24, 23, 24]),
        (BERLIN, "2031-10-25T00:00:00+02:00", [24, 25, 24]),
        (BERLIN, "2031-03-29T02:30:00+01:00", [24, 23, 24]),  # The second day's 02:30 is skipped.
        ("America/Havana", "2031-03-08T00:00:00-05:00", [24, 23, 24]),  # The clocks skip midnight.
        (None, "2031-03-29T00:00:00+01:00", [24, 24, 24]),
    ],
)
def test_local_days_tile_time_across_a_clock_change(zone, first_start, hours):
    calendar = Calendar.of(DAY_AHEAD | {"first_start": first_start, "time_zone": zone})
    assert [calendar.horizon(number).periods for number in range(3)] == hours
    assert all(calendar.end(number) == calendar.start(number + 1) for number in range(800))
    assert all(calendar.first_after(calendar.start(number)) == number + 1 for number in range(800))
    assert calendar.start(2).time() == at(first_start).time()


def test_quarter_hours_go_by_elapsed_time_through_the_repeated_hour():
    calendar = Calendar.of(ROLLING | {"first_start": "2031-10-26T00:00:00+02:00", "time_zone": BERLIN})
    starts = [calendar.start(number) for number in range(101)]
    assert {later - earlier for earlier, later in pairwise(starts)} == {timedelta(minutes=15)}
    assert starts[100] == at("2031-10-27T00:00:00+01:00")


def test_a_day_ahead_auction_trades_a_short_day_by_itself(stage):
    stage.jump("2031-03-28T09:00:00+01:00")
    by_hour = [{"id": "houses", "bus": "c", "kw": list(range(100, 124))}]
    auction = stage.auction("2031-03-29T00:00:00+01:00", name="Ahead", wholesale=PRICE, loads=by_hour)
    send(stage.dso, "price", "2031-03-29T00:00:00+01:00", list(range(4 * 47)), period_minutes=15)
    submit(stage.acme, auction, PUMP)
    stage.go("2031-03-28T12:00:00+01:00", "2031-03-29T12:00:00+01:00", "2031-03-30T01:00:00+01:00")

    markets = stage.markets(auction)
    assert [(it["name"], it["horizon"]["periods"], it["state"]) for it in markets] == [
        ("Ahead 2031-03-29 00:00", 24, "published"),
        ("Ahead 2031-03-30 00:00", 23, "published"),
        ("Ahead 2031-03-31 00:00", 24, "open"),
    ]
    assert [data["market_id"] for data in stage.events("market.opened", stage.acme)] == [it["id"] for it in markets]
    short = stage.paths(auction, **{"from": "2031-03-30T00:00:00+01:00", "to": "2031-03-31T00:00:00+02:00"})
    [case] = map(stage.case, short)
    assert case["profiles"] == {"price": [97.5 + 4 * hour for hour in range(23)]}
    assert case["loads"][0]["kw"] == [100, 101, *range(103, 124)]
    assert list(by_id(stage.acme, f"{short[0]}/schedules")) == ["pump"]
    seen = ok(stage.acme.get(short[0]))
    assert (seen["profiles"], seen["bid_limits"]["price_cap"], seen["unbid"]) == ({}, 5000, "hold")
    assert not {"wholesale", "loads", "switching"} & ok(stage.acme.get(auction)).keys()


def test_many_servers_make_each_market_and_each_run_once(stage):
    stage.jump("2031-06-01T10:00:00+02:00")
    auction = stage.auction("2031-06-01T12:00:00+02:00", ROLLING | {"opens_before": "PT1H"})
    stage.jump("2031-06-01T11:56:00+02:00")
    with ThreadPoolExecutor(6) as servers:
        list(servers.map(lambda _: stage.site.sweep(), range(12)))
    assert [market["horizon"]["start"][11:16] for market in stage.markets(auction)] == [
        "12:00",
        "12:15",
        "12:30",
        "12:45",
    ]
    assert len(stage.events("market.opened")) == 4
    assert len(ok(stage.dso.get("/v1/runs"))["items"]) == 1
    assert not stage.site.app.state.sweeper._failing


def test_after_downtime_markets_are_caught_up_or_reported_as_missed(stage):
    stage.jump("2031-06-01T11:40:00+02:00")
    auction = stage.auction("2031-06-01T12:00:00+02:00", ROLLING)
    stage.go("2031-06-01T12:42:00+02:00")
    states = {market["horizon"]["start"][11:16]: market["state"] for market in stage.markets(auction)}
    assert states == {"12:00": "cancelled", "12:45": "published", "13:00": "open"}
    missed = sorted(at(data["start"]) for data in stage.events("market.missed", stage.acme))
    assert missed == [at(f"2031-06-01T12:{minute}:00+02:00") for minute in ("00", "15", "30")]

    stage.jump("2031-06-01T12:56:00+02:00")
    stage.site.sweep()  # No worker takes this gate's run.
    stage.jump("2031-06-01T13:06:00+02:00")
    stage.site.sweep()
    assert stage.events("market.missed")[-1]["reason"] == "no_worker"

    stage.go("2031-06-11T13:01:00+02:00")
    counted = sum(data["count"] for data in stage.events("market.missed"))
    assert counted + 1 == 10 * 96 + 5  # Every market up to 13:00 but the one that was published.


def test_a_change_reaches_open_markets_and_a_pause_opens_none(stage):
    stage.jump("2031-06-01T11:50:00+02:00")
    auction = stage.auction("2031-06-01T12:00:00+02:00", ROLLING)
    stage.go("2031-06-01T11:55:00+02:00")
    change = {"wholesale": {"price": 70}, "gate_before": "PT10M", "scarcity_price": 900, "deviation_fee": 4}
    assert ok(stage.dso.patch(auction, json=change | {"paused": True}))["paused"]
    first, second = (ok(stage.dso.get(path)) for path in stage.paths(auction))
    assert (first["wholesale"]["price"], first["deviation_fee"], second["wholesale"]["price"]) == (50, 0, 70)
    assert (second["bid_limits"]["price_cap"], second["deviation_fee"]) == (900, 4)
    assert at(second["gate_closure"]) == at("2031-06-01T12:05:00+02:00")

    stage.go("2031-06-01T12:05:00+02:00", "2031-06-01T13:01:00+02:00")
    assert [market["state"] for market in stage.markets(auction)] == ["published", "published"]
    assert not stage.events("market.missed")
    ok(stage.dso.patch(auction, json={"paused": False}))
    assert [market["horizon"]["start"][11:16] for market in stage.markets(auction, state="open")] == ["13:15", "13:30"]
    assert [(data["reason"], data["count"]) for data in stage.events("market.missed")] == [("paused", 3)]


def test_later_values_replace_earlier_ones_and_a_series_is_its_accounts(stage):
    send(stage.acme, "sun", "2031-06-01T00:00:00Z", [1, 2, 3])
    send(stage.acme, "sun", "2031-06-01T00:30:00Z", [9, 8], period_minutes=30)
    send(stage.acme, "sun", "2031-06-01T04:00:00Z", [5])
    own = ok(stage.acme.get("/v1/series/sun"))
    assert (own["period_minutes"], own["values"]) == (30, [1, 9, 8, 2, 3, 3, None, None, 5, 5])
    assert ok(stage.dso.get("/v1/series/sun", params={"account": "acme", "from": "2031-06-01T04:00:00Z"}))[
        "values"
    ] == [5]
    refused(stage.zenith.get("/v1/series/sun"), 404)
    refused(stage.zenith.get("/v1/series/sun", params={"account": "acme"}), 404)
    shared = {"start": "2031-06-01T00:00:00Z", "period_minutes": 60, "values": [7], "shared": True}
    refused(stage.zenith.put("/v1/series/sun", json=shared), 403)
    ok(stage.dso.put("/v1/series/sun", json=shared))
    send(stage.dso, "price", "2031-06-01T00:00:00Z", [30])
    assert ok(stage.zenith.get("/v1/series/sun"))["values"] == [7]
    assert ok(stage.acme.get("/v1/series/sun")) == own
    assert [(it["account"], it["name"]) for it in ok(stage.zenith.get("/v1/series"))["items"]] == [("dso", "sun")]
    refused(stage.zenith.get("/v1/series/price"), 404)


def test_missing_time_is_filled_from_the_day_before_and_with_none_the_market_waits(stage):
    stage.jump("2031-10-25T09:00:00+02:00")
    auction = stage.auction("2031-10-26T00:00:00+02:00", wholesale=PRICE)
    send(stage.dso, "price", "2031-10-25T00:00:00+02:00", [*range(24), 100])
    stage.go("2031-10-25T12:00:00+02:00")
    [long_day] = stage.paths(auction)
    assert stage.case(long_day)["profiles"]["price"] == [100, 1, 2, 2, *range(3, 24)]
    assert "filled from the day before" in ok(stage.dso.get(long_day))["warnings"][0]
    assert [(data["name"], data["filled"]) for data in stage.events("series.stale")] == [("price", True)]
    assert not ok(stage.acme.get(long_day))["warnings"] + stage.events("series.stale", stage.acme)

    stage.go("2031-10-26T12:00:00+01:00", "2031-10-26T12:01:00+01:00")
    held = stage.paths(auction)[1]
    assert '"price"' in ok(stage.dso.get(held))["held_because"]
    assert len(stage.events("market.held")) == 1
    assert [it["name"] for it in ok(stage.dso.get("/v1/series", params={"stale": True}))["items"]] == ["price"]
    refused(stage.dso.post(f"{held}/runs"), 409, "series_missing")
    assert not send(stage.dso, "price", "2031-10-27T00:00:00+01:00", [60] * 24)["stale"]
    stage.go("2031-10-26T12:02:00+01:00")
    assert stage.case(held)["profiles"]["price"] == [60] * 24


def test_a_run_before_the_gate_clears_what_the_gate_would_and_freezes_nothing(stage):
    stage.jump("2031-06-01T11:40:00+02:00")
    auction = stage.auction("2031-06-01T12:00:00+02:00", ROLLING, wholesale=PRICE)
    send(stage.dso, "price", "2031-06-01T12:00:00+02:00", [40, 40])
    submit(stage.acme, auction, PUMP)
    [market] = stage.paths(auction)
    run = stage.dso.post(f"{market}/runs").headers["Location"]
    stage.work()
    assert finished(stage.dso, run)["status"] == "cleared"
    send(stage.dso, "price", "2031-06-01T12:00:00+02:00", [90, 90])
    submit(stage.acme, auction, PUMP | {"max_kw": 10})
    stage.go("2031-06-01T11:55:00+02:00")
    cases = ok(stage.dso.get(f"{run}/case")), stage.case(market)
    assert [(it["profiles"]["price"][0], [bid["max_kw"] for bid in it["bids"]]) for it in cases] == [
        (40, [80]),
        (90, [10]),
    ]


def test_bad_input_names_its_field_and_stores_nothing(stage):
    stage.jump("2031-06-01T09:00:00+02:00")
    start = "2031-06-02T00:00:00+02:00"
    for fields, pointer in [
        ({"every": "PT30S"}, "/every"),
        ({"every": "P1M"}, "/every"),
        ({"length": "1 day"}, "/length"),
        ({"length": "P40D"}, "/length"),
        ({"period_minutes": 7}, "/period_minutes"),
        ({"period_minutes": 120}, "/period_minutes"),
        ({"gate_before": "P2D"}, "/opens_before"),
        ({"gate_before": "-PT1H"}, "/gate_before"),
        ({"every": "PT1M", "opens_before": "P30D"}, "/opens_before"),
        ({"time_zone": "Mars/Olympus"}, "/time_zone"),
        ({"network_id": "net_0"}, "/network_id"),
        ({"wholesale": {"price": [1, 2]}}, "/wholesale/price"),
        ({"loads": [{"id": "x", "bus": "z", "kw": 1}]}, "/loads/0/bus"),
        ({"switching": [{"branch": "zz", "closed": False}]}, "/switching/0/branch"),
        ({"switching": [{"branch": "bc"}]}, "/switching/0"),
        ({"switching": [{"branch": "bc", "rating_kva": 0}]}, "/switching/0/rating_kva"),
        ({"switching": [{"branch": "bc", "closed": False, "from": "2031-07-01T10:00:00Z"}]}, "/switching/0/closed"),
        ({"switching": [{"branch": "bc", "rating_kva": 5, "from": start, "to": start}]}, "/switching/0/to"),
    ]:
        assert pointers(stage.dso.post("/v1/auctions", json=stage.body(start, **fields))) == [pointer], fields
    for fields, pointer in [
        ({"values": []}, "/values"),
        ({"values": [1, "x"]}, "/values/1"),
        ({"start": "x"}, "/start"),
    ]:
        body = {"start": start, "period_minutes": 60, "values": [1]} | fields
        assert pointers(stage.dso.put("/v1/series/price", json=body)) == [pointer]
    assert not [item for path in ("auctions", "markets", "series") for item in by_id(stage.dso, f"/v1/{path}")]

    auction = stage.auction(start)
    before = ok(stage.dso.get(auction))
    assert pointers(stage.dso.patch(auction, json={"name": "New", "every": "PT1H"})) == ["/every"]
    assert pointers(stage.dso.patch(auction, json={"name": "New", "gate_before": "P3D"})) == ["/opens_before"]
    assert ok(stage.dso.get(auction)) == before
