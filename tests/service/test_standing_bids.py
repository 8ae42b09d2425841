"""Standing bids: what enters at each gate, and from which state."""

from datetime import timedelta
from itertools import pairwise
from math import exp

import pytest

from tests.service.auctions import ROLLING, SHED, at, by_id, send
from tests.service.trading import PUMP, ROOF, ok, pointers, refused, submit

HOME = {"id": "home", "type": "hvac", "bus": "b", "mode": "heat", "max_kw": 5, "cop": 3, "outdoor_c": 0}
HOME |= {"resistance_c_per_kw": 2, "capacitance_kwh_per_c": 4, "initial_c": 23, "min_c": 19, "max_c": 24}
VAN = {"id": "van", "type": "ev", "bus": "b", "arrive": "18:00", "depart": "07:00", "energy_kwh": 39}
VAN |= {"max_kw": 11, "kva": 11, "efficiency": 0.9}
PRICE = {"price": {"profile": "price"}}


def gates(first, count, minutes=15):
    return [at(first) + timedelta(minutes=minutes * number) for number in range(count)]


def test_states_run_on_from_a_day_ahead_market_through_rolling_ones_and_a_gap(stage):
    stage.jump("2031-06-01T11:00:00+02:00")
    ahead = stage.auction("2031-06-02T00:00:00+02:00", wholesale=PRICE)
    rolling = stage.auction("2031-06-02T00:30:00+02:00", ROLLING | {"gate_before": "PT30M"}, wholesale=PRICE)
    send(stage.dso, "price", "2031-06-02T00:00:00+02:00", [20, 25, 200, 190, *[60] * 20])
    for auction in (ahead, rolling):
        submit(stage.acme, auction, SHED, HOME)
    stage.go("2031-06-01T12:00:00+02:00", "2031-06-02T00:29:00+02:00")  # Two gates at once.
    stage.go(*gates("2031-06-02T00:30:00+02:00", 2))

    day, *windows = stage.paths(ahead, state="published") + stage.paths(rolling, state="published")
    assert len(windows) == 4
    plan, first = by_id(stage.acme, f"{day}/schedules"), by_id(stage.acme, f"{windows[0]}/bids")
    stored = plan["shed"]["stored_kwh"]
    assert stored[0] > 35
    assert first["shed"]["initial_kwh"] == pytest.approx((20 + stored[0]) / 2)
    assert first["shed"]["final_kwh"] == pytest.approx((stored[1] + stored[2]) / 2, abs=0.01)
    steady = 2 * 3 * plan["home"]["kw"][0]
    assert first["home"]["initial_c"] == pytest.approx(steady + (23 - steady) * exp(-0.5 / 8))
    for earlier, later in pairwise(windows):
        reached, bids = by_id(stage.acme, f"{earlier}/schedules"), by_id(stage.acme, f"{later}/bids")
        assert bids["shed"]["initial_kwh"] == pytest.approx(reached["shed"]["stored_kwh"][0])
        assert bids["home"]["initial_c"] == pytest.approx(reached["home"]["indoor_c"][0])

    ok(stage.dso.patch(ahead, json={"paused": True}))
    send(stage.dso, "price", "2031-06-04T00:00:00+02:00", [60] * 24)
    stage.go("2031-06-04T09:59:00+02:00")
    after_the_gap = stage.paths(rolling, state="published")[4]
    assert by_id(stage.acme, f"{after_the_gap}/bids")["home"]["initial_c"] == pytest.approx(
        plan["home"]["indoor_c"][-1]
    )


