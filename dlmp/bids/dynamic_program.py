"""Dynamic programming for a device with one state, such as a battery's energy or a building's temperature.

The state moves as e′ = decay·e + drift + u. The cost of the control u is convex, so it is given by its supply curve:
the u that the device picks when the costate, the marginal value of the state, is y. Going forward, the curve of the
state against y is the sum of the last one and the control's, cut by the state's own limits. Going back, y changes only
where a limit binds. All curves are piecewise linear, with knots (y, amount), and flat beyond their ends, so the answer
is exact.
"""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats
from dlmp.compiled import Record, Records, clip, part, record

CONTROL_KNOTS = 9
"""The most that a battery needs: six points, the one at zero twice, and two where it starts to take turns."""
LIMIT_KNOTS = 6
"""The most that one period's limits add: both ends of the parts below, inside and above its band."""
PRICE, AMOUNT = 0, 1
LARGEST_COSTATE = 1e60
"""Dividing by the decay in every period would overflow."""
WIDENING, MOST_WIDENINGS = 5, 4
"""A trust region that binds grows by this factor. After so many tries it saves no more work, and is dropped."""

STAGE = record(
    "drift floor ceiling low high state costate amount costate_low costate_high costate_floor costate_ceiling "
    "bottom top least_jump most_jump later_low later_high",
    "knots has_trust_floor has_trust_ceiling",
)
"""One period. In: `drift`, the hard limits `floor` and `ceiling`, the soft band `low` to `high`, `knots`, and `state`
as a feasible guess or NaN.

Out: the `costate`, and the control's `amount`. The forward pass keeps the other costates for the backward one.

`dlmp.bids.active_set` keeps the state from `bottom` to `top`. There its costate may exceed what the later periods
pass back, which is from `later_low` to `later_high`, by a jump in a given range.
"""


class Program(NamedTuple):
    stages: Records
    controls: Floats
    """Each period's supply curve."""
    before: Floats
    after: Floats
    """The state's curve, before and after its limits."""


def new_program(periods: int) -> Program:
    most_knots = (CONTROL_KNOTS + LIMIT_KNOTS) * (periods + 1)
    before, after = np.empty((2, most_knots, 2))
    return Program(np.zeros(periods, STAGE), np.empty((periods, CONTROL_KNOTS, 2)), before, after)


@part
def solve_program(program: Program, initial: float, decay: float, violation_cost: float, radius: float) -> None:
    """The best controls, at `violation_cost` per unit outside the band. An infinite cost means that there is no band.

    Curves keep few knots if the search stays in a trust region of `radius` around the guess, which widens if it binds.
    """
    stages = program.stages
    if np.isnan(stages[0].state):
        radius = np.inf
    widenings = 0
    while True:
        _forward(program, initial, decay, violation_cost, radius)
        if not _backward(stages, decay, violation_cost):
            break
        widenings += 1
        radius = radius * WIDENING if widenings < MOST_WIDENINGS else np.inf
    for t in range(len(stages)):
        stages[t].amount = amount_at(program.controls[t], stages[t].knots, stages[t].costate)


@part
def amount_at(curve: Floats, knots: int, costate: float) -> float:
    k = 0
    while k < knots and curve[k, PRICE] < costate:
        k += 1
    return _amount_before(curve, knots, k, costate, 1.0)


@part
def _forward(program: Program, initial: float, decay: float, violation_cost: float, radius: float) -> None:
    before, after = program.before, program.after
    knots = _put(after, 0, 0.0, initial)
    for t in range(len(program.stages)):
        stage = program.stages[t]
        summed = _add(after, knots, decay, stage.drift, program.controls[t], stage.knots, before)
        knots = _apply_limits(before, summed, stage, violation_cost, radius, after)


@part
def _backward(stages: Records, decay: float, violation_cost: float) -> bool:
    """Sets each period's costate, and tells whether the trust region changed one."""
    costate = 0.0
    for t in range(len(stages) - 1, -1, -1):
        stage = stages[t]
        costate = clip(
            clip(costate, stage.costate_low, stage.costate_high), costate - violation_cost, costate + violation_cost
        )
        if (costate < stage.costate_floor and stage.has_trust_floor) or (
            costate > stage.costate_ceiling and stage.has_trust_ceiling
        ):
            return True
        stage.costate = clip(costate, stage.costate_floor, stage.costate_ceiling)
        costate = stage.costate * decay
    return False


