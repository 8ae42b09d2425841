"""Prices on networks with phases, loops and tap changers, against finite differences, IPOPT and the balanced sweep."""

import copy
import json
from collections import Counter

import numpy as np
import pytest

import dlmp
from tests.cases import PARTS, is_finite, price_error, tight, unbalanced
from tests.random_cases import audit_verdict, verdict
from tests.random_networks import random_network_case
from tests.support import ROOT

PERIOD = 3


def valley(**taps):
    document = json.loads((ROOT / "examples/valley.json").read_text())
    next(each for each in document["network"]["branches"] if each["id"] == "taps").update(taps)
    return document


def strained():
    """A voltage limit and a rating both move prices in the last hour."""
    flexible = {"type": "flexible_load", "value": 300, "value_at_max": 90, "power_factor": 0.95}
    document = unbalanced(
        bids=[
            {"id": "pump", "bus": "spur", "phases": "b", "max_kw": 500, **flexible},
            {"id": "dryer", "bus": "home", "phases": "12", "max_kw": 30, **flexible, "value": 900},
            {"id": "press", "bus": "trunk", "phases": "ca", "max_kw": 200, **flexible},
        ]
    )
    document["network"]["branches"][2]["rating_kva"] = 10
    return document


def with_more(document, bus, connection, field, amount):
    probe = {"id": "probe", "bus": bus, "phases": connection, "kw": 0, field: [0, 0, 0, amount]}
    return dlmp.parse_case(document | {"loads": [*document["loads"], probe]})


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_a_balanced_feeder_written_in_three_phases_has_the_balanced_prices(method):
    document = tight()
    balanced = dlmp.clear(dlmp.parse_case(document), method, tolerance=1e-6)
    document["network"]["buses"][0]["phases"] = "abc"
    for line in document["network"]["branches"][:-1]:
        line |= {"r0_ohm": 3 * line["r_ohm"], "x0_ohm": 4 * line["x_ohm"]}
    phased = dlmp.clear(dlmp.parse_case(document), method, tolerance=1e-6)
    assert phased.cost == pytest.approx(balanced.cost, rel=1e-5)
    for one, three in zip(balanced.buses, phased.buses, strict=True):
        assert list(three.phases) == ["a", "b", "c"]
        # Three hard limits that bind together may share their multiplier in any way, so only the mean is unique.
        for at in three.phases.values() if method == "pda-svc" else [three]:
            np.testing.assert_allclose(at.v_pu, one.v_pu, atol=1e-6)
            np.testing.assert_allclose([at.price, at.reactive_price], [one.price, one.reactive_price], rtol=1e-4)
            for part in PARTS:
                np.testing.assert_allclose(getattr(at.components, part), getattr(one.components, part), atol=0.02)


@pytest.mark.parametrize("limits", ["svc", "opt"])
@pytest.mark.parametrize(("field", "price"), [("kw", "price"), ("kvar", "reactive_price")])
def test_a_connections_price_is_the_derivative_of_the_optimal_objective(limits, field, price):
    result = dlmp.clear(dlmp.parse_case(strained()), f"pda-{limits}", tolerance=1e-5)
    buses = {bus.id: bus for bus in result.buses}
    assert buses["home"].phases["12"].components.congestion[PERIOD] > 1
    assert buses["spur"].phases["b"].components.voltage[PERIOD] > 1
    for bus, connection in [("trunk", "a"), ("trunk", "ca"), ("spur", "b"), ("home", "12")]:
        up, down = (
            dlmp.clear(with_more(strained(), bus, connection, field, step), f"c-{limits}") for step in (0.05, -0.05)
        )
        derivative = 10_000 * (up.cost + up.penalty - down.cost - down.penalty)
        found = getattr(buses[bus].phases[connection], price)[PERIOD]
        assert found == pytest.approx(derivative, rel=5e-4, abs=0.02), (bus, connection)


