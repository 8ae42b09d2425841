"""The methods on a second network model, which shares nothing with the radial one."""

import numpy as np
import pyomo.environ as pyo
import pytest

import dlmp
from dlmp import clearing
from dlmp.compiled import record
from dlmp.network.limits import OVERLOAD, Limits
from dlmp.network.loads import summed_loads
from dlmp.network.model import BranchFlows, Controls, Flows, Formulation, NetworkModel, Point, Sensitivities
from tests.cases import line

STATE = record("setting", pairs="demand price")


class Ring(NetworkModel):
    """Three buses in a lossless loop of equal lines, in the DC approximation. Line 0-2 carries at most 500 kW.

    It has no Newton solver, so IPOPT takes every step.
    """

    SHARES = np.array([0, 1 / 3, 2 / 3])
    """Of each bus's demand that flows on line 0-2."""

    def __init__(self, case):
        super().__init__(case, [Point(bus) for bus in "012"])
        one = np.ones(1)
        self.controls = Controls(["0"], one, one, one, 0 * one)
        self.limits = Limits(np.array([OVERLOAD]), ["0-2"], [None], one, 0.25 * one, one, one)
        self.loads = summed_loads(case.loads, self.columns(load.point for load in case.loads), 3, self.timeline)

    def power_flow(self, demand, settings, loads=None, near=None):
        states = self.new_states()
        states["demand"], states["setting"] = demand + self.loads["constant"], settings
        return self.flows_of(states)

    def sensitivities(self, flows, supply_cost, limit_costs):
        carried = flows.states["demand"].real @ self.SHARES[:, None]
        by_demand = np.reshape(supply_cost, (-1, 1)) + 2 * limit_costs * carried * self.SHARES + 0j
        return Sensitivities(by_demand, np.zeros_like(flows.settings))

    def branch_flows(self, flows):
        entering = flows.states["demand"] @ np.array([[0, 0], [2 / 3, -1 / 3], [1 / 3, 1 / 3]])
        return BranchFlows(entering, np.zeros(entering.shape), np.zeros(entering.shape))

    def new_states(self):
        return np.zeros(self.shape, STATE)

    def flows_of(self, states):
        demand, v = states["demand"], states["setting"]
        return Flows(v[:, 0] > 0, demand.sum(axis=1), v, (demand.real @ self.SHARES[:, None]) ** 2, v[:, :1], states)

    def prices_of(self, states):
        return states["price"].copy()

    def restart(self, problem):
        problem.state["price"], problem.state["setting"] = problem.supply["price"], 1

    def solve(self, problem, accuracy, most_steps, convex=False):
        return False

    def concavities(self, problems):
        return np.zeros(self.shape[0])

    def formulate(self, block, t, real, reactive):
        fixed = self.loads["constant"][t].tolist()
        block.p, block.q, block.supply = pyo.Var(range(3)), pyo.Var(range(3)), pyo.Var(range(2))
        block.real = pyo.Constraint(range(3), rule=lambda m, j: fixed[j].real + real[j] - m.p[j] == 0)
        block.reactive = pyo.Constraint(range(3), rule=lambda m, j: fixed[j].imag + reactive[j] - m.q[j] == 0)
        block.total = pyo.Constraint(range(2), rule=lambda m, k: sum((m.p, m.q)[k].values()) == m.supply[k])
        return Formulation(block.supply[0], block.supply[1], [(block.p[1] / 3 + 2 * block.p[2] / 3) ** 2])

    def read_state(self, block, duals):
        state = np.ones(3, STATE)
        state["demand"] = [complex(block.p[j].value, block.q[j].value) for j in range(3)]
        state["price"] = [complex(duals[block.real[j]], duals[block.reactive[j]]) for j in range(3)]
        return state


@pytest.fixture(autouse=True)
def ring(monkeypatch):
    clearing.compile_kernels("fda-svc")
    clearing.compile_kernels()
    monkeypatch.setattr(clearing, "model_of", lambda case, points: Ring(case))


def case(kw):
    pump = {"id": "pump", "type": "flexible_load", "bus": "2", "max_kw": 1000, "value": 200, "value_at_max": 100}
    return dlmp.parse_case(line(periods=1, kw=kw, bids=[pump]))


@pytest.mark.parametrize("method", ["pda-opt", "c-opt"])
def test_a_loop_gets_the_textbook_prices(method):
    """Bus 2 may take 750 kW, which leaves the pump 450. Bus 1 loads the line half as much."""
    result = dlmp.clear(case(300.0), method, network_solver="ipopt")
    assert result.status == "cleared"
    assert [bus.price[0] for bus in result.buses] == pytest.approx([50, 102.5, 155], rel=1e-3)
    assert [bus.components.congestion[0] for bus in result.buses] == pytest.approx([0, 52.5, 105], rel=1e-3)
    assert result.bids[0].kw == pytest.approx([450], rel=1e-3)


@pytest.mark.parametrize("method", ["pda-opt", "c-opt"])
def test_its_limits_are_named_when_they_cannot_be_met(method):
    result = dlmp.clear(case(900.0), method, network_solver="ipopt")
    assert result.status == "infeasible"
    assert 'branch "0-2" is 20.00% over its rating' in result.message


def test_fda_says_that_it_is_for_trees():
    with pytest.raises(dlmp.InputError, match="balanced trees"):
        dlmp.clear(case(300.0), "fda-svc")
