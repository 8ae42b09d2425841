"""The audit, step by step."""

from collections.abc import Iterator

import numpy as np

from dlmp.auditing import flows
from dlmp.auditing.circuit import Circuit
from dlmp.auditing.controls import Controls
from dlmp.auditing.findings import ROUNDING, Audit, mismatch
from dlmp.auditing.flows import PowerFlow
from dlmp.auditing.layout import layout_faults, rows_at
from dlmp.auditing.marginal_costs import LEEWAY, MarginalCosts, mean_faults, read_pairs
from dlmp.auditing.participants import Participants
from dlmp.auditing.shortage import shortage_faults
from dlmp.auditing.wholesale import Tariff
from dlmp.connections import Point
from dlmp.errors import Fault
from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp.schema.options import Options
from dlmp.schema.result import Result
from dlmp.schema.size import AUDITING, Size
from dlmp.schema.validation import validate

LEAST_TOLERANCE = 1e-6
"""Below this, the audit's own rounding would show."""
PENALTY_ROUNDING = 1e-4
"""As a share of the penalty, whose steepness multiplies the rounding of the voltages."""


def audit(case: Case, result: Result, *, tolerance: float = 1e-3) -> Audit:
    """Checks that a result is an equilibrium of the case, trusting nothing in it. Look at `passed` and `findings`.

    `tolerance` is the price error that the result was cleared to. A result that is not `cleared` never passes.
    Raises `InputError` if the tolerance is out of range, or there is too little memory.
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
        Size.of(case).require_memory(AUDITING)
        return _audit(case, result, options.has_hard_limits, max(options.tolerance, LEAST_TOLERANCE), findings)


def _audit(case: Case, result: Result, is_hard: bool, tolerance: float, findings: list[Fault]) -> Audit:
    """Findings come in the order of cause and effect, so the first is the likeliest to name what was changed."""
    circuit = Circuit(case, (Point(bus.id, name) for bus in result.buses for name in bus.phases or ()))
    tariff, controls, wiring = Tariff(circuit), Controls(circuit, result), circuit.wiring
    connections = rows_at(result, wiring.connections)
    prices = read_pairs(rows_at(result, wiring.points), "price", "reactive_price")
    bids = Participants(circuit, result, prices, LEEWAY * tolerance * tariff.error_scales(prices), tariff.price_scale)
    notes = bids.notes + controls.notes()
    unbalanced = [
        *controls.range_faults(),
        *flows.balance_faults(circuit, controls, result, connections, bids.demand_kva),
    ]
    flow = PowerFlow(circuit, controls, bids.demand_kva)
    if collapse := flow.collapse():
        return Audit([*findings, *bids.faults, *unbalanced, collapse], notes)

    costs = MarginalCosts(flow, tariff, connections, is_hard, tolerance)
    mispriced = list(costs.faults())
    if wiring.has_phases:
        whole = slice(len(wiring.buses))
        mispriced += mean_faults(
            rows_at(result, wiring.points[whole]), connections, wiring.shares[whole], tariff.price_scale
        )
    misreported = list(flows.flow_faults(flow, result, connections))
    if unbalanced or misreported:
        findings += [*bids.faults, *unbalanced, *bids.regrets, *misreported, *mispriced]
    else:
        findings += [*mispriced, *bids.faults, *bids.regrets]
    findings += flows.limit_faults(flow, result, is_hard)
    findings += _total_faults(flow, tariff, result, is_hard, bids)
    findings += shortage_faults(case, result)
    return Audit(findings, notes, costs.price_gap, bids.regret)


def _total_faults(
    flow: PowerFlow, tariff: Tariff, result: Result, is_hard: bool, bids: Participants
) -> Iterator[Fault]:
    hours = result.horizon.hours
    supply = tariff.cost_per_hour(flow.supply) * hours
    penalty = 0.0 if is_hard else flow.limits.penalty_per_hour(flow.states) * hours
    for at, given, expected, slack in (
        ("/cost", result.cost, supply.sum() + bids.cost, ROUNDING * (1 + np.abs(supply).sum() + bids.turnover)),
        ("/penalty", result.penalty, penalty, ROUNDING + PENALTY_ROUNDING * penalty),
    ):
        if not abs(given - expected) <= slack:
            yield Fault(at, f"is {mismatch(given, 'the schedules give', expected)}.")
    if not result.certificate.regret >= bids.regret - ROUNDING - bids.regret_slack:
        yield Fault(
            "/certificate/regret", f"is {mismatch(result.certificate.regret, 'a bid could gain', bids.regret)}."
        )
