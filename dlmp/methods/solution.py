"""What every method finds, and how that becomes a result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from dlmp.arrays import Floats, Ints, Pairs
from dlmp.compiled import Records
from dlmp.fields import unchecked
from dlmp.memory import collector_paused
from dlmp.methods import verdicts
from dlmp.network import walls
from dlmp.network.components import PriceParts
from dlmp.network.flow import power_flow
from dlmp.network.grid import KW_PER_UNIT, Grid
from dlmp.network.substation import supply_cost_per_hour
from dlmp.participants.exchange import Outcome, Participant
from dlmp.schema.options import Options
from dlmp.schema.result import (
    AgentResult,
    BranchResult,
    BusResult,
    Certificate,
    Components,
    Result,
    Round,
    Status,
    SubstationResult,
)

Progress = Callable[[Round], None]
LARGEST = 1e30


class Share(NamedTuple):
    """A participant and its totals, with a row for each of its buses."""

    participant: Participant
    kw: Floats
    kvar: Floats


@dataclass(frozen=True)
class Solution:
    status: Status
    message: str
    prices: Pairs
    parts: PriceParts
    substation_v: Floats
    shares: Sequence[Share]
    balance_kw: float
    history: list[Round]
    rounds: int


def demand_of(grid: Grid, shares: Sequence[Share]) -> Pairs:
    """All participants' schedules at each bus."""
    demand = np.zeros(grid.shape, dtype=complex)
    for participant, kw, kvar in shares:
        demand[:, grid.columns(participant.buses)] += (kw + 1j * kvar).T / KW_PER_UNIT
    return demand


def conclude(grid: Grid, options: Options, solution: Solution) -> Result:
    """Tells the participants the prices, and runs the power flow of their schedules. `seconds` is left at 0."""
    case, hours, prices = grid.case, grid.timeline.hours, _finite(solution.prices)
    nodes, is_carried = power_flow(grid, demand_of(grid, solution.shares), solution.substation_v)
    status, message = solution.status, solution.message
    if status == "cleared" and not is_carried.all():
        status, message = "infeasible", verdicts.collapse(grid, ~is_carried)
    elif status == "cleared" and not np.isfinite(solution.prices).all():
        status, message = "not_converged", "Some prices are not finite. Look for extreme numbers in the case."
    with collector_paused():
        outcomes, agents, absent = _finish(grid, solution.shares, prices)
        violations = verdicts.violations(grid, nodes)
        if status == "cleared" and violations:
            message += " " + verdicts.soft_violations(grid, violations)
        supply = nodes["flow"][:, 0]
        cost = supply_cost_per_hour(grid.supply, supply).sum() * hours + sum(outcome.cost for outcome in outcomes)
        regret = max((outcome.regret for outcome in outcomes), default=0.0)
        return Result.model_construct(
            name=case.name,
            currency=case.currency,
            horizon=case.horizon,
            method=options.method,
            version=version("dlmp"),
            status=status,
            message=message,
            rounds=solution.rounds,
            seconds=0.0,
            cost=float(_finite(cost)),
            penalty=0.0 if options.has_hard_limits else _penalty(grid, nodes[is_carried]),
            substation=SubstationResult(
                kw=(supply.real * KW_PER_UNIT).tolist(),
                kvar=(supply.imag * KW_PER_UNIT).tolist(),
                v_pu=np.sqrt(nodes["v"][:, 0]).tolist(),
            ),
            buses=_buses(grid, nodes, prices, solution.parts),
            branches=_branches(grid, nodes),
            bids=[bid for outcome in outcomes for bid in outcome.bids],
            agents=agents,
            absent_agents=absent,
            violations=violations,
            certificate=Certificate(balance_kw=float(_finite(solution.balance_kw)), regret=float(_finite(regret))),
            history=solution.history,
        )


def new_round(number: int, price_residual: float, balance_kw: float) -> Round:
    residuals = (value if value < LARGEST else LARGEST for value in (price_residual, balance_kw))
    return Round(round=number, price_residual=float(next(residuals)), balance_kw=float(next(residuals)))


def _finite(values: Any) -> Any:
    return values if np.isfinite(values).all() else np.nan_to_num(values, posinf=LARGEST, neginf=-LARGEST)


def _finish(grid: Grid, shares: Sequence[Share], prices: Pairs) -> tuple[list[Outcome], list[AgentResult], list[str]]:
    outcomes, agents, absent = [], [], []
    for participant, kw, kvar in shares:
        own = prices[:, grid.columns(participant.buses)].T
        outcomes.append(participant.finish(own.real.copy(), own.imag.copy()))
        if participant.agent is not None:
            payments = (own.real * kw + own.imag * kvar).sum(axis=1) * grid.timeline.hours / 1000
            totals = {"kw": kw.tolist(), "kvar": kvar.tolist(), "payment": payments.tolist()}
            agents += unchecked(AgentResult, agent=[participant.agent] * len(kw), bus=participant.buses, **totals)
            absent += [participant.agent] * outcomes[-1].absent
    return outcomes, agents, absent


def _penalty(grid: Grid, nodes: Records) -> float:
    soft = walls.soft_walls(grid)
    return float(walls.penalty_per_hour(soft, walls.exponents(grid, soft, nodes)).sum() * grid.timeline.hours)


def _series(values: Floats, columns: Ints) -> list[list[float]]:
    """Adding zero turns −0.0 into 0.0."""
    return (_finite(values).T[columns] + 0.0).tolist()


def _buses(grid: Grid, nodes: Records, prices: Pairs, parts: PriceParts) -> list[BusResult]:
    ids = [bus.id for bus in grid.case.network.buses]
    columns, named = grid.columns(ids), parts._asdict().items()
    return unchecked(
        BusResult,
        id=ids,
        price=_series(prices.real, columns),
        reactive_price=_series(prices.imag, columns),
        v_pu=_series(np.sqrt(nodes["v"]), columns),
        components=unchecked(Components, **{name: _series(part.real, columns) for name, part in named}),
        reactive_components=unchecked(Components, **{name: _series(part.imag, columns) for name, part in named}),
    )


def _branches(grid: Grid, nodes: Records) -> list[BranchResult]:
    """An open branch reads the substation's column, which holds zeros here."""
    branches, currents = grid.case.network.branches, grid.squared_currents(nodes)
    loss = grid.lines["z"] * currents * KW_PER_UNIT
    flow = nodes["flow"] * KW_PER_UNIT
    flow[:, 0] = 0
    entering = np.where(grid.is_reversed, loss - flow, flow)
    columns = np.zeros(len(branches), dtype=np.int64)
    columns[grid.branch_of[1:]] = np.arange(1, grid.shape[1])
    loadings = _series(np.sqrt(currents / grid.lines["l_max"]), columns)
    return unchecked(
        BranchResult,
        id=[branch.id for branch in branches],
        kw=_series(entering.real, columns),
        kvar=_series(entering.imag, columns),
        loss_kw=_series(loss.real, columns),
        loading=[loading if branch.rating_kva else None for branch, loading in zip(branches, loadings, strict=True)],
    )