@part
def _add(
    state: Floats, knots: int, decay: float, drift: float, control: Floats, control_knots: int, out: Floats
) -> int:
    """out(y) = decay·state(decay·y) + drift + control(y)."""
    i = 0 if knots > 1 else 1  # A lone knot is a flat curve, with no corner to keep.
    j = count = 0
    while i < knots or j < control_knots:
        costate = clip(state[i, PRICE] / decay, -LARGEST_COSTATE, LARGEST_COSTATE) if i < knots else np.inf
        if j < control_knots and not costate < control[j, PRICE]:
            costate = control[j, PRICE]
            amount = decay * _amount_before(state, knots, i, costate, decay) + control[j, AMOUNT]
            j += 1
        else:
            amount = decay * state[i, AMOUNT] + _amount_before(control, control_knots, j, costate, 1.0)
            i += 1
        # A curve that fell by a rounding would lose its corner when it is cut.
        count = _put(out, count, costate, max(amount + drift, out[count - 1, AMOUNT] if count else -np.inf))
    return count


@part
def _apply_limits(curve: Floats, knots: int, stage: Record, violation_cost: float, radius: float, out: Floats) -> int:
    """Cuts the curve at the hard limits, and shifts by `violation_cost` the parts that are outside a soft band."""
    least, most = curve[0, AMOUNT], curve[knots - 1, AMOUNT]
    floor, ceiling = stage.floor, stage.ceiling
    stage.has_trust_floor = stage.has_trust_ceiling = 0
    if stage.state - radius > floor:
        floor, stage.has_trust_floor = stage.state - radius, 1
    if stage.state + radius < ceiling:
        ceiling, stage.has_trust_ceiling = stage.state + radius, 1
    floor, ceiling = clip(floor, least, most), clip(ceiling, least, most)
    stage.costate_floor = costate_at(curve, knots, floor) if floor > least else -np.inf
    stage.costate_ceiling = costate_at(curve, knots, ceiling) if ceiling < most else np.inf
    stage.costate_low, stage.costate_high = -np.inf, np.inf
    if violation_cost == np.inf:
        return _copy(curve, knots, floor, ceiling, 0.0, out, 0)

    count = 0
    if floor < stage.low:
        stage.costate_low = costate_at(curve, knots, stage.low) if stage.low <= ceiling else np.inf
        count = _copy(curve, knots, floor, min(stage.low, ceiling), -violation_cost, out, count)
    if floor <= stage.high and stage.low <= ceiling:
        count = _copy(curve, knots, max(floor, stage.low), min(stage.high, ceiling), 0.0, out, count)
    if stage.high < ceiling:
        stage.costate_high = costate_at(curve, knots, stage.high) if floor <= stage.high else -np.inf
        count = _copy(curve, knots, max(floor, stage.high), ceiling, violation_cost, out, count)
    return count


@part
def _copy(curve: Floats, knots: int, low: float, high: float, shift: float, out: Floats, count: int) -> int:
    """Appends the part of a curve between two amounts."""
    count = _put(out, count, costate_at(curve, knots, low) + shift, low)
    if high > low:
        for k in range(knots):
            if low <= curve[k, AMOUNT] < high and curve[k, PRICE] + shift > out[count - 1, PRICE]:
                if count == 1 and curve[k, AMOUNT] == low:
                    count = 0  # A flat start needs only its last knot.
                count = _put(out, count, curve[k, PRICE] + shift, curve[k, AMOUNT])
        count = _put(out, count, costate_at(curve, knots, high) + shift, high)
    return count


@part
def _put(curve: Floats, count: int, costate: float, amount: float) -> int:
    curve[count, PRICE], curve[count, AMOUNT] = costate, amount
    return count + 1


@part
def _amount_before(curve: Floats, knots: int, k: int, costate: float, decay: float) -> float:
    """The amount at decay·costate, which lies between knots k − 1 and k."""
    if k == 0 or k == knots:
        return curve[max(k - 1, 0), AMOUNT]
    width = curve[k, PRICE] - curve[k - 1, PRICE]
    share = clip((decay * costate - curve[k - 1, PRICE]) / width, 0.0, 1.0) if width > 0 else 1.0
    return curve[k - 1, AMOUNT] + share * (curve[k, AMOUNT] - curve[k - 1, AMOUNT])


@part
def costate_at(curve: Floats, knots: int, amount: float) -> float:
    """The least costate at which the curve reaches an amount."""
    k = 0
    while k < knots - 1 and curve[k, AMOUNT] < amount:
        k += 1
    if k == 0 or curve[k, AMOUNT] <= amount:
        return curve[k, PRICE]
    share = (amount - curve[k - 1, AMOUNT]) / (curve[k, AMOUNT] - curve[k - 1, AMOUNT])
    return curve[k - 1, PRICE] + share * (curve[k, PRICE] - curve[k - 1, PRICE])
