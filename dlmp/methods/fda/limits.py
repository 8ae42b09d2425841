"""A voltage limit at its bus, or a rating at its branch.

Both are the walls of `dlmp.network.walls`. A hard limit shifts its wall until it pushes exactly at the limit,
which is the exponential method of multipliers.
"""

from math import exp, log

from dlmp.compiled import Record, clip, part, record
from dlmp.network.walls import HARD_LEAST_SHIFT, aim

PUSH = record("exponent shift cost quantity slope")
"""One wall in one period: its marginal `cost` at a `quantity`, and the `slope` that it tells its neighbours."""

MOST_CHANGE = 1.0
"""Of an exponent in one round. News of what others do about the same limit is still on its way."""
SHIFT_RATE = 0.1
"""The share of the way that a shift follows in one round: a limit that is slack for a moment is not forgotten."""


@part
def press(wall: Record, push: Record, free: float, give: float, is_hard: bool) -> None:
    """Finds how hard a wall pushes, when the neighbours' curves say that quantity = free − give·cost."""
    if wall.height == 0:
        return
    if is_hard:
        push.shift += SHIFT_RATE * (clip(push.exponent, HARD_LEAST_SHIFT, wall.top) - push.shift)
    last, exponent = push.exponent, aim(wall, push, free)
    if exponent > wall.negligible:
        exponent = _relieved(exponent, wall.steepness * wall.height * give)
    exponent = min(exponent, max(last, wall.onset) + MOST_CHANGE)
    push.exponent = max(exponent, min(last, wall.top) - MOST_CHANGE) if last > wall.onset else exponent
    exponent = min(push.exponent, wall.top)
    push.cost = wall.height * exp(exponent) if exponent > wall.negligible else 0.0
    push.quantity = free - give * push.cost
    # The tangent where the wall has got to its quantity, and a gentler line the further it is held back from there.
    push.slope = push.cost * wall.steepness / (1 + abs(aim(wall, push, push.quantity) - exponent))


@part
def cost_at(push: Record, quantity: float) -> float:
    return push.cost + push.slope * (quantity - push.quantity)


@part
def _relieved(exponent: float, relief: float) -> float:
    """Solves y + relief·eʸ = exponent, by Newton's method from above."""
    if relief < 1e-300:
        return exponent
    offset = log(relief)
    total = exponent + offset
    y = log(total) if total > 1 else total
    for _ in range(6):
        rise = exp(y)
        y -= (y + rise - total) / (1 + rise)
    return y - offset
