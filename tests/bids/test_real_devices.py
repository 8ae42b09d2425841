"""Cars that leave and return, water heaters and heat pumps, on a market small enough to work out by hand."""

import pytest

import dlmp

START = "2026-07-15T00:00:00+00:00"
IDEAL = {"type": "battery", "kva": 10, "reactive": False, "charge_efficiency": 1, "discharge_efficiency": 1}
CAR = IDEAL | {"capacity_kwh": 40, "initial_kwh": 10, "charge_kw": [10, 10, 0, 10], "discharge_kw": [10, 10, 0, 10]}
VAN = {"type": "ev", "arrive": "2026-07-15T02:00:00+00:00", "energy_kwh": 20, "max_kw": 10, "kva": 10}
METHODS = ["pda-svc", "c-opt", "fda-svc"]


def market(*bids, price=(20, 30, 90, 60), **more):
    """Everything is at the substation, so the prices are the wholesale ones."""
    return {
        "horizon": {"start": START, "period_minutes": 60, "periods": len(price)},
        "wholesale": {"price": list(price), "reactive_price": 5},
        "network": {
            "substation": {"bus": "1"},
            "buses": [{"id": "1", "kv": 11}, {"id": "2", "kv": 11}],
            "branches": [{"id": "1-2", "from_bus": "1", "to_bus": "2", "r_ohm": 0.001, "x_ohm": 0.001}],
        },
        "bids": [{"id": f"bid-{number}", "bus": "1"} | bid for number, bid in enumerate(bids)],
        **more,
    }


def cleared(document, method="pda-svc"):
    case = dlmp.parse_case(document)
    result = dlmp.clear(case, method)
    assert dlmp.audit(case, result).findings == []
    return result


@pytest.mark.parametrize("method", METHODS)
def test_a_car_fills_before_it_leaves_and_gives_nothing_while_away(method):
    car = CAR | {"min_kwh": [0, 25, 0, 0], "use_kw": [0, 0, 12, 0], "reactive": True, "kva": 20}
    [found] = cleared(market(car), method).bids
    assert found.kw == pytest.approx([10, 10, 0, -8], abs=1e-3)
    assert found.stored_kwh == pytest.approx([20, 30, 18, 10], abs=1e-3)
    assert found.kvar[2] == 0 > found.kvar[3]


@pytest.mark.parametrize("method", METHODS)
def test_a_soft_floor_is_paid_for_at_each_periods_end(method):
    car = CAR | {"min_kwh": [25, 36, 0, 0], "final_kwh": 0, "shortfall_cost": 1000}
    result = cleared(market(car), method)
    assert result.bids[0].shortfall_kwh == pytest.approx(6, abs=1e-3)
    assert result.cost == pytest.approx((200 + 300 - 600) / 1000 + 5 + 6, abs=1e-3)


def test_a_water_heater_at_negative_prices_stops_when_it_is_full():
    tank = CAR | {"charge_kw": 10, "discharge_kw": 0, "capacity_kwh": 12, "self_discharge": 0.5, "use_kw": 1}
    [found] = cleared(market(tank | {"charge_efficiency": 0.9}, price=(-20, -30, -40))).bids
    assert found.stored_kwh == pytest.approx([12] * 3, abs=1e-3)


def test_a_battery_below_its_reserve_goes_no_lower():
    [found] = cleared(market(CAR | {"min_kwh": 15}, price=(90, 80, 20, 10))).bids
    assert found.stored_kwh == pytest.approx([10] * 4, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_van_that_stays_past_the_horizon_defers_its_share(method):
    late = VAN | {"arrive": "2026-07-15T05:00:00+00:00"}
    early = VAN | {"arrive": "2026-07-14T05:00:00+00:00"}
    vans = cleared(market(*(van | {"depart": "2026-07-15T10:00:00+00:00"} for van in (VAN, late, early))), method).bids
    assert [van.deferred_kwh for van in vans] == pytest.approx([15, 20, 12])
    assert [sum(van.kw) for van in vans] == pytest.approx([5, 0, 8], abs=1e-3)
    assert [van.shortfall_kwh for van in vans] == [0, 0, 0]


def test_only_a_default_shortfall_cost_that_decides_is_warned_of():
    van = VAN | {"depart": "2026-07-15T04:00:00+00:00", "reactive": False}
    bids = van, van | {"shortfall_cost": 1000}, van | {"arrive": START, "depart": "2026-07-15T01:00:00+00:00"}
    found = cleared(market(*bids, price=(900, 9000, 9000, 9000))).bids
    assert [bid.shortfall_kwh for bid in found] == pytest.approx([20, 20, 10])
    assert "default of 1,000 per MWh" in found[0].warning
    assert found[1].warning is found[2].warning is None


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"min_kwh": [0, 31, 0, 0]}, "min_kwh", "period 1 (2026-07-15 01:00)"),
        ({"use_kw": [0, 0, 31, 0], "shortfall_cost": 5}, "use_kw", "period 2"),
        ({"use_kw": [0, 0, 30, 1]}, "final_kwh", "`initial_kwh` by default"),
        ({"self_discharge": 0.9, "charge_kw": 5}, "final_kwh", "period 3"),
        ({"use_kw": [0, -1, 0, 0]}, "use_kw", "negative in period 1"),
        ({"discharge_kw": -1}, "discharge_kw", "negative"),
        ({"min_kwh": [0, 0, 0, 41], "shortfall_cost": 5}, "min_kwh", "above `capacity_kwh` in period 3"),
    ],
)
def test_a_battery_that_cannot_meet_its_hard_limits_is_refused(fields, field, words):
    with pytest.raises(dlmp.InputError) as refusal:
        dlmp.parse_case(market(CAR | fields))
    [fault] = refusal.value.faults
    assert fault.pointer == f"/bids/0/{field}"
    assert words in fault.detail
