"""The centralised problem: every bid and every period of the network in one Pyomo model, solved by IPOPT."""

from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from dlmp import ipopt
from dlmp.arrays import Floats
from dlmp.compiled import Records, Threads
from dlmp.memory import collector_paused
from dlmp.methods import pda, verdicts
from dlmp.methods.solution import Progress, Share, Solution, demand_of, new_round
from dlmp.network import walls
from dlmp.network.components import price_parts
from dlmp.network.flow import power_flow
from dlmp.network.formulation import Limits, add_limits, formulate, read_solution
from dlmp.network.grid import KW_PER_UNIT, Grid
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options
from dlmp.schema.result import BidResult, Status

MOST_ITERATIONS = 1000


class Found(NamedTuple):
    solve: ipopt.Solve
    nodes: Records
    pushes: Floats
    schedules: list[BidResult]


def solve(grid: Grid, options: Options, fleet: Fleet, threads: Threads, progress: Progress) -> Solution:
    limits: Limits = "hard" if options.has_hard_limits else "soft"
    found = optimise(grid, limits, options.max_rounds, progress)
    was_cut_short = found.solve.status == "Maximum_Iterations_Exceeded" and options.max_rounds
    if not found.solve.is_optimal and not was_cut_short:
        if diagnosis := _diagnose(grid, options, fleet, threads, progress):
            return diagnosis
        # Under a huge penalty, IPOPT's usual barrier can take a feasible problem for an infeasible one.
        found = optimise(grid, limits, options.max_rounds, progress, mu_strategy="adaptive")
    iterations, ending = len(found.solve.residuals), found.solve.status
    if found.solve.is_optimal:
        return _solution(grid, fleet, found, "cleared", f"Cleared in {iterations:,} iterations.")
    message = f"IPOPT stopped after {iterations:,} iterations ({ending}). Raise `--max-rounds`, or try pda-svc."
    return _solution(grid, fleet, found, "not_converged", message)


def optimise(grid: Grid, limits: Limits, most_iterations: int | None, progress: Progress, **settings: str) -> Found:
    limit_walls = walls.soft_walls(grid) if limits == "soft" else walls.hard_walls(grid)
    with collector_paused():
        model = build_model(grid, limit_walls, limits)
    numbers = count()

    def report() -> None:
        if number := next(numbers):
            progress(new_round(number, 0.0, 0.0))

    solved = ipopt.solve(model, most_iterations or MOST_ITERATIONS, report, **settings)
    periods = [read_solution(block, solved, limit_walls, limits) for block in model.period.values()]
    nodes, pushes = (np.stack(arrays) for arrays in zip(*periods, strict=True))
    return Found(solved, nodes, pushes, [_schedule(bid.id, model.bid[i]) for i, bid in enumerate(grid.case.bids)])


def build_model(grid: Grid, limit_walls: Records, limits: Limits) -> Any:
    """The objective is in currency per hour, so that the balances' duals are prices."""
    (periods, buses), bids = grid.shape, grid.case.bids
    model = pyo.ConcreteModel()
    model.bid, model.period = pyo.Block(range(len(bids))), pyo.Block(range(periods))
    at_bus: list[list[Any]] = [[] for _ in range(buses)]
    for bid, block in zip(bids, model.bid.values(), strict=True):
        bid.formulate(block, grid.timeline)
        at_bus[grid.column_of[bid.bus]].append(block)
    for t, block in model.period.items():
        real = [sum(bid.kw[t] for bid in here) / KW_PER_UNIT for here in at_bus]
        reactive = [sum(bid.kvar[t] for bid in here) / KW_PER_UNIT for here in at_bus]
        formulate(block, grid, t, (real, reactive))
        add_limits(block, limit_walls, limits)
    network_cost = sum(block.supply_cost + block.limit_cost for block in model.period.values())
    model.objective = pyo.Objective(expr=network_cost + sum(b.cost for b in model.bid.values()) / grid.timeline.hours)
    return model


def _schedule(id: str, block: Any) -> BidResult:
    kw, kvar, state = ([pyo.value(term) for term in getattr(block, name, ())] for name in ("kw", "kvar", "state"))
    return BidResult.model_construct(id=id, kw=kw, kvar=kvar, payment=0.0, stored_kwh=state or None)


def _solution(grid: Grid, fleet: Fleet, found: Found, status: Status, message: str) -> Solution:
    nodes, pushes = found.nodes, found.pushes
    fleet.adopt(found.schedules, grid.price_scale)
    shares = [Share(fleet, *fleet.totals())]
    flows = power_flow(grid, demand_of(grid, shares), nodes["v"][:, 0])[0]
    gap = (flows["flow"] - nodes["flow"]).view(float)
    costs = walls.by_quantity(pushes)
    parts = price_parts(grid, nodes, nodes["price"][:, 0], costs)
    history = [
        new_round(number, optimality / grid.price_scale, feasibility * KW_PER_UNIT)
        for number, (optimality, feasibility) in enumerate(found.solve.residuals, start=1)
    ]
    balance_kw = np.abs(gap).max() * KW_PER_UNIT
    return Solution(status, message, nodes["price"], parts, nodes["v"][:, 0], shares, balance_kw, history, len(history))


def _diagnose(grid: Grid, options: Options, fleet: Fleet, threads: Threads, progress: Progress) -> Solution | None:
    """IPOPT's failure names no place. Elastic limits show those that cannot be met, and PDA a voltage collapse."""
    if (
        options.has_hard_limits
        and (elastic := optimise(grid, "elastic", None, progress, mu_strategy="adaptive")).solve.is_optimal
    ):
        broken = verdicts.violations(grid, elastic.nodes, verdicts.HARD_MARGIN / 10)
        return _solution(grid, fleet, elastic, "infeasible", verdicts.unmet_limits(grid, broken)) if broken else None
    participants = [fleet] if grid.case.bids else []
    soft = pda.solve(grid, Options(), participants, threads, grid.wholesale_prices(), lambda _: None)
    return soft if soft.status == "infeasible" else None
