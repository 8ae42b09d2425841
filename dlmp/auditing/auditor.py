"""The audit, step by step."""

from collections.abc import Iterator

import numpy as np

from dlmp.auditing import flows
from dlmp.auditing.findings import ROUNDING, Audit, mismatch
from dlmp.auditing.layout import layout_faults, rows_of
from dlmp.auditing.marginal_costs import LEEWAY, MarginalCosts, levels_of, read_pairs
from dlmp.auditing.participants import Participants
from dlmp.compiled import Records
from dlmp.errors import Fault
from dlmp.memory import collector_paused
from dlmp.methods import verdicts
from dlmp.network import walls
from dlmp.network.flow import power_flow
from dlmp.network.grid import Grid
from dlmp.network.substation import supply_cost_per_hour
from dlmp.schema.case import Case
from dlmp.schema.options import Options
from dlmp.schema.result import Result
from dlmp.schema.validation import validate

LEAST_TOLERANCE = 1e-6
"""Below this, the audit's own rounding would show."""


def audit(case: Case, result: Result, *, tolerance: float = 1e-3) -> Audit:
    """Checks that a result is an equilibrium of the case, trusting nothing in it. Look at `passed` and `findings`.

    `tolerance` is the price error that the result was cleared to. A result that is not `cleared` never passes.
    Raises `InputError` if the tolerance is out of range.
    """
    if not (isinstance(case, Case) and isinstance(result, Result)):
        raise TypeError("Expected a Case and a Result: use dlmp.read_case and dlmp.read_result.")
    options = validate(Options, {"method": result.method, "tolerance": tolerance})
    findings = []
    if result.status != "cleared":
        findings.append(Fault("/status", f"is {result.status}, so the result does not claim that its prices hold."))
    with np.errstate(all="ignore"), collector_paused():
        unreadable = layout_faults(case, result)
        if unreadable or result.status == "infeasible":
            return Audit(findings + unreadable, [])
        return _audit(Grid(case), result, options.has_hard_limits, max(options.tolerance, LEAST_TOLERANCE), findings)


def _audit(grid: Grid, result: Result, is_hard: bool, tolerance: float, findings: list[Fault]) -> Audit:
    """Findings come in the order of cause and effect, so the first is the likeliest to name what was changed."""
    buses = rows_of(result, "buses", grid.bus_ids)
    prices = read_pairs(buses, "price", "reactive_price")
    participants = Participants(grid, result, prices, LEEWAY * tolerance * levels_of(grid, prices))
    unbalanced = [*flows.range_faults(grid, result), *flows.balance_faults(grid, result, buses, participants.demand)]
    substation_v = np.clip(np.square(result.substation.v_pu), grid.supply["v_min"], grid.supply["v_max"])
    nodes, is_carried = power_flow(grid, participants.demand, substation_v)
    if not is_carried.all():
        collapse = Fault("/bids", verdicts.collapse(grid, ~is_carried).partition(", so flows")[0] + ".")
        return Audit([*findings, *participants.faults, *unbalanced, collapse], participants.notes)

    costs = MarginalCosts(grid, buses, nodes, is_hard, tolerance)
    mispriced = list(costs.faults(result))
    misreported = list(flows.flow_faults(grid, result, buses, nodes))
    if unbalanced or misreported:
        findings += [*participants.faults, *unbalanced, *participants.regrets, *misreported, *mispriced]
    else:
        findings += [*mispriced, *participants.faults, *participants.regrets]
    findings += flows.limit_faults(grid, result, nodes, is_hard)
    findings += _total_faults(grid, result, nodes, is_hard, participants)
    return Audit(findings, participants.notes, costs.price_gap, participants.regret)


def _total_faults(grid: Grid, result: Result, nodes: Records, is_hard: bool, bids: Participants) -> Iterator[Fault]:
    hours, soft = grid.timeline.hours, walls.soft_walls(grid)
    supply = supply_cost_per_hour(grid.supply, nodes["flow"][:, 0]) * hours
    penalty = 0.0 if is_hard else walls.penalty_per_hour(soft, walls.exponents(grid, soft, nodes)).sum() * hours
    for at, given, expected, slack in (
        ("/cost", result.cost, supply.sum() + bids.cost, ROUNDING * (1 + np.abs(supply).sum() + bids.turnover)),
        ("/penalty", result.penalty, penalty, ROUNDING + 1e-4 * penalty),
    ):
        if not abs(given - expected) <= slack:
            yield Fault(at, f"is {mismatch(given, 'the schedules give', expected)}.")
    if not result.certificate.regret >= bids.regret - ROUNDING - bids.regret_slack:
        yield Fault(
            "/certificate/regret", f"is {mismatch(result.certificate.regret, 'a bid could gain', bids.regret)}."
        )
