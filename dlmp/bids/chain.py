"""Dynamic programming for a device with one state, such as a battery's energy or a building's temperature.

The state moves as e′ = decay·e + drift + u. The cost of the control u is convex, so it is given by its supply curve:
the u that the device picks when a unit of state is worth y. Going forward, the curve of the state against y is the
sum of the last one and the control's, bent by the state's own limits. Going back, y changes only where a limit bent
it. All curves are piecewise linear, with knots (y, amount), and flat beyond their ends, so the answer is exact.
"""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats
from dlmp.compiled import Record, Records, clip, part, record

CONTROL_KNOTS = 9
WORTH, AMOUNT = 0, 1
FARTHEST = 1e30

LINK = record("drift low high state worth worth_low worth_high worth_floor worth_ceiling", "knots fenced")
"""One period. In: `drift`, the band `low` to `high`, `knots`, and `state` as a feasible guess or NaN.

Out: `state`, and the `worth` of a unit of it. The rest is kept from the forward pass for the backward one.
"""


class Chain(NamedTuple):
    links: Records
    controls: Floats
    """Each period's supply curve."""
    before: Floats
    after: Floats
    """The state's curve, before and after its limits."""


def new_chain(periods: int) -> Chain:
    most_knots = (CONTROL_KNOTS + 6) * (periods + 1)
    before, after = np.empty((2, most_knots, 2))
    return Chain(np.zeros(periods, LINK), np.empty((periods, CONTROL_KNOTS, 2)), before, after)


@part
def solve_chain(chain: Chain, initial: float, decay: float, breach_cost: float, fence: float) -> None:
    """The best states, at `breach_cost` per unit outside the band. An infinite cost makes the band hard.

    Curves keep few knots if the search stays within `fence` of the guess. It widens until no fence is touched.
    """
    links = chain.links
    if np.isnan(links[0].state):
        fence = np.inf
    widenings = 0
    while True:
        _forward(chain, initial, decay, breach_cost, fence)
        if not _backward(links, decay, breach_cost):
            break
        widenings += 1
        fence = fence * 5 if widenings < 4 else np.inf
    state = initial
    for t in range(len(links)):
        link = links[t]
        state = decay * state + link.drift + amount_at(chain.controls[t], link.knots, link.worth)
        link.state = state


@part
def amount_at(curve: Floats, knots: int, worth: float) -> float:
    k = 0
    while k < knots and curve[k, WORTH] < worth:
        k += 1
    return _amount_before(curve, knots, k, worth, 1.0)


@part
def _forward(chain: Chain, initial: float, decay: float, breach_cost: float, fence: float) -> None:
    before, after = chain.before, chain.after
    knots = _put(after, 0, 0.0, initial)
    for t in range(len(chain.links)):
        link = chain.links[t]
        summed = _add(after, knots, decay, link.drift, chain.controls[t], link.knots, before)
        knots = _bend(before, summed, link, breach_cost, fence, after)


@part
def _backward(links: Records, decay: float, breach_cost: float) -> bool:
    """Sets each period's worth, and tells whether a fence changed it."""
    worth = 0.0
    for t in range(len(links) - 1, -1, -1):
        link = links[t]
        worth = clip(clip(worth, link.worth_low, link.worth_high), worth - breach_cost, worth + breach_cost)
        if (worth < link.worth_floor and link.fenced & 1) or (worth > link.worth_ceiling and link.fenced & 2):
            return True
        link.worth = clip(worth, link.worth_floor, link.worth_ceiling)
        worth = link.worth * decay
    return False


@part
def _add(
    state: Floats, knots: int, decay: float, drift: float, control: Floats, control_knots: int, out: Floats
) -> int:
    """out(y) = decay·state(decay·y) + drift + control(y)."""
    i = 0 if knots > 1 else 1  # A lone knot is a flat curve, with no corner to keep.
    j = count = 0
    while i < knots or j < control_knots:
        worth = clip(state[i, WORTH] / decay, -FARTHEST, FARTHEST) if i < knots else np.inf
        if j < control_knots and not worth < control[j, WORTH]:
            worth = control[j, WORTH]
            amount = decay * _amount_before(state, knots, i, worth, decay) + control[j, AMOUNT]
            j += 1
        else:
            amount = decay * state[i, AMOUNT] + _amount_before(control, control_knots, j, worth, 1.0)
            i += 1
        # A curve that fell by a rounding would lose its corner when it is cut.
        count = _put(out, count, worth, max(amount + drift, out[count - 1, AMOUNT] if count else -np.inf))
    return count


