"""The equations of docs/theory.md, written out again and differentiated numerically, against the sweeps."""

import re

import numpy as np
import pytest

import dlmp
from dlmp.network import penalties
from dlmp.network.choice import model_of
from dlmp.network.demand import DEMAND
from dlmp.network.limits import OVERLOAD
from dlmp.network.model import Problem
from tests.cases import tight
from tests.support import ROOT

PERIOD = 1


def jacobian(function, x, step):
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in step * np.eye(len(x))]).T


def pair(values):
    return np.stack([values.real, values.imag], axis=-1)


class Equations:
    """The unknowns are a row of (P, Q, v, π_P, π_Q, ζ) for each bus."""

    def __init__(self):
        document = tight() | {"penalty": {"k1": 2, "k2": 20, "k3": 30, "k4": 3, "max_exponent": 30}}
        document["network"]["substation"] |= {"v_min_pu": 0.7, "v_max_pu": 1.3}
        self.model = model = model_of(dlmp.parse_case(document))
        self.lines, self.loads, self.supply = model.tree.lines, model.loads[PERIOD], model.supply[PERIOD]
        self.soft, self.limited_bus = penalties.soft_penalties(model), np.nonzero(model.tree.has_limit)[0]
        self.demand = np.zeros(len(self.lines), DEMAND)
        self.demand["slope_pp"], self.demand["slope_pq"], self.demand["slope_qq"] = 4e-4, 1e-4, 2e-4
        self.demand["schedule"], self.demand["shift"], self.demand["posted"] = 0.03 + 0.01j, 0.002 - 0.001j, 60 + 5j

    def quantities(self, x):
        l = (x[:, :2] ** 2).sum(axis=1) / (self.lines["tap"] * x[self.lines["parent"], 2])  # (1)
        return l, np.where(self.model.limits.kind == OVERLOAD, l[self.limited_bus], x[self.limited_bus, 2])

    def residuals(self, unknowns):
        """(2), (3), (12) and (13) at each bus, with (14) at the substation."""
        x, lines, curves = unknowns.reshape(-1, 6), self.lines, self.demand
        flow, v, price, zeta, up = x[:, :2], x[:, 2], x[:, 3:5], x[:, 5], lines["parent"]
        z, u = pair(lines["z"]), lines["tap"] * v[up]
        (l, g), z2 = self.quantities(x), (z**2).sum(axis=1)
        constant, current, impedance = (pair(self.loads[name]) for name in self.loads.dtype.names)
        d = constant + current * np.sqrt(v)[:, None] + impedance * v[:, None]  # (4)
        d_by_v = current / (2 * np.sqrt(v))[:, None] + impedance
        slopes = np.array([[curves["slope_pp"], curves["slope_pq"]], [curves["slope_pq"], curves["slope_qq"]]])
        y = pair(curves["schedule"] + curves["shift"]) - np.einsum("abj,jb->ja", slopes, price - pair(curves["posted"]))
        m = self.soft["base_cost"] * np.exp(self.soft["steepness"] * (g - self.soft["bound"]))  # (7)
        is_rating = self.model.limits.kind == OVERLOAD
        nu, mu = (np.bincount(self.limited_bus, m * counted, len(v)) for counted in (~is_rating, is_rating))

        l_s, l_v = 2 * flow / u[:, None], -l / v[up]  # (11)
        v_s, v_v, z_price = z2[:, None] * l_s - 2 * z, lines["tap"] + z2 * l_v, (z * price).sum(axis=1)
        voltage = u - 2 * (z * flow).sum(axis=1) + z2 * l - v  # (2)
        balance = d + y - (flow - z * l[:, None])  # (3)
        np.add.at(balance, up[1:], flow[1:])
        by_flow = price[up] + zeta[:, None] * v_s + mu[:, None] * l_s - (price - l_s * z_price[:, None])  # (12)
        by_v = nu + (price * d_by_v).sum(axis=1) - zeta  # (13)
        np.add.at(by_v, up[1:], (zeta * v_v + z_price * l_v + mu * l_v)[1:])
        reactive, supply = flow[0, 1], self.supply
        markup = supply["opportunity_price"] * reactive / np.sqrt(supply["capacity"] ** 2 - reactive**2)
        by_flow[0], voltage[0] = pair(supply["price"] + 1j * markup) - price[0], zeta[0]  # (14)
        return np.column_stack([voltage, balance, by_flow, by_v]).ravel()

    def problem(self, x):
        state = self.model.new_states()[PERIOD]
        state["flow"], state["v"] = x[:, 0] + 1j * x[:, 1], x[:, 2]
        state["price"], state["v_cost"] = x[:, 3] + 1j * x[:, 4], x[:, 5]
        multipliers = np.zeros(len(self.soft), penalties.MULTIPLIER)
        multipliers["exponent"] = penalties.exponents(self.soft, self.quantities(x)[1])
        return Problem(self.loads, self.demand, self.soft, multipliers, self.model.supply[PERIOD:], state)

    def solution(self):
        problem = self.problem(np.ones((len(self.lines), 6)))
        self.model.restart(problem)
        assert self.model.solve(problem, 1e-14, 100)
        return unknowns_of(problem.state)


def unknowns_of(state):
    return np.column_stack([pair(state["flow"]), state["v"], pair(state["price"]), state["v_cost"]])


@pytest.fixture
def equations():
    return Equations()


def test_the_sweep_solves_the_optimality_conditions(equations):
    x = equations.solution()
    assert 0.7**2 < x[0, 2] < 1.3**2
    assert np.abs(equations.residuals(x.ravel())).max() < 1e-9


def test_one_sweep_is_one_step_of_newtons_method_on_them(equations):
    equations.model.supply["capacity"] = equations.supply["capacity"] = np.inf  # (23) does not linearise it.
    x = equations.solution()
    x *= 1 + 0.01 * np.random.default_rng(0).normal(size=x.shape)
    expected = -np.linalg.solve(jacobian(equations.residuals, x.ravel(), 1e-6), equations.residuals(x.ravel()))
    problem = equations.problem(x)
    equations.model.solve(problem, 0.0, 1)
    assert np.median(np.abs(expected)) > 1e-3
    np.testing.assert_allclose((unknowns_of(problem.state) - x).ravel(), expected, rtol=1e-6, atol=1e-7)


def test_the_adjoint_is_the_derivative_of_the_power_flow(equations):
    model, rng = equations.model, np.random.default_rng(0)
    costs, price = rng.normal(size=(2, len(model.limits.ids))), 40 + 7j

    def flows_at(x):
        return model.power_flow(np.tile(x[1:].view(complex), (2, 1)), np.full((2, 1), x[0]))

    def cost(x):
        flows = flows_at(x)
        return (flows.supply * price.conjugate()).real + (costs * flows.quantities).sum(axis=1)

    x = np.append(1.03, rng.uniform(0, 0.05, 2 * model.shape[1]))
    by_demand, by_control = model.sensitivities(flows_at(x), price, costs)
    np.testing.assert_allclose(np.hstack([by_control, by_demand.view(float)]), jacobian(cost, x, 1e-6), rtol=1e-6)


def test_the_code_cites_only_equations_that_exist():
    numbered = re.findall(r"^\((\d+)\) ", (ROOT / "docs/theory.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert numbered == [str(number) for number in range(1, len(numbered) + 1)]
    files = [
        path for folder in ("network", "methods", "participants") for path in (ROOT / "dlmp" / folder).rglob("*.py")
    ]
    cited = {n for path in files for n in re.findall(r'[\s"]\((\d+)\)', path.read_text(encoding="utf-8"))}
    assert len(cited) > 20
    assert cited <= set(numbered)
