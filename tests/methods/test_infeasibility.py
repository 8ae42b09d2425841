"""`infeasible` is never the verdict on a feasible case, however much its bids are worth."""

from functools import cache

import numpy as np
import pytest

import dlmp
from dlmp.compiled import Threads
from dlmp.examples import sce47_day
from dlmp.horizon import Timeline
from dlmp.methods import evidence
from dlmp.methods.solution import Share, demand_of
from dlmp.network.choice import model_of
from dlmp.network.limits import OVERVOLTAGE
from dlmp.participants.exchange import Posting
from dlmp.participants.fleet import Fleet
from tests.cases import START, as_document, is_finite, line

PRICE = 50.0
HARD = ["pda-opt", "c-opt", "fda-opt"]
INVERTER = {"kva": 4000, "reactive": False}
VAN = {"arrive": START, "depart": "2026-07-15T02:00:00-07:00", "energy_kwh": 5000, "max_kw": 3000}
HALL = {"mode": "cool", "max_kw": 3000, "cop": 3, "resistance_c_per_kw": 0.001, "capacitance_kwh_per_c": 500}
HALL |= {"outdoor_c": 40, "initial_c": 35, "min_c": 18, "max_c": 22}
STORE = {"capacity_kwh": 9000, "initial_kwh": 9000, "final_kwh": 0, "charge_kw": 2000, "discharge_kw": 2000}

# Each has a flat price of its own, and a limit holds it strictly inside its range.
BIDS = {
    "load": lambda value: {"type": "flexible_load", "max_kw": 3000, "value": value, "power_factor": 0.95},
    "giant load": lambda value: {"type": "flexible_load", "max_kw": 100_000, "value": value},
    "generator": lambda value: {"type": "generator", "max_kw": 4000, "cost": -value},
    "giant generator": lambda value: {"type": "generator", "max_kw": 1_000_000, "cost": -value},
    "pv": lambda value: {"type": "pv", "available_kw": 4000, "cost": -value, **INVERTER},
    "ev": lambda value: {"type": "ev", "shortfall_cost": value, **VAN, **INVERTER},
    "hvac": lambda value: {"type": "hvac", "discomfort_cost": value, **HALL},
    "standby generator": lambda value: {"type": "generator", "max_kw": 2000, "cost": value},
    "standby battery": lambda value: {"type": "battery", "wear_cost": value, **STORE, **INVERTER},
}
LIMITED = [*((bid, limit) for bid in BIDS for limit in ("voltage", "rating")), ("load", "compensator")]


def limited(bid, limit, ratio):
    document = line(price=PRICE, kw=1800.0 if "standby" in bid else 300.0)
    document["bids"] = [{"id": "dear", "bus": "2", **BIDS[bid](ratio * PRICE)}]
    if limit == "rating":
        document["network"]["branches"][1]["rating_kva"] = 700
    if limit == "compensator":
        document["wholesale"] |= {"compensator_kva": 250, "opportunity_price": 0}
    return dlmp.parse_case(document)


def prices(result):
    assert result.status == "cleared", result.message
    return np.array([[bus.price, bus.reactive_price] for bus in result.buses])


@cache
def line_of_prices(bid, limit):
    """The limit fixes the schedule, so prices are linear in the bid's. IPOPT gives two points at ordinary values."""
    low, high = (prices(dlmp.clear(limited(bid, limit, ratio), "c-opt")) for ratio in (10, 110))
    return low, np.where(np.abs(high - low) > 1e-4, high - low, 0) / 100


def error(result, bid, limit, ratio):
    low, rise = line_of_prices(bid, limit)
    expected = low + rise * (ratio - 10)
    return (np.abs(prices(result) - expected) / np.maximum(np.abs(expected), PRICE)).max()


@pytest.mark.parametrize("method", ["pda-opt", "c-opt"])
@pytest.mark.parametrize(("bid", "limit"), LIMITED)
def test_a_bid_of_any_worth_clears_at_the_right_prices(method, bid, limit):
    for ratio in (1e3, 1e7, 1e10):
        assert error(dlmp.clear(limited(bid, limit, ratio), method), bid, limit, ratio) < 1e-3


def test_fda_clears_most_such_cases_and_calls_none_infeasible():
    cleared = 0
    for bid, limit in LIMITED:
        for ratio in (1e7, 1e9):
            result = dlmp.clear(limited(bid, limit, ratio), "fda-opt", max_rounds=1500)
            assert result.status != "infeasible", (bid, limit, ratio)
            if result.status == "cleared":
                cleared += 1
                assert error(result, bid, limit, ratio) < 1e-3
    assert cleared >= 24


def test_so_does_pda_with_ipopt_as_its_network_solver():
    result = dlmp.clear(limited("ev", "rating", 1e7), "pda-opt", network_solver="ipopt")
    assert error(result, "ev", "rating", 1e7) < 1e-3


