"""Solves a `Program` from a guess of where its state rests at a limit, which seldom changes from round to round.

Between two periods in which the state is pinned, one costate decides all others, and it must take the state from the
one limit to the other. Going back from the end, each such span is solved. It is split where its state crosses a limit,
and joined to the next where their costates do not fit. So an answer meets all conditions for an optimum, and where
this search takes long, the dynamic program takes over.
"""

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.batch import AT_LIMIT
from dlmp.bids.dynamic_program import AMOUNT, PRICE, Program, amount_at, costate_at, solve_program
from dlmp.compiled import Record, Records, clip, part

MOST_REPAIRS, MOST_STEPS = 12, 16
"""Of the spans, and in the search for one costate. They change only the time taken."""
ROUNDING = 1e-13
"""Of a state, as a share of its size."""
NUDGE = 1e-9
"""As a share of a costate: how far a step goes past a corner, to be surely beyond it."""


@part
def solve_from_guess(program: Program, initial: float, decay: float, violation_cost: float, radius: float) -> None:
    """As `solve_program`."""
    stages = program.stages
    if np.isnan(stages[0].state) or not _search(program, initial, decay, violation_cost):
        solve_program(program, initial, decay, violation_cost, radius)
    state = initial
    for t in range(len(stages)):
        state = stages[t].state = decay * state + stages[t].drift + stages[t].amount


@part
def _search(program: Program, initial: float, decay: float, violation_cost: float) -> bool:
    """Sets each period's `costate` and `amount`, or gives up."""
    stages, size, last = program.stages, 0.0, len(program.stages) - 1
    for t in range(len(stages)):
        control = program.controls[t]
        size = max(size, abs(stages[t].state), control[stages[t].knots - 1, AMOUNT] - control[0, AMOUNT])
    for t in range(len(stages)):
        state = clip(stages[t].state, stages[t].floor, stages[t].ceiling)
        _confine(stages[t], state + AT_LIMIT * size, state - AT_LIMIT * size, violation_cost)
    stages[last].later_low = stages[last].later_high = 0.0
    end, repairs = last, 0
    while end >= 0 and repairs <= MOST_REPAIRS:
        first, stage = end, stages[end]
        while first and not _is_pinned(stages[first - 1]):
            first -= 1
        start = stages[first - 1].top if first else initial
        low, high = stage.later_low + stage.least_jump, stage.later_high + stage.most_jump
        costate = low
        if _is_pinned(stage):
            least, most = _costates(program, first, end, start, decay, size)
            if not least <= most:
                return False
            if least > high or most < low or least == np.inf or most == -np.inf:
                if not _release(stage, most < low or most == -np.inf, violation_cost):
                    return False
                while end < last and not _is_pinned(stages[end]):
                    end += 1
                repairs += 1
                continue
            low, high, costate = max(low, least), min(high, most), _between(least, most)
        for t in range(end, first - 1, -1):
            stages[t].costate, stages[t].amount = costate, amount_at(program.controls[t], stages[t].knots, costate)
            jump = stages[t - 1].most_jump if t > first else 0.0
            costate, low, high = decay * costate + jump, decay * low + jump, decay * high + jump
        if _pin_worst(stages[first : end + 1], start, decay, violation_cost, ROUNDING * size):
            repairs += 1
            continue
        end = first - 1
        if first:
            stages[end].later_low, stages[end].later_high = low, high
    return end < 0


@part
def _is_pinned(stage: Record) -> bool:
    return stage.bottom == stage.top


@part
def _confine(stage: Record, above: float, below: float, violation_cost: float) -> None:
    """Between the last limit up to `above` and the first from `below` on, with the jumps of costate allowed there."""
    bottom, top = stage.floor, stage.ceiling
    for limit in (stage.low, stage.high):
        bottom = limit if bottom < limit <= above else bottom
        top = limit if below <= limit < top else top
    bottom = stage.ceiling if stage.ceiling <= above else bottom
    top = stage.floor if below <= stage.floor else max(top, bottom)
    stage.bottom, stage.top = min(bottom, top), top
    most = violation_cost if top <= stage.low else 0.0 if top <= stage.high else -violation_cost
    least = -violation_cost if bottom >= stage.high else 0.0 if bottom >= stage.low else violation_cost
    stage.most_jump = np.inf if top <= stage.floor else most
    stage.least_jump = -np.inf if bottom >= stage.ceiling else least


@part
def _release(stage: Record, is_upwards: bool, violation_cost: float) -> bool:
    """False at a hard limit."""
    beside = np.nextafter(stage.top, np.inf if is_upwards else -np.inf)
    _confine(stage, beside, beside, violation_cost)
    return not _is_pinned(stage)


