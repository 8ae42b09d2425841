"""Broken limits, and the messages that say where, when and what to try."""

from collections.abc import Callable

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Bools, Floats
from dlmp.errors import listing
from dlmp.network.model import Flows, NetworkModel
from dlmp.schema.result import LOADING_MARGIN, VOLTAGE_MARGIN, Status, Violation

HARD_MARGIN = 0.01
"""The share of a violation's margin by which a hard limit may be missed."""
PLACES_NAMED, PERIODS_NAMED = 8, 6
"""As many as a message can hold and still be read."""
SAFETY = 0.3
"""The residuals must fall to this share of the tolerance: a price can be somewhat further off than they are."""

Verdict = tuple[Status, str]


def soft_violations(model: NetworkModel, broken: list[Violation]) -> str:
    count = "1 limit is" if len(broken) == 1 else f"{len(broken):,} limits are"
    return f"{count} broken; the worst: {_worst_places(model, broken, 1)}."


def unmet_limits(model: NetworkModel, broken: list[Violation]) -> str:
    periods = sorted({violation.period for violation in broken})
    return (
        f"The limits cannot be met in {_periods(model, periods)}. Even at best, "
        f"{_worst_places(model, broken, PLACES_NAMED)}. "
        "Add flexible bids there, widen the limits, or clear with soft limits (pda-svc)."
    )


def unmet_by_best_responses(model: NetworkModel, broken: list[Violation]) -> str:
    periods = sorted({violation.period for violation in broken})
    return (
        f"The power flow of the bids' best responses is infeasible in {_periods(model, periods)}: "
        f"{_worst_places(model, broken, PLACES_NAMED)}. Under `--update average` the DSO's step has no demand to "
        "move. Use the default, `--update proximal`, or soft limits (pda-svc)."
    )


def no_steps(model: NetworkModel, flows: Flows) -> str:
    broken = model.limits.violations(flows.quantities, HARD_MARGIN)
    return (
        "The case clears with continuous ratios, but at none of the tap changers' steps that were tried. "
        + (f"At the last, {_worst_places(model, broken, PLACES_NAMED)}. " if broken else "")
        + "Make `ratio_step` smaller, widen the limits, or clear with soft limits (pda-svc)."
    )


def broken_hard_limits(
    model: NetworkModel,
    flows: Flows,
    has_hard_limits: bool,
    tell: Callable[[NetworkModel, list[Violation]], str] = unmet_limits,
) -> str | None:
    """What flows break of the limits that a method holds. Every method holds the compensator's."""
    if (is_short := overdrawn_compensator(model, flows)).any():
        return compensator_too_small(model, flows, is_short)
    broken = model.limits.violations(flows.quantities, HARD_MARGIN) if has_hard_limits else []
    return tell(model, broken) if broken else None


def collapse(model: NetworkModel, is_collapsed: Bools) -> str:
    return (
        f"The feeder cannot carry its load in {_periods(model, np.flatnonzero(is_collapsed).tolist())}: the voltage "
        "collapses and the power flow has no solution, so flows and voltages there are given as 0. "
        "Check the loads' and impedances' units, or reduce the load."
    )


def on_the_verge(model: NetworkModel, is_uncarried: Bools) -> str:
    return (
        f"The schedules have no power flow in {_periods(model, np.flatnonzero(is_uncarried).tolist())}, so flows and "
        "voltages there are given as 0. Bids may be worth so much that they drive the feeder to voltage collapse: "
        "clear with hard limits (pda-opt), or with a larger `penalty.k1`."
    )


def compensator_too_small(model: NetworkModel, flows: Flows, is_short: Bools) -> str:
    needed = np.abs(flows.supply[is_short].imag).max() * KW_PER_UNIT
    return (
        f"The substation's compensator is too small in {_periods(model, np.flatnonzero(is_short).tolist())}: the "
        f"feeder needs up to {needed:,.1f} kvar, and `compensator_kva` is {model.case.wholesale.compensator_kva:,g}. "
        "Raise it, or add capacitors."
    )


def overdrawn_compensator(model: NetworkModel, flows: Flows) -> Bools:
    return np.abs(flows.supply.imag) > model.supply["capacity"] * (1 + HARD_MARGIN * LOADING_MARGIN)


def worst_place(model: NetworkModel, errors: Floats) -> str:
    period, column = np.unravel_index(np.argmax(errors), errors.shape)
    return f"{model.points[int(column)]} in {model.case.horizon.label(int(period))}"


def _periods(model: NetworkModel, periods: list[int]) -> str:
    return listing(map(model.case.horizon.label, periods), most=PERIODS_NAMED)


def _worst_places(model: NetworkModel, broken: list[Violation], most: int) -> str:
    """Each place once, at its worst period."""
    worst: dict[tuple[str, str, str | None], Violation] = {}
    for violation in sorted(broken, key=_severity, reverse=True):
        worst.setdefault((violation.kind, violation.id, violation.phases), violation)
    named = [_describe(model, violation) for violation in list(worst.values())[:most]]
    rest = [f"and {len(worst) - most:,} more places break theirs"] if len(worst) > most > 1 else []
    return "; ".join(named + rest)


def _severity(violation: Violation) -> float:
    return abs(violation.value - violation.limit) / (LOADING_MARGIN if violation.kind == "overload" else VOLTAGE_MARGIN)


def _describe(model: NetworkModel, violation: Violation) -> str:
    when, excess = model.case.horizon.label(violation.period), abs(violation.value - violation.limit)
    place = f'"{violation.id}"' + (f" on {violation.phases}" if violation.phases else "")
    if violation.kind == "overload":
        return f"branch {place} is {excess:.2%} over its rating in {when}"
    side = "below" if violation.kind == "undervoltage" else "above"
    return f"bus {place} is at {violation.value:.4f} pu, {excess:.2g} {side} its limit, in {when}"
