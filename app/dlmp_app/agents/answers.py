"""Checks an agent's answer, and turns it into arrays."""

from collections.abc import Iterator

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.connections import Point
from dlmp.errors import Fault, InputError, listing
from dlmp.participants.exchange import Curves
from dlmp_app.agents.models import RoundAnswer
from dlmp_app.agents.ranges import Ranges

SERIES = Curves._fields[:-1]
ROUNDING = 1e-6


def curves_of(answer: RoundAnswer, ranges: Ranges, periods: int) -> Curves:
    """With rows in the registered order. Raises `InputError`."""
    if faults := list(_layout_faults(answer, ranges.points, periods)):
        raise InputError(faults)
    index_of = {curve.point: index for index, curve in enumerate(answer.buses)}
    places, zeros = [index_of[point] for point in ranges.points], [0.0] * periods
    arrays = {name: np.array([getattr(answer.buses[at], name) or zeros for at in places], float) for name in SERIES}
    faults = [
        Fault(
            f"/buses/{places[row]}/{name}",
            f"{ranges.points[row]}: `{name}` {problem} in period {listing(np.flatnonzero(is_wrong[row]), 6)}.",
        )
        for name, is_wrong, problem in _tests(arrays, ranges)
        for row in np.flatnonzero(is_wrong.any(axis=1))
    ]
    if faults:
        raise InputError(faults)
    return Curves._make([*arrays.values(), answer.residual])


def _layout_faults(answer: RoundAnswer, registered: list[Point], periods: int) -> Iterator[Fault]:
    missing = dict.fromkeys(registered, True)
    for index, curve in enumerate(answer.buses):
        if not missing.pop(curve.point, False):
            yield Fault(f"/buses/{index}/bus", f"{curve.point} is not registered, or is listed twice.")
        for name in SERIES:
            if (numbers := getattr(curve, name)) is not None and len(numbers) != periods:
                detail = f"`{name}` has {len(numbers)} numbers, but the horizon has {periods} periods."
                yield Fault(f"/buses/{index}/{name}", f"{curve.point}: {detail}")
    if missing:
        yield Fault("/buses", f"lacks the registered {listing(missing)}. Give a curve for each.")


def _tests(arrays: dict[str, Floats], ranges: Ranges) -> Iterator[tuple[str, Bools, str]]:
    slack = ROUNDING * (1 + ranges.size)
    for unit in ("kw", "kvar"):
        is_outside = (arrays[unit] < ranges.low[unit] - slack) | (arrays[unit] > ranges.high[unit] + slack)
        yield unit, is_outside, "is outside the registered range"
    pp, pq, qq = arrays["slope_pp"], arrays["slope_pq"], arrays["slope_qq"]
    yield "slope_pp", pp < 0, "is negative, so that demand rises with price,"
    yield "slope_qq", qq < 0, "is negative, so that demand rises with price,"
    is_saddle = pq * pq > np.abs(pp * qq) * (1 + ROUNDING)
    yield "slope_pq", is_saddle, "squared is above slope_pp·slope_qq, so that demand rises with some price,"