@pytest.mark.parametrize("method", ["pda-svc", "c-svc"])
def test_soft_limits_also_hold_the_compensator_against_such_a_bid(method):
    assert error(dlmp.clear(limited("load", "compensator", 1e9), method), "load", "compensator", 1e9) < 1e-3


@pytest.mark.parametrize("method", ["pda-svc", "c-svc", "fda-svc"])
@pytest.mark.parametrize(("bid", "limit"), [("giant load", "voltage"), ("giant generator", "voltage"), LIMITED[-1]])
def test_a_bid_that_outbids_the_penalty_is_no_proof_of_infeasibility(method, bid, limit):
    result = dlmp.clear(limited(bid, limit, 1e10), method, max_rounds=2000 if method == "fda-svc" else 150)
    assert result.status != "infeasible"
    assert is_finite(result)


@pytest.mark.parametrize("method", ["pda-opt", "c-opt"])
def test_a_dear_generator_keeps_a_feeder_from_collapse(method):
    standby = {"id": "standby", "type": "generator", "bus": "2", "max_kw": 20_000, "cost": 1e11}
    case = dlmp.parse_case(line(loads=[{"id": "works", "bus": "2", "kw": 20_000}], bids=[standby]))
    assert prices(dlmp.clear(case, method))[2, 0] == pytest.approx(1e11, rel=1e-3)


def test_a_day_of_every_bid_type_with_one_such_bid_agrees_with_ipopt():
    document = as_document(dlmp.generate(buses=12, bids=14, periods=6, period_minutes=240, seed=1))
    far = document["network"]["buses"][-1]["id"]
    document["bids"].append({"id": "dear", "type": "flexible_load", "bus": far, "max_kw": 30_000, "value": 1e9})
    case = dlmp.parse_case(document)
    found, expected = (prices(dlmp.clear(case, method)) for method in ("pda-opt", "c-opt"))
    assert (np.abs(found - expected) / np.maximum(np.abs(expected), PRICE)).max() < 1e-3


@pytest.mark.parametrize("method", HARD)
@pytest.mark.parametrize("cost", [1e2, 1e11])
def test_limits_that_no_bid_can_meet_are_still_named_with_the_best_that_can_be_done(method, cost):
    standby = {"id": "standby", "type": "generator", "bus": "2", "max_kw": 1000, "cost": cost}
    result = dlmp.clear(dlmp.parse_case(line(kw=2000.0, bids=[standby])), method)
    best = dlmp.clear(dlmp.parse_case(line(loads=[{"id": "net", "bus": "2", "kw": 1000, "kvar": 2000 / 3}])))
    assert result.status == "infeasible"
    assert f'bus "2" is at {best.buses[2].v_pu[0]:.4f} pu' in result.message


@pytest.mark.parametrize("bids", [[], [{"id": "bank", "type": "capacitor", "bus": "2", "max_kvar": 10}]])
def test_also_with_ipopt_as_the_network_solver(bids):
    case = dlmp.parse_case(line(periods=1, kw=2000.0, bids=bids))
    assert dlmp.clear(case, "pda-opt", network_solver="ipopt", max_rounds=60).status == "infeasible"


def test_a_probe_changes_no_later_answer():
    case = sce47_day()

    def last_answer(is_probed):
        with Threads(1) as threads:
            fleet = Fleet(case.bids, Timeline(case.horizon, case.profiles), threads)
            price = np.random.default_rng(0).uniform(20, 90, (len(fleet.points), 24))
            for number in range(1, 5):
                if is_probed:
                    fleet.post(Posting.probe(1e28 * price, 1e28 * price, PRICE))
                    assert np.isfinite(fleet.answer()[:2]).all()
                fleet.post(Posting(number, number * price, price / 10, PRICE, 1.0, np.ones(24), True))
                curves = fleet.answer()
            return np.array(curves[:-1])

    np.testing.assert_array_equal(last_answer(True), last_answer(False))


def test_a_voltage_that_has_levelled_off_is_no_evidence():
    """At 24.7 MW of export, the tangent says that stopping the generator would hardly lower the voltage."""
    model = model_of(limited("giant generator", "voltage", 10))
    fleet = Fleet(model.case.bids, model.timeline, Threads(1))
    shares = [Share(fleet, np.full((1, 2), -24_700.0), np.zeros((1, 2)))]
    flows = model.power_flow(demand_of(model, shares), np.tile(model.controls.low, (2, 1)))
    costs = (model.limits.kind == OVERVOLTAGE) * (flows.quantities == flows.quantities.max())
    assert flows.quantities.max() > 1.3**2
    assert not evidence.unmet_limits(model, shares, flows, model.wholesale_prices(), 1.0 * costs)