def test_each_part_of_a_connections_price_is_a_derivative_of_the_power_flow():
    document = strained()
    result = dlmp.clear(dlmp.parse_case(document), tolerance=1e-6)
    held = copy.deepcopy(document) | {"bids": []}
    for offer, bid in zip(document["bids"], result.bids, strict=True):
        held["loads"].append({name: offer[name] for name in ("id", "bus", "phases")} | {"kw": bid.kw, "kvar": bid.kvar})
    root = result.buses[0]

    def costs(case):
        flow = dlmp.clear(case, tolerance=1e-6)
        own = [at for bus in flow.buses[1:] for name, at in bus.phases.items() if len(name) == 1]
        v = np.array([at.v_pu[PERIOD] for at in own]) ** 2
        return {
            "loss": root.price[PERIOD] * flow.substation.kw[PERIOD] / 1000,
            "reactive_loss": root.reactive_price[PERIOD] * flow.substation.kvar[PERIOD] / 1000,
            "voltage": 0.1 / 3 * (np.exp(5000 * (0.95**2 - v)) + np.exp(5000 * (v - 1.05**2))).sum(),
        }

    for bus in result.buses[1:3]:
        for connection, at in bus.phases.items():
            up, down = (costs(with_more(held, bus.id, connection, "kw", step)) for step in (1e-3, -1e-3))
            for part in up:
                derivative = (up[part] - down[part]) / 2e-6 - (root.price[PERIOD] if part == "loss" else 0)
                found = getattr(at.components, part)[PERIOD]
                assert found == pytest.approx(derivative, rel=1e-3, abs=1e-3), (bus.id, connection, part)


@pytest.mark.parametrize("limits", ["svc", "opt"])
@pytest.mark.parametrize("ganged", [False, True])
def test_continuous_taps_agree_with_ipopt_and_beat_fixed_ones(limits, ganged):
    case = dlmp.parse_case(valley(ratio_step=None, ganged=ganged))
    ours, theirs = (dlmp.clear(case, f"{kind}-{limits}") for kind in ("pda", "c"))
    assert ours.status == theirs.status == "cleared"
    assert price_error(ours, theirs) <= 1e-3
    ratios = np.array(next(branch.ratio for branch in ours.branches if branch.id == "taps"))
    assert (np.ptp(ratios, axis=0).max() < 1e-12) == ganged
    fixed = dlmp.clear(dlmp.parse_case(valley(ratio_step=None, ratio_min=None, ratio_max=None, ganged=False)))
    assert ours.cost + ours.penalty < fixed.cost + fixed.penalty


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt", "c-opt"])
def test_taps_in_steps_keep_the_limits_and_have_the_prices_of_those_steps(method):
    document = valley(ratio_min=0.9, ratio_max=1.1, ratio_step=0.00625)
    case = dlmp.parse_case(document)
    result = dlmp.clear(case, method)
    assert (result.status, result.violations) == ("cleared", [])
    steps = (np.array(next(branch.ratio for branch in result.branches if branch.id == "taps")) - 0.9) / 0.00625
    np.testing.assert_allclose(steps, np.round(steps), atol=1e-9)
    assert len(np.unique(np.round(steps))) > 2
    assert dlmp.audit(case, result).findings == []
    assert [each.round for each in result.history] == list(range(1, result.rounds + 1))


@pytest.mark.parametrize("method", ["fda-svc", "fda-opt"])
def test_the_fully_distributed_methods_say_what_they_need(method):
    meshed = tight()
    meshed["network"]["branches"].append({"id": "tie", "from_bus": "3", "to_bus": "1", "r_ohm": 30, "x_ohm": 9})
    for document in (unbalanced(), meshed):
        with pytest.raises(dlmp.InputError, match="balanced"):
            dlmp.clear(dlmp.parse_case(document), method)


def test_a_warm_start_saves_rounds_and_threads_change_nothing():
    case = dlmp.generate(dlmp.parse_case(valley(ratio_step=None) | {"bids": []}), bids=200, seed=2)
    cold, threaded = (dlmp.clear(case, threads=threads) for threads in (1, 3))
    assert price_error(cold, threaded) == 0
    warm = dlmp.clear(case, warm_start=cold)
    assert warm.rounds < cold.rounds
    assert price_error(warm, cold) <= 1e-3


def test_a_load_that_one_phase_cannot_carry_is_named():
    document = unbalanced()
    document["loads"][1]["kw"] = 900
    for method in ("pda-opt", "c-opt"):
        result = dlmp.clear(dlmp.parse_case(document), method)
        assert result.status == "infeasible"
        assert '"spur"' in result.message or '"home"' in result.message
    soft = dlmp.clear(dlmp.parse_case(document))
    assert {(each.id, each.phases) for each in soft.violations} >= {("spur", "b")}


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_awkward_networks_clear_or_say_why(method):
    """benchmarks/strength.py runs three hundred."""
    found = Counter()
    for seed in range(14):
        case = random_network_case(seed)
        result = dlmp.clear(case, method)
        assert is_finite(result), seed
        found[(verdict if seed < 5 else audit_verdict)(case, result)] += 1
    assert found.keys() <= {"agrees", "audited", "infeasible"}, found
    assert found["agrees"] >= 4, found


def test_a_control_that_hardly_moves_prices_is_still_at_its_best():
    case = random_network_case(19087)
    result = dlmp.clear(case)
    assert result.status == "cleared" and not dlmp.audit(case, result).findings