def test_an_ev_gets_its_energy_once_over_the_markets_of_its_stay(stage):
    stage.jump("2031-10-25T16:00:00+02:00")
    calendar = ROLLING | {"every": "PT2H", "length": "PT6H", "period_minutes": 60}
    auction = stage.auction("2031-10-25T17:00:00+02:00", calendar)
    table = "id,type,bus,arrive,depart,energy_kwh,max_kw,kva,efficiency\nvan,ev,b,18:30,07:00,39,11,11,0.9\n"
    ok(stage.acme.put(f"{auction}/bids", content=table, headers={"Content-Type": "text/csv"}))
    assert by_id(stage.acme, f"{auction}/bids")["van"] == VAN | {"arrive": "18:30"}
    stage.go(*gates("2031-10-25T16:55:00+02:00", 9, minutes=120))
    markets = stage.paths(auction, state="published")
    drawn = [kw for market in markets for kw in by_id(stage.acme, f"{market}/schedules")["van"]["kw"][:2]]
    assert 0.9 * sum(drawn) == pytest.approx(39, abs=0.01)
    assert drawn[0] == 0 == sum(drawn[15:])  # The night has an hour more.
    assert at(by_id(stage.acme, f"{markets[3]}/bids")["van"]["depart"]) == at("2031-10-26T07:00:00+01:00")


def test_own_bids_and_series_come_first_and_a_bid_without_its_series_is_left_out(stage):
    stage.jump("2031-06-01T11:40:00+02:00")
    start = "2031-06-01T12:00:00+02:00"
    auction = stage.auction(start, ROLLING)
    [market] = stage.paths(auction)
    send(stage.dso, "sun", start, [0.5, 0.5], shared=True)
    send(stage.acme, "sun", start, [0.1, 0.1])
    windy = ROOF | {"id": "mill", "available_kw": {"profile": "wind"}}
    assert '"wind"' in submit(stage.acme, auction, PUMP, ROOF, windy)["warnings"][0]
    submit(stage.zenith, auction, ROOF, PUMP)
    ok(stage.zenith.delete(f"{auction}/bids/pump"), 204)
    refused(stage.zenith.delete(f"{auction}/bids/acme/pump"), 404)
    submit(stage.acme, market, PUMP | {"max_kw": 7}, ROOF | {"id": "barn"})
    send(stage.acme, "sun", start, [0.2, 0.2])
    stage.go("2031-06-01T11:55:00+02:00")

    bids = by_id(stage.dso, f"{market}/bids")
    assert {id: bid.get("max_kw") or bid["available_kw"][0] for id, bid in bids.items()} == {
        "acme/pump": 7,
        "acme/barn": 10,
        "acme/roof": 10,
        "zenith/roof": 25,
    }
    assert ok(stage.dso.get(market))["bid_count"] == 4
    assert [data["bid"] for data in stage.events("bid.withdrawn", stage.acme)] == ["mill"]
    assert [data["name"] for data in stage.events("series.stale", stage.acme)] == ["wind"]
    assert '"wind"' in ok(stage.acme.get(market))["warnings"][0]
    assert not ok(stage.zenith.get(market))["warnings"] + stage.events("series.stale", stage.zenith)
    assert list(by_id(stage.zenith, f"{auction}/bids")) == ["roof"]


def test_a_bad_standing_bid_names_its_field_and_stores_nothing(stage):
    auction = stage.auction("2031-06-02T00:00:00+02:00")
    for bid, field in [
        (VAN | {"arrive": "25:00"}, "arrive"),
        (VAN | {"depart": "2031-06-02T07:00:00Z"}, "depart"),
        (ROOF | {"bus": "z"}, "bus"),
        (ROOF | {"available_kw": [1, 2]}, "available_kw"),
        (ROOF | {"cost": 6000}, "cost"),
        (SHED | {"initial_kwh": 81}, "initial_kwh"),
        (PUMP, "id"),
    ]:
        assert pointers(stage.acme.put(f"{auction}/bids", json={"bids": [PUMP, bid]})) == [f"/bids/1/{field}"]
    huge = PUMP | {"max_kw": 90_000}
    assert pointers(stage.acme.put(f"{auction}/bids", json={"bids": [huge]})) == ["/bids"]
    assert not by_id(stage.acme, f"{auction}/bids")
