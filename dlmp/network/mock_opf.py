"""The DSO's step for one period in Pyomo and IPOPT: the paper's mock OPF, with demand curves in place of bids."""

from threading import Lock
from typing import Any

import numpy as np
import pyomo.environ as pyo

from dlmp import ipopt
from dlmp.compiled import Records
from dlmp.network.formulation import Enforcement, Periods
from dlmp.network.model import NetworkModel, Problem
from dlmp.network.penalties import UNDERFLOW

MOST_ITERATIONS = 300
"""One period takes a few dozen. A failure should not cost much more, since it may come back in every round."""
_ONE_AT_A_TIME = Lock()  # Neither Pyomo nor MUMPS is thread-safe.


def solve_with_ipopt(network: NetworkModel, t: int, problem: Problem, enforcement: Enforcement) -> bool:
    """Leaves the solution in the problem's state and multipliers, if there is one."""
    with _ONE_AT_A_TIME:
        model, periods = pyo.ConcreteModel(), Periods(network, problem.penalties, enforcement)
        real, reactive, lost_value = _curves(model, problem.demand)
        periods.formulate(model, t, real, reactive)
        model.objective = pyo.Objective(expr=model.supply_cost + model.limit_cost + lost_value)
        solve = ipopt.solve(model, MOST_ITERATIONS)
        if not solve.is_optimal and enforcement != "hard":
            solve = ipopt.solve(model, MOST_ITERATIONS, mu_strategy="adaptive")
        if not solve.is_optimal:
            return False
        problem.state[:], costs = periods.read(model, solve.duals)
    base_cost = problem.penalties["base_cost"]
    share = np.divide(costs, base_cost, out=np.zeros_like(costs), where=base_cost != 0)
    problem.multipliers["exponent"] = np.log(np.maximum(share, np.exp(UNDERFLOW)))
    return True


def _curves(model: Any, demand: Records) -> tuple[list[Any], list[Any], Any]:
    """With slope = L·Lᵀ, demand moves by −L·w at a loss of posted·L·w + |w|²/2, which is the integral of (9)."""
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
    return real, reactive, sum(lost_value)
