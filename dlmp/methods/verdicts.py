"""Broken limits, and the messages that say where, when and what to try."""

from collections.abc import Callable

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.compiled import Records
from dlmp.errors import listing
from dlmp.fields import unchecked
from dlmp.network.grid import KW_PER_UNIT, Grid
from dlmp.schema.result import LOADING_MARGIN, VOLTAGE_MARGIN, Status, Violation

HARD_MARGIN = 0.01
"""The share of a violation's margin by which a hard limit may be missed."""
PLACES_NAMED = 8
SAFETY = 0.3
"""The residuals must fall to this share of the tolerance: a price can be somewhat further off than they are."""

Verdict = tuple[Status, str]


def violations(grid: Grid, nodes: Records, margin: float = 1.0) -> list[Violation]:
    """By period. The substation's own range is always held, and a period with no power flow has no voltages."""
    v_pu, loading = np.sqrt(nodes["v"]), np.sqrt(grid.squared_currents(nodes) / grid.lines["l_max"])
    low, high = np.array([(bus.v_min_pu, bus.v_max_pu) for bus in grid.buses]).T
    branch_ids = ["", *(branch.id for branch in grid.branches)]
    found: list[Violation] = []
    for kind, ids, values, limits, is_broken in (
        ("undervoltage", grid.bus_ids, v_pu, low, (v_pu < low - margin * VOLTAGE_MARGIN) & (v_pu > 0)),
        ("overvoltage", grid.bus_ids, v_pu, high, v_pu > high + margin * VOLTAGE_MARGIN),
        ("overload", branch_ids, loading, np.ones(len(low)), loading > 1 + margin * LOADING_MARGIN),
    ):
        is_broken[:, 0] = False
        periods, columns = np.nonzero(is_broken)
        found += unchecked(
            Violation,
            kind=[kind] * len(periods),
            id=[ids[column] for column in columns.tolist()],
            period=periods.tolist(),
            value=values[is_broken].tolist(),
            limit=limits[columns].tolist(),
        )
    return sorted(found, key=lambda violation: violation.period)


def soft_violations(grid: Grid, broken: list[Violation]) -> str:
    count = "1 limit is" if len(broken) == 1 else f"{len(broken):,} limits are"
    return f"{count} broken; the worst: {_worst_places(grid, broken, 1)}."


def unmet_limits(grid: Grid, broken: list[Violation]) -> str:
    periods = sorted({violation.period for violation in broken})
    return (
        f"The limits cannot be met in {_periods(grid, periods)}. Even at best, "
        f"{_worst_places(grid, broken, PLACES_NAMED)}. "
        "Add flexible bids there, widen the limits, or clear with soft limits (pda-svc)."
    )


def unmet_by_best_responses(grid: Grid, broken: list[Violation]) -> str:
    periods = sorted({violation.period for violation in broken})
    return (
        f"The power flow of the bids' best responses is infeasible in {_periods(grid, periods)}: "
        f"{_worst_places(grid, broken, PLACES_NAMED)}. Under `--update average` the DSO's step has no demand to "
        "move. Use the default, `--update proximal`, or soft limits (pda-svc)."
    )


def broken_hard_limits(
    grid: Grid, flows: Records, has_hard_limits: bool, tell: Callable[[Grid, list[Violation]], str] = unmet_limits
) -> str | None:
    """What flows break of the limits that a method holds. Every method holds the compensator's."""
    if (is_short := overdrawn_compensator(grid, flows)).any():
        return compensator_too_small(grid, flows, is_short)
    broken = violations(grid, flows, HARD_MARGIN) if has_hard_limits else []
    return tell(grid, broken) if broken else None


def collapse(grid: Grid, is_collapsed: Bools) -> str:
    return (
        f"The feeder cannot carry its load in {_periods(grid, np.flatnonzero(is_collapsed).tolist())}: the voltage "
        "collapses and the power flow has no solution, so flows and voltages there are given as 0. "
        "Check the loads' and impedances' units, or reduce the load."
    )


def compensator_too_small(grid: Grid, nodes: Records, is_short: Bools) -> str:
    needed = np.abs(nodes["flow"][is_short, 0].imag).max() * KW_PER_UNIT
    return (
        f"The substation's compensator is too small in {_periods(grid, np.flatnonzero(is_short).tolist())}: the "
        f"feeder needs up to {needed:,.1f} kvar, and `compensator_kva` is {grid.case.wholesale.compensator_kva:,g}. "
        "Raise it, or add capacitors."
    )


def overdrawn_compensator(grid: Grid, nodes: Records) -> Bools:
    return np.abs(nodes["flow"][:, 0].imag) > grid.supply["capacity"] * (1 + HARD_MARGIN * LOADING_MARGIN)


def worst_place(grid: Grid, errors: Floats) -> str:
    period, column = np.unravel_index(np.argmax(errors), errors.shape)
    return f'bus "{grid.bus_ids[column]}" in {grid.case.horizon.label(int(period))}'


def _periods(grid: Grid, periods: list[int]) -> str:
    return listing(map(grid.case.horizon.label, periods), most=6)


def _worst_places(grid: Grid, broken: list[Violation], most: int) -> str:
    """Each place once, at its worst period."""
    worst: dict[tuple[str, str], Violation] = {}
    for violation in sorted(broken, key=_severity, reverse=True):
        worst.setdefault((violation.kind, violation.id), violation)
    named = [_describe(grid, violation) for violation in list(worst.values())[:most]]
    rest = [f"and {len(worst) - most:,} more places break theirs"] if len(worst) > most > 1 else []
    return "; ".join(named + rest)


def _severity(violation: Violation) -> float:
    return abs(violation.value - violation.limit) / (LOADING_MARGIN if violation.kind == "overload" else VOLTAGE_MARGIN)


def _describe(grid: Grid, violation: Violation) -> str:
    when, excess = grid.case.horizon.label(violation.period), abs(violation.value - violation.limit)
    if violation.kind == "overload":
        return f'branch "{violation.id}" is {excess:.2%} over its rating in {when}'
    side = "below" if violation.kind == "undervoltage" else "above"
    return f'bus "{violation.id}" is at {violation.value:.4f} pu, {excess:.2g} {side} its limit, in {when}'
