"""The DSO's step for one period in Pyomo and IPOPT: the paper's mock OPF, with demand curves in place of bids."""

from threading import Lock
from typing import Any

import numpy as np
import pyomo.environ as pyo

from dlmp import ipopt
from dlmp.network.formulation import Limits, add_limits, formulate, read_solution
from dlmp.network.grid import Grid
from dlmp.network.newton import Period

MOST_ITERATIONS = 300
_ONE_AT_A_TIME = Lock()  # Neither Pyomo nor MUMPS is thread-safe.


def solve_with_ipopt(grid: Grid, t: int, period: Period, limits: Limits) -> bool:
    """Leaves the solution in the period's state, if there is one."""
    with _ONE_AT_A_TIME:
        model = pyo.ConcreteModel()
        demand, lost_value = _curves(model, period)
        formulate(model, grid, t, demand)
        add_limits(model, period.walls, limits)
        model.objective = pyo.Objective(expr=model.supply_cost + model.limit_cost + lost_value)
        solve = ipopt.solve(model, MOST_ITERATIONS)
        if not solve.is_optimal and limits != "hard":
            solve = ipopt.solve(model, MOST_ITERATIONS, mu_strategy="adaptive")
        if not solve.is_optimal:
            return False
        period.nodes[:], pushes = read_solution(model, solve, period.walls, limits)
    height = period.walls["height"]
    share = np.divide(pushes, height, out=np.zeros_like(pushes), where=height != 0)
    period.contacts["exponent"] = np.log(np.maximum(share, 1e-80))
    return True


def _curves(model: Any, period: Period) -> tuple[tuple[list[Any], list[Any]], Any]:
    """With slope = L·Lᵀ, demand moves by −L·w at a loss of posted·L·w + |w|²/2, which is its curve's integral."""
    demand = period.demand
    first = np.sqrt(demand["slope_pp"])
    mixed = np.divide(demand["slope_pq"], first, out=np.zeros_like(first), where=first > 0)
    second = np.sqrt(np.maximum(demand["slope_qq"] - mixed**2, 0))
    start = demand["schedule"] + demand["shift"]
    real, reactive, lost_value = start.real.tolist(), start.imag.tolist(), []
    model.move = pyo.VarList(initialize=0)
    for column in (first + 1j * mixed, 1j * second):
        for j in np.flatnonzero(column):
            move, direction, posted = model.move.add(), complex(column[j]), complex(demand["posted"][j])
            real[j] -= direction.real * move
            reactive[j] -= direction.imag * move
            lost_value.append((posted * direction.conjugate()).real * move + move**2 / 2)
    return (real, reactive), sum(lost_value)