@part
def _pin_worst(span: Records, state: float, decay: float, violation_cost: float, rounding: float) -> bool:
    """Pins the state that is furthest out of its range, if any is."""
    worst, furthest, limit = -1, rounding, 0.0
    for t in range(len(span)):
        stage = span[t]
        state = decay * state + stage.drift + stage.amount
        beyond = max(stage.bottom - state, state - stage.top)
        if beyond > furthest and not _is_pinned(stage):
            worst, furthest, limit = t, beyond, clip(state, stage.bottom, stage.top)
    if worst >= 0:
        _confine(span[worst], limit, limit, violation_cost)
    return worst >= 0


@part
def _between(low: float, high: float) -> float:
    if high == np.inf:
        return low + abs(low) + 1 if low > -np.inf else 0.0
    return (low + high) / 2 if low > -np.inf else high - abs(high) - 1


@part
def _costates(program: Program, first: int, end: int, start: float, decay: float, size: float) -> tuple[float, float]:
    """The range of last costates that take a span to its limit: infinite if none does, and NaN if none was found."""
    costate, rounding = _first_costate(program, first, end, start, decay, AT_LIMIT * size), ROUNDING * size
    low, high, is_past_corner = -np.inf, np.inf, False
    for _ in range(MOST_STEPS):
        gap, slope, below, above = _reach(program, first, end, start, decay, costate)
        if slope == 0 and abs(gap) <= rounding:
            return below, above
        guess, margin = costate + gap / slope, rounding / slope
        is_near = slope > 0 and below - margin <= guess <= above + margin
        # At a corner, the piece beyond may be flat, and allow many more costates.
        if is_near and (is_past_corner or below + margin < guess < above - margin):
            return guess - margin, guess + margin
        is_rising = above - guess < guess - below if is_near else gap > 0
        corner, is_past_corner = above if is_rising else below, is_near
        if abs(corner) == np.inf:
            return corner, corner
        low, high = (corner, high) if is_rising else (low, corner)
        nudge = NUDGE * (abs(corner) + abs(costate))
        costate = guess if low < guess < high and not is_near else corner + (nudge if is_rising else -nudge)
    return np.nan, np.nan


@part
def _first_costate(program: Program, first: int, end: int, start: float, decay: float, near: float) -> float:
    """The one that keeps the last control that was free as it was."""
    stages, factor, offset, costate = program.stages, 1.0, 0.0, 0.0
    for t in range(end, first - 1, -1):
        stage, control = stages[t], program.controls[t]
        amount = stage.state - stage.drift - decay * (stages[t - 1].state if t > first else start)
        is_free = control[0, AMOUNT] + near < amount < control[stage.knots - 1, AMOUNT] - near and abs(amount) > near
        if is_free or t == end:
            costate = (costate_at(control, stage.knots, amount) - offset) / factor
        if is_free or t == first:
            break
        factor, offset = decay * factor, decay * offset + stages[t - 1].most_jump
    return costate


@part
def _reach(
    program: Program, first: int, end: int, start: float, decay: float, costate: float
) -> tuple[float, float, float, float]:
    """How far a span's last state is below its limit, how fast it rises with the costate, and the nearest corners."""
    stages, own, weight, per_weight, per_decay = program.stages, costate, 1.0, 1.0, 1 / decay
    gap, slope, below, above = stages[end].top, 0.0, np.inf, np.inf
    for t in range(end, first - 1, -1):
        amount, rate, room_below, room_above = _piece(program.controls[t], stages[t].knots, own)
        gap -= weight * (amount + stages[t].drift)
        slope += weight * weight * rate
        below, above = min(below, room_below * per_weight), min(above, room_above * per_weight)
        own, weight, per_weight = decay * own + stages[t - 1].most_jump, decay * weight, per_decay * per_weight
    return gap - weight * start, slope, costate - below, costate + above


@part
def _piece(curve: Floats, knots: int, costate: float) -> tuple[float, float, float, float]:
    """A curve's amount and slope at a costate, and how far it is from there to the knots on each side."""
    k = 0
    for knot in range(knots):
        k += curve[knot, PRICE] < costate
    if k == 0:
        return curve[0, AMOUNT], 0.0, np.inf, curve[0, PRICE] - costate
    past = costate - curve[k - 1, PRICE]
    if k == knots:
        return curve[k - 1, AMOUNT], 0.0, past, np.inf
    rate = (curve[k, AMOUNT] - curve[k - 1, AMOUNT]) / (curve[k, PRICE] - curve[k - 1, PRICE])
    return curve[k - 1, AMOUNT] + rate * past, rate, past, curve[k, PRICE] - costate
