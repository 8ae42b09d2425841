import numpy as np
import pytest

import dlmp
from dlmp.examples import sce47_day
from tests.cases import START, as_document, is_finite, line, price_error

METHODS = ["pda-svc", "pda-opt", "c-svc", "c-opt"]
PUMP = {"id": "pump", "type": "flexible_load", "bus": "0", "max_kw": 100, "value": 100, "value_at_max": 0}
ROOF = {"id": "roof", "type": "pv", "bus": "2", "available_kw": [0, 80], "kva": 100}
VAN = {"id": "van", "type": "ev", "bus": "2", "energy_kwh": 20, "max_kw": 7, "kva": 7}
STORE = {"id": "store", "type": "battery", "bus": "1", "capacity_kwh": 50, "initial_kwh": 50, "kva": 45}
STORE |= {"charge_kw": 40, "discharge_kw": 40}

each_method = pytest.mark.parametrize("method", METHODS)


def cleared(document, method):
    case = dlmp.parse_case(document)
    result = dlmp.clear(case, method)
    assert result.status == "cleared", result.message
    assert is_finite(result)
    assert not dlmp.audit(case, result).findings
    return result


@each_method
def test_with_no_bids_prices_rise_along_the_feeder(method):
    prices = [bus.price[0] for bus in cleared(line(), method).buses]
    assert prices[0] == pytest.approx(50)
    assert prices[0] < prices[1] < prices[2] < 52


@each_method
@pytest.mark.parametrize("buses", [1, 3])
def test_a_bid_at_the_substation_meets_the_wholesale_price(method, buses):
    result = cleared(line(buses, price=[25.0, 60.0], bids=[PUMP]), method)
    assert result.bids[0].kw == pytest.approx([75, 40], abs=0.05)
    assert result.bids[0].payment == pytest.approx(0.075 * 25 + 0.04 * 60, rel=1e-3)


@each_method
def test_a_case_with_nothing_in_it(method):
    result = cleared(line(1, loads=[]), method)
    assert result.buses[0].price == pytest.approx([50, 50])
    assert result.cost == pytest.approx(0, abs=1e-9)


@each_method
@pytest.mark.parametrize("price", [0.0, -20.0, [-20.0, 30.0]])
def test_zero_and_negative_prices_with_reactive_inverters(method, price):
    result = cleared(line(price=price, bids=[ROOF, STORE, PUMP]), method)
    assert result.buses[0].price == pytest.approx(np.broadcast_to(price, 2), abs=1e-6)
    assert result.certificate.regret < 1e-3


@each_method
def test_a_full_battery_takes_turns_when_it_is_paid_to_consume(method):
    bid = cleared(line(periods=1, price=-100.0, bids=[STORE | {"reactive": False}]), method).bids[0]
    discharge = 40 * 0.95**2 / (1 + 0.95**2)
    assert (bid.charge_kw[0], bid.discharge_kw[0]) == pytest.approx((40 - discharge, discharge), abs=0.01)
    assert bid.stored_kwh == pytest.approx([50], abs=1e-3)


@each_method
@pytest.mark.parametrize("depart", [START, "2026-07-14T23:00:00-07:00"])
def test_an_ev_that_is_never_plugged_in_is_short_of_everything(method, depart):
    stay = {"arrive": depart, "depart": depart}
    result, alone = cleared(line(bids=[VAN | stay]), method), cleared(line(), method)
    assert result.bids[0].kw == result.bids[0].kvar == [0, 0]
    assert result.bids[0].shortfall_kwh == pytest.approx(20)
    assert result.cost - alone.cost == pytest.approx(20)


@each_method
def test_bids_of_no_size(method):
    empty = [PUMP | {"max_kw": 0}, ROOF | {"kva": 0}, STORE | {"charge_kw": 0, "discharge_kw": 0, "kva": 0}]
    assert all(bid.kw == [0, 0] for bid in cleared(line(bids=empty), method).bids)


@each_method
@pytest.mark.parametrize("bids", [[], [PUMP | {"bus": "2"}, ROOF]])
def test_a_load_that_cannot_be_carried_is_reported_with_its_period(method, bids):
    result = dlmp.clear(dlmp.parse_case(line(periods=2, kw=[300.0, 30_000.0], bids=bids)), method)
    assert result.status == "infeasible"
    assert "cannot carry its load in period 1 (2026-07-15 01:00):" in result.message
    assert is_finite(result)


@each_method
def test_bids_that_would_collapse_the_feeder_give_way(method):
    result = cleared(line(bids=[PUMP | {"bus": "2", "max_kw": 100_000, "value": 400}]), method)
    assert result.buses[2].v_pu == pytest.approx([0.95, 0.95], abs=1e-3)


@each_method
def test_a_compensator_that_is_too_small_is_named(method):
    wholesale = {"price": 50, "compensator_kva": 60, "opportunity_price": 20}
    result = dlmp.clear(dlmp.parse_case(line(kw=[90.0, 300.0], wholesale=wholesale, bids=[PUMP])), method)
    assert result.status == "infeasible"
    assert "compensator is too small in period 1" in result.message
    assert is_finite(result)


@each_method
def test_a_run_that_is_cut_short_keeps_its_last_prices(method):
    result = dlmp.clear(sce47_day(), method, max_rounds=3)
    assert (result.status, result.rounds, len(result.history)) == ("not_converged", 3, 3)
    assert "--max-rounds" in result.message
    assert is_finite(result)


def test_a_25_hour_day_of_half_hours_with_flat_bids():
    case = as_document(dlmp.generate(bids=12, seed=3, buses=8))
    case["horizon"] = {"start": "2026-11-01T00:00:00-07:00", "period_minutes": 30, "periods": 50}
    case["horizon"]["time_zone"] = "America/Los_Angeles"

    def stretched(value):
        if isinstance(value, dict):
            return {key: stretched(item) for key, item in value.items() if key != "value_at_max"}
        if isinstance(value, list) and len(value) == 24 and isinstance(value[0], float):
            return np.resize(np.repeat(value, 2), 50).tolist()
        return [stretched(item) for item in value] if isinstance(value, list) else value

    case = stretched(case)
    assert price_error(cleared(case, "pda-svc"), cleared(case, "c-svc")) < 1e-3


def test_the_example_binds_a_voltage_limit_and_a_rating():
    result = dlmp.clear(sce47_day())
    assert (result.status, result.violations) == ("cleared", [])
    assert max(max(bus.components.voltage) for bus in result.buses) > 10
    assert max(max(bus.components.congestion) for bus in result.buses) > 10
