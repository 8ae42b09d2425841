"""The centralised problem: every bid and every period of the network in one Pyomo model, solved by IPOPT."""

from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from dlmp import ipopt
from dlmp.arrays import KW_PER_UNIT, Floats
from dlmp.bids.base import Bid
from dlmp.bids.site import members
from dlmp.compiled import Records
from dlmp.memory import collector_paused
from dlmp.methods import evidence, pda, verdicts
from dlmp.methods.solution import Progress, Share, Solution, demand_of, new_round
from dlmp.network.components import price_parts
from dlmp.network.formulation import Enforcement, Periods
from dlmp.network.model import SUBSTATION, NetworkModel
from dlmp.network.penalties import hard_penalties, soft_penalties
from dlmp.participants.fleet import Fleet
from dlmp.schema.options import Options
from dlmp.schema.result import BidResult, Status

MOST_ITERATIONS = 1000
"""IPOPT takes tens of iterations, and a few hundred under a heavy overload."""
LEAST_MISS = verdicts.HARD_MARGIN / 10
"""The share of a violation's margin by which an elastic limit counts as broken: well above IPOPT's own error."""


class Found(NamedTuple):
    solve: ipopt.Solve
    states: Records
    limit_costs: Floats
    schedules: list[BidResult]


def solve(network: NetworkModel, options: Options, fleet: Fleet, progress: Progress) -> Solution:
    limits: Enforcement = "hard" if options.has_hard_limits else "soft"
    found = optimise(network, limits, options.max_rounds, progress)
    was_cut_short = found.solve.status == "Maximum_Iterations_Exceeded" and options.max_rounds
    if not found.solve.is_optimal and not was_cut_short:
        if diagnosis := _diagnose(network, options, fleet, progress):
            return diagnosis
        # Under a huge penalty, IPOPT's usual barrier can take a feasible problem for an infeasible one.
        found = optimise(network, limits, options.max_rounds, progress, mu_strategy="adaptive")
    iterations, ending = len(found.solve.residuals), found.solve.status
    if found.solve.is_optimal:
        return _solution(network, fleet, found, "cleared", f"Cleared in {iterations:,} iterations.")
    message = f"IPOPT stopped after {iterations:,} iterations ({ending}). Raise `--max-rounds`, or try pda-svc."
    return _solution(network, fleet, found, "not_converged", message)


def optimise(
    network: NetworkModel,
    limits: Enforcement,
    most_iterations: int | None,
    progress: Progress,
    has_costs: bool = True,
    **settings: str,
) -> Found:
    periods = Periods(network, soft_penalties(network) if limits == "soft" else hard_penalties(network), limits)
    with collector_paused():
        model = build_model(network, periods, has_costs)
    numbers = count()

    def report() -> None:
        if number := next(numbers):
            progress(new_round(number, 0.0, 0.0))

    solved = ipopt.solve(model, most_iterations or MOST_ITERATIONS, report, **settings)
    solutions = [periods.read(block, solved.duals) for block in model.period.values()]
    states, costs = (np.stack(arrays) for arrays in zip(*solutions, strict=True))
    schedules = [_schedule(bid, model.bid[i]) for i, bid in enumerate(network.case.bids)]
    return Found(solve=solved, states=states, limit_costs=costs, schedules=schedules)


def build_model(network: NetworkModel, periods: Periods, has_costs: bool) -> Any:
    """(8) with the bids themselves, in currency per hour, so that the balances' duals are prices.

    Without costs, only broken limits count.
    """
    bids = network.case.bids
    model = pyo.ConcreteModel()
    model.bid, model.period = pyo.Block(range(len(bids))), pyo.Block(range(network.shape[0]))
    at_point: list[list[Any]] = [[] for _ in network.points]
    for bid, block in zip(bids, model.bid.values(), strict=True):
        bid.formulate(block, network.timeline)
        at_point[network.column_of[bid.point]].append(block)
    places, sites = members(bids), network.case.sites
    model.site = pyo.Block(range(len(sites)))
    for site, block in zip(sites, model.site.values(), strict=True):
        site.formulate(block, [model.bid[place] for place in places.get(site.id, ())], network.timeline)
    for t, block in model.period.items():
        real = [sum(bid.kw[t] for bid in here) / KW_PER_UNIT for here in at_point]
        reactive = [sum(bid.kvar[t] for bid in here) / KW_PER_UNIT for here in at_point]
        periods.formulate(block, t, real, reactive)
    network_cost = sum((block.supply_cost if has_costs else 0) + block.limit_cost for block in model.period.values())
    bid_cost = sum(block.cost for block in model.bid.values()) / network.timeline.hours if has_costs else 0
    model.objective = pyo.Objective(expr=network_cost + bid_cost)
    return model


def _schedule(bid: Bid, block: Any) -> BidResult:
    kw, kvar, state = ([pyo.value(term) for term in getattr(block, name, ())] for name in ("kw", "kvar", "state"))
    chosen: dict[str, Any] = {bid.chosen_state: state} if bid.chosen_state else {}
    return BidResult.model_construct(id=bid.id, kw=kw, kvar=kvar, payment=0.0, **chosen)


def _solution(network: NetworkModel, fleet: Fleet, found: Found, status: Status, message: str) -> Solution:
    priced, prices = network.flows_of(found.states), network.prices_of(found.states)
    fleet.adopt(found.schedules, network.price_scale)
    shares = [Share(fleet, *fleet.totals())]
    flows = network.power_flow(demand_of(network, shares), priced.settings)
    in_branches = network.branch_flows(flows).entering - network.branch_flows(priced).entering
    gap = np.append(in_branches, flows.supply - priced.supply).view(float)
    history = [
        new_round(number, optimality / network.price_scale, feasibility * KW_PER_UNIT)
        for number, (optimality, feasibility) in enumerate(found.solve.residuals, start=1)
    ]
    return Solution(
        status=status,
        message=message,
        prices=prices,
        parts=price_parts(network, priced, prices[:, SUBSTATION], found.limit_costs),
        settings=priced.settings,
        shares=shares,
        balance_kw=np.abs(gap).max() * KW_PER_UNIT,
        history=history,
        rounds=len(history),
    )


def _diagnose(network: NetworkModel, options: Options, fleet: Fleet, progress: Progress) -> Solution | None:
    """IPOPT's failure proves nothing and names no place. Elastic limits show those that cannot be met, PDA the rest.

    A bid may be worth the price of breaking an elastic limit. Unless that is ruled out, all costs are left out.
    """
    for has_costs in (True, False) if options.has_hard_limits else ():
        elastic = optimise(network, "elastic", None, progress, has_costs, mu_strategy="adaptive")
        if not elastic.solve.is_optimal:
            continue
        flows = network.flows_of(elastic.states)
        if not (broken := network.limits.violations(flows.quantities, LEAST_MISS)):
            return None
        found = _solution(network, fleet, elastic, "infeasible", verdicts.unmet_limits(network, broken))
        if not has_costs or evidence.unmet_limits(network, found.shares, flows, found.prices, elastic.limit_costs):
            return found
    participants = [fleet] if network.case.bids else []
    soft = pda.solve(network, Options(), participants, network.wholesale_prices(), lambda _: None)
    return soft if soft.status == "infeasible" else None