@part
def _bend(curve: Floats, knots: int, link: Record, breach_cost: float, fence: float, out: Floats) -> int:
    """Cuts the curve at the hard limits, and shifts by `breach_cost` the parts that are outside a soft band."""
    least, most = curve[0, AMOUNT], curve[knots - 1, AMOUNT]
    floor, ceiling = (link.low, link.high) if breach_cost == np.inf else (-np.inf, np.inf)
    link.fenced = 0
    if link.state - fence > floor:
        floor, link.fenced = link.state - fence, 1
    if link.state + fence < ceiling:
        ceiling, link.fenced = link.state + fence, link.fenced | 2
    floor, ceiling = clip(floor, least, most), clip(ceiling, least, most)
    link.worth_floor = _worth_at(curve, knots, floor) if floor > least else -np.inf
    link.worth_ceiling = _worth_at(curve, knots, ceiling) if ceiling < most else np.inf
    link.worth_low, link.worth_high = -np.inf, np.inf
    if breach_cost == np.inf:
        return _copy(curve, knots, floor, ceiling, 0.0, out, 0)

    count = 0
    if floor < link.low:
        link.worth_low = _worth_at(curve, knots, link.low) if link.low <= ceiling else np.inf
        count = _copy(curve, knots, floor, min(link.low, ceiling), -breach_cost, out, count)
    if floor <= link.high and link.low <= ceiling:
        count = _copy(curve, knots, max(floor, link.low), min(link.high, ceiling), 0.0, out, count)
    if link.high < ceiling:
        link.worth_high = _worth_at(curve, knots, link.high) if floor <= link.high else -np.inf
        count = _copy(curve, knots, max(floor, link.high), ceiling, breach_cost, out, count)
    return count


@part
def _copy(curve: Floats, knots: int, low: float, high: float, shift: float, out: Floats, count: int) -> int:
    """Appends the part of a curve between two amounts."""
    count = _put(out, count, _worth_at(curve, knots, low) + shift, low)
    if high > low:
        for k in range(knots):
            if low <= curve[k, AMOUNT] < high and curve[k, WORTH] + shift > out[count - 1, WORTH]:
                if count == 1 and curve[k, AMOUNT] == low:
                    count = 0  # A flat start needs only its last knot.
                count = _put(out, count, curve[k, WORTH] + shift, curve[k, AMOUNT])
        count = _put(out, count, _worth_at(curve, knots, high) + shift, high)
    return count


@part
def _put(curve: Floats, count: int, worth: float, amount: float) -> int:
    curve[count, WORTH], curve[count, AMOUNT] = worth, amount
    return count + 1


@part
def _amount_before(curve: Floats, knots: int, k: int, worth: float, decay: float) -> float:
    """The amount at decay·worth, which lies between knots k − 1 and k."""
    if k == 0 or k == knots:
        return curve[max(k - 1, 0), AMOUNT]
    width = curve[k, WORTH] - curve[k - 1, WORTH]
    share = clip((decay * worth - curve[k - 1, WORTH]) / width, 0.0, 1.0) if width > 0 else 1.0
    return curve[k - 1, AMOUNT] + share * (curve[k, AMOUNT] - curve[k - 1, AMOUNT])


@part
def _worth_at(curve: Floats, knots: int, amount: float) -> float:
    """The least worth at which the curve reaches an amount."""
    k = 0
    while k < knots - 1 and curve[k, AMOUNT] < amount:
        k += 1
    if k == 0 or curve[k, AMOUNT] <= amount:
        return curve[k, WORTH]
    share = (amount - curve[k - 1, AMOUNT]) / (curve[k, AMOUNT] - curve[k - 1, AMOUNT])
    return curve[k - 1, WORTH] + share * (curve[k, WORTH] - curve[k - 1, WORTH])
