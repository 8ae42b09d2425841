"""One period of the network as a Pyomo block: the paper's equations (2) to (8), and its limits."""

from collections.abc import Sequence
from math import exp, isfinite
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from dlmp.arrays import Floats
from dlmp.compiled import Records
from dlmp.ipopt import Solve
from dlmp.network.grid import NODE, Grid
from dlmp.network.physics import start_flat
from dlmp.network.walls import RATING

Limits = Literal["soft", "hard", "elastic"]
"""`elastic` limits may be broken at a high price, which shows where hard ones cannot be met."""

LEAST_V = 0.01
LEAST_EXPONENT = -40
ELASTIC_MARKUP = 1e4


def formulate(block: Any, grid: Grid, t: int, demand: tuple[Sequence[Any], Sequence[Any]]) -> None:
    """Adds the power flow, with flexible `demand` as P and Q at each bus, and `block.supply_cost` per hour."""
    buses, fed = range(grid.shape[1]), range(1, grid.shape[1])
    up, tap = grid.lines["parent"].tolist(), grid.lines["tap"].tolist()
    r, x = grid.lines["z"].real.tolist(), grid.lines["z"].imag.tolist()
    loads, supply = grid.loads[t].tolist(), grid.supply[t]
    children: list[list[int]] = [[] for _ in buses]
    for j in fed:
        children[up[j]].append(j)

    flat = np.zeros(len(buses), NODE).view(np.recarray)
    start_flat(grid.lines.view(np.recarray), flat, min(max(1.0, supply["v_min"]), supply["v_max"]))
    block.P, block.Q, block.l = pyo.Var(buses, initialize=0), pyo.Var(buses, initialize=0), pyo.Var(fed, initialize=0)
    block.v = pyo.Var(buses, bounds=(LEAST_V, None), initialize=dict(enumerate(flat.v.tolist())))
    block.v[0].bounds = float(supply["v_min"]), float(supply["v_max"])

    def inflexible(m: Any, j: int, part: str) -> Any:
        constant, current, impedance = (getattr(share, part) for share in loads[j])
        return constant + (current * pyo.sqrt(m.v[j]) if current else 0) + (impedance * m.v[j] if impedance else 0)

    @block.Constraint(fed)
    def current(m: Any, j: int) -> Any:
        return m.P[j] ** 2 + m.Q[j] ** 2 - tap[j] * m.v[up[j]] * m.l[j] == 0

    @block.Constraint(fed)
    def voltage_drop(m: Any, j: int) -> Any:
        drop = 2 * (r[j] * m.P[j] + x[j] * m.Q[j]) - (r[j] ** 2 + x[j] ** 2) * m.l[j]
        return tap[j] * m.v[up[j]] - drop - m.v[j] == 0

    @block.Constraint(buses)
    def real_balance(m: Any, j: int) -> Any:
        onward = sum(m.P[child] for child in children[j]) + (r[j] * m.l[j] if j else 0)
        return inflexible(m, j, "real") + demand[0][j] + onward - m.P[j] == 0

    @block.Constraint(buses)
    def reactive_balance(m: Any, j: int) -> Any:
        onward = sum(m.Q[child] for child in children[j]) + (x[j] * m.l[j] if j else 0)
        return inflexible(m, j, "imag") + demand[1][j] + onward - m.Q[j] == 0

    price = complex(supply["price"])
    compensation = _compensator(block, float(supply["capacity"]), float(supply["opportunity_price"]))
    block.supply_cost = price.real * block.P[0] + price.imag * block.Q[0] + compensation


def _compensator(block: Any, capacity: float, opportunity_price: float) -> Any:
    """A variable stands for √(1 − (Q/C)²), whose own derivative is infinite at full output."""
    if not isfinite(capacity):
        return 0.0
    if opportunity_price == 0:
        block.Q[0].bounds = -capacity, capacity
        return 0.0
    block.real_share = pyo.Var(initialize=0.9)
    block.compensator = pyo.Constraint(expr=block.real_share**2 + (block.Q[0] / capacity) ** 2 <= 1)
    return opportunity_price * capacity * (1 - block.real_share)


def add_limits(block: Any, walls: Records, limits: Limits) -> None:
    """Adds the voltage limits and ratings, and `block.limit_cost` per hour."""
    places = [(int(j), int(side)) for j, side in zip(*np.nonzero(walls["height"]), strict=True)]
    limit, top = walls["limit"].tolist(), walls["top"].tolist()
    steepness, height = _steepness(walls, limits).tolist(), walls["height"].tolist()

    def exponent(j: int, side: int) -> Any:
        return steepness[j][side] * ((block.l if side == RATING else block.v)[j] - limit[j][side])

    if limits == "hard":
        block.limit = pyo.Constraint(places, rule=lambda _, j, side: exponent(j, side) <= 0)
        block.limit_cost = 0.0
        return
    block.beyond = pyo.Var(places, bounds=(0, None), initialize=0)
    if limits == "elastic":
        block.limit = pyo.Constraint(places, rule=lambda m, j, side: exponent(j, side) - m.beyond[j, side] <= 0)
        block.limit_cost = ELASTIC_MARKUP * sum(height[j][s] / steepness[j][s] * block.beyond[j, s] for j, s in places)
        return
    # NL files with an `if` do not load, so the exponent is split into its part on the curve and its part beyond.
    block.curved = pyo.Var(places, bounds=lambda _, j, side: (LEAST_EXPONENT, top[j][side]), initialize=-5)
    block.limit = pyo.Constraint(places, rule=lambda m, j, s: exponent(j, s) - m.curved[j, s] - m.beyond[j, s] <= 0)
    block.limit_cost = sum(
        height[j][s] / steepness[j][s] * (pyo.exp(block.curved[j, s]) + exp(top[j][s]) * block.beyond[j, s])
        for j, s in places
    )


def read_solution(block: Any, solve: Solve, walls: Records, limits: Limits) -> tuple[Records, Floats]:
    """The period's state, and each wall's marginal cost. The objective must be in currency per hour."""
    buses, dual = range(len(walls)), solve.duals
    nodes, pushes = np.zeros(len(walls), NODE), np.zeros(walls.shape)
    nodes["v"] = [block.v[j].value for j in buses]
    nodes["flow"] = [complex(block.P[j].value, block.Q[j].value) for j in buses]
    nodes["price"] = [complex(dual[block.real_balance[j]], dual[block.reactive_balance[j]]) for j in buses]
    nodes["v_cost"][1:] = [dual[block.voltage_drop[j]] for j in buses[1:]]
    for place, constraint in block.limit.items():
        pushes[place] = dual[constraint]
    return nodes, pushes * _steepness(walls, limits)


def _steepness(walls: Records, limits: Limits) -> Floats:
    """Hard limits are written in v and in l over its limit."""
    if limits == "soft":
        return walls["steepness"]
    return np.sign(walls["steepness"]) / np.where(np.arange(3) == RATING, walls["limit"], 1.0)
