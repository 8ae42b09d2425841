"""Prices and their parts against finite differences, and flows against pandapower."""

import copy

import numpy as np
import pytest

import dlmp
from dlmp.network.choice import model_of
from dlmp.network.step import NetworkStep
from tests.cases import price_error, tight, unbalanced

PERIOD, STEP_KW = 1, 0.01
DIRECTIONS = [("kw", "price", "components"), ("kvar", "reactive_price", "reactive_components")]


def with_more(document, bus, field, amount):
    changed = copy.deepcopy(document)
    changed["loads"].append({"id": "probe", "bus": bus, "kw": 0, field: [0, amount]})
    return dlmp.parse_case(changed)


def with_schedules_held(document, result):
    held = [
        {"id": bid.id, "bus": offer["bus"], "kw": bid.kw, "kvar": bid.kvar}
        for offer, bid in zip(document["bids"], result.bids, strict=True)
    ]
    return document | {"bids": [], "loads": document["loads"] + held}


@pytest.mark.parametrize("limits", ["svc", "opt"])
@pytest.mark.parametrize(("field", "price", "_"), DIRECTIONS)
def test_a_price_is_the_derivative_of_the_optimal_objective(limits, field, price, _):
    results = [dlmp.clear(dlmp.parse_case(tight()), f"{kind}-{limits}", tolerance=1e-5) for kind in ("pda", "c")]
    for row in (0, 3, 4):
        bus = results[0].buses[row].id
        up, down = (dlmp.clear(with_more(tight(), bus, field, step), f"c-{limits}") for step in (0.5, -0.5))
        derivative = 1000 * (up.cost + up.penalty - down.cost - down.penalty)
        for result in results:
            assert getattr(result.buses[row], price)[PERIOD] == pytest.approx(derivative, rel=2e-4)


@pytest.mark.parametrize("method", ["pda-svc", "c-svc"])
@pytest.mark.parametrize(("field", "_", "components"), DIRECTIONS)
def test_each_part_is_a_derivative_of_the_power_flow(method, field, _, components):
    result = dlmp.clear(dlmp.parse_case(tight()), method, tolerance=1e-6)
    held, root = with_schedules_held(tight(), result), result.buses[0]
    lows = np.array([0.95, 0.95, 0.95, 0.9]) ** 2

    def costs(case):
        flow = dlmp.clear(case)
        v = np.array([bus.v_pu[PERIOD] for bus in flow.buses[1:]]) ** 2
        return {
            "loss": root.price[PERIOD] * flow.substation.kw[PERIOD] / 1000,
            "reactive_loss": root.reactive_price[PERIOD] * flow.substation.kvar[PERIOD] / 1000,
            "voltage": 0.1 * (np.exp(5000 * (lows - v)) + np.exp(5000 * (v - 1.05**2))).sum(),
            "congestion": 0.1 * np.exp(500 * (flow.branches[-1].loading[PERIOD] ** 2 - 1)),
        }

    sizes = dict.fromkeys(["loss", "reactive_loss", "voltage", "congestion"], 0.0)
    for bus in result.buses:
        up, down = (costs(with_more(held, bus.id, field, step / 10)) for step in (STEP_KW, -STEP_KW))
        parts = getattr(bus, components)
        assert parts.energy == (root.price if field == "kw" else root.reactive_price)
        for name in sizes:
            itself = parts.energy[PERIOD] if name == ("loss" if field == "kw" else "reactive_loss") else 0
            derivative = (up[name] - down[name]) / (2 * STEP_KW / 10 / 1000) - itself
            assert getattr(parts, name)[PERIOD] == pytest.approx(derivative, rel=1e-3, abs=1e-3)
            sizes[name] = max(sizes[name], abs(derivative))
    assert min(sizes.values()) > 0.1


@pytest.mark.parametrize("method", ["pda-svc", "pda-opt"])
def test_both_network_solvers_agree(method):
    case = dlmp.parse_case(tight())
    tree, ipopt = (dlmp.clear(case, method, network_solver=solver, tolerance=1e-4) for solver in ("tree", "ipopt"))
    assert tree.status == ipopt.status == "cleared"
    assert price_error(tree, ipopt) < 1e-4


@pytest.mark.parametrize("document", [tight, unbalanced])
def test_ipopt_takes_a_period_that_newton_fails_on(monkeypatch, document):
    case, failed = dlmp.parse_case(document()), []
    wanted, model = dlmp.clear(case), type(model_of(case))
    solve_each = model.solve_each

    def fails_in_one_period(self, *arguments):
        return solve_each(self, *arguments) & (np.arange(case.horizon.periods) != 1)

    monkeypatch.setattr(model, "solve_each", fails_in_one_period)
    monkeypatch.setattr(NetworkStep, "_start_again", lambda *_: failed.append(1) or False)
    early = dlmp.clear(case, max_rounds=5)
    assert failed
    assert price_error(early, wanted) < 0.01


def test_flows_and_voltages_match_pandapower():
    import pandapower as pp

    document = tight()
    document["loads"][0] |= {"impedance_share": 0, "current_share": 0}
    result = dlmp.clear(dlmp.parse_case(document))
    net = pp.create_empty_network()
    at = {bus["id"]: pp.create_bus(net, bus["kv"]) for bus in document["network"]["buses"]}
    pp.create_ext_grid(net, at["0"])
    pp.create_shunt(net, at["spur"], q_mvar=-0.02)
    for branch in document["network"]["branches"][:-1]:
        ends = at[branch["from_bus"]], at[branch["to_bus"]]
        pp.create_line_from_parameters(net, *ends, 1, branch["r_ohm"], branch["x_ohm"], 0, 1)
    percent = 100 * (4 + 12j) / 11**2
    pp.create_transformer_from_parameters(net, at["1"], at["spur"], 1, 11, 0.4 * 1.01, percent.real, abs(percent), 0, 0)
    for load in with_schedules_held(document, result)["loads"]:
        pp.create_load(net, at[load["bus"]], load["kw"][PERIOD] / 1000, load["kvar"][PERIOD] / 1000)
    pp.runpp(net, numba=False, tolerance_mva=1e-10)

    np.testing.assert_allclose([bus.v_pu[PERIOD] for bus in result.buses], net.res_bus.vm_pu, atol=1e-8)
    np.testing.assert_allclose([b.kw[PERIOD] for b in result.branches[:-1]], 1000 * net.res_line.p_from_mw, atol=1e-4)
    reversed_branch = result.branches[-1]
    assert reversed_branch.kw[PERIOD] == pytest.approx(1000 * net.res_trafo.p_lv_mw[0], abs=1e-4)
    assert reversed_branch.kvar[PERIOD] == pytest.approx(1000 * net.res_trafo.q_lv_mvar[0], abs=1e-4)
    assert reversed_branch.loss_kw[PERIOD] == pytest.approx(1000 * net.res_trafo.pl_mw[0], abs=1e-4)
