"""What every method finds, and how that becomes a result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats, Pairs
from dlmp.fields import unchecked
from dlmp.memory import collector_paused
from dlmp.methods import verdicts
from dlmp.network.components import PriceParts
from dlmp.network.model import Flows, NetworkModel
from dlmp.network.penalties import penalty_per_hour, soft_penalties
from dlmp.network.results import LARGEST, branch_results, bus_results, finite, substation_result
from dlmp.network.substation import supply_cost_per_hour
from dlmp.participants.exchange import Outcome, Participant
from dlmp.schema.options import Options
from dlmp.schema.result import AgentResult, Certificate, Result, Round, Status

Progress = Callable[[Round], None]


class Share(NamedTuple):
    """A participant and its totals, with a row for each of its points."""

    participant: Participant
    kw: Floats
    kvar: Floats


@dataclass(frozen=True)
class Solution:
    status: Status
    message: str
    prices: Pairs
    parts: PriceParts
    settings: Floats
    """Of the network's controls."""
    shares: Sequence[Share]
    balance_kw: float
    history: list[Round]
    rounds: int


def demand_of(model: NetworkModel, shares: Sequence[Share]) -> Pairs:
    """All participants' schedules at each point."""
    demand = np.zeros(model.shape, dtype=complex)
    for participant, kw, kvar in shares:
        demand[:, model.columns(participant.points)] += (kw + 1j * kvar).T / KW_PER_UNIT
    return demand


def conclude(model: NetworkModel, options: Options, solution: Solution) -> Result:
    """Tells the participants the prices, and runs the power flow of their schedules. `seconds` is left at 0."""
    case, hours, prices = model.case, model.timeline.hours, finite(solution.prices)
    flows = model.power_flow(demand_of(model, solution.shares), solution.settings)
    status, message = solution.status, solution.message
    if status == "cleared" and not flows.is_solved.all():
        status, message = "not_converged", verdicts.on_the_verge(model, ~flows.is_solved)
    elif status == "cleared" and not np.isfinite(solution.prices).all():
        status, message = "not_converged", "Some prices are not finite. Look for extreme numbers in the case."
    with collector_paused():
        outcomes, agents, absent = _finish(model, solution.shares, prices)
        violations = model.limits.violations(flows.quantities)
        if status == "cleared" and violations:
            message += " " + verdicts.soft_violations(model, violations)
        cost = supply_cost_per_hour(model.supply, flows.supply).sum() * hours + sum(each.cost for each in outcomes)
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
            cost=float(finite(cost)),
            penalty=0.0 if options.has_hard_limits else _penalty(model, flows),
            substation=substation_result(flows),
            buses=bus_results(model, flows, prices, solution.parts),
            branches=branch_results(model, flows, solution.settings),
            bids=[bid for outcome in outcomes for bid in outcome.bids],
            agents=agents,
            absent_agents=absent,
            violations=violations,
            certificate=Certificate(balance_kw=float(finite(solution.balance_kw)), regret=float(finite(regret))),
            history=solution.history,
        )


def new_round(number: int, price_residual: float, balance_kw: float) -> Round:
    residuals = (value if value < LARGEST else LARGEST for value in (price_residual, balance_kw))
    return Round(round=number, price_residual=float(next(residuals)), balance_kw=float(next(residuals)))


def _finish(
    model: NetworkModel, shares: Sequence[Share], prices: Pairs
) -> tuple[list[Outcome], list[AgentResult], list[str]]:
    outcomes, agents, absent = [], [], []
    for participant, kw, kvar in shares:
        own = prices[:, model.columns(participant.points)].T
        outcomes.append(participant.finish(own.real.copy(), own.imag.copy()))
        if participant.agent is not None:
            payments = (own.real * kw + own.imag * kvar).sum(axis=1) * model.timeline.hours / 1000
            totals = {"kw": kw.tolist(), "kvar": kvar.tolist(), "payment": payments.tolist()}
            buses, phases = zip(*participant.points, strict=True)
            agents += unchecked(AgentResult, agent=[participant.agent] * len(kw), bus=buses, phases=phases, **totals)
            absent += [participant.agent] * outcomes[-1].absent
    return outcomes, agents, absent


def _penalty(model: NetworkModel, flows: Flows) -> float:
    return float(
        penalty_per_hour(soft_penalties(model), flows.quantities[flows.is_solved]).sum() * model.timeline.hours
    )
