"""A voltage limit at its bus, or a rating at its branch.

Both are the penalties (7) of `dlmp.network.penalties`. A hard limit is held by the exponential method of multipliers
(25), with a damped shift.
"""

from math import exp, log

from dlmp.arrays import TINY
from dlmp.compiled import Record, clip, part, record
from dlmp.network.penalties import LEAST_SHIFT, exponent_at

MULTIPLIER = record("exponent shift cost quantity slope")
"""One limit in one period: its marginal `cost` at a `quantity`, and the `slope` that it tells its neighbours."""

MOST_CHANGE = 1.0
"""Of an exponent in one round. News of what others do about the same limit is still on its way."""
SHIFT_RATE = 0.1
"""The share of the way that a shift follows in one round: a limit that is slack for a moment is not forgotten."""
NEWTON_STEPS = 6
"""They solve y + eʸ = c to the last digit, from the start that is used."""


@part
def update_multiplier(penalty: Record, multiplier: Record, unpriced: float, compliance: float, is_hard: bool) -> None:
    """Finds a limit's multiplier, when the neighbours' curves say that quantity = unpriced − compliance·cost."""
    if penalty.base_cost == 0:
        return
    if is_hard:
        multiplier.shift += SHIFT_RATE * (
            clip(multiplier.exponent, LEAST_SHIFT, penalty.max_exponent) - multiplier.shift
        )
    last, exponent = multiplier.exponent, exponent_at(penalty, multiplier, unpriced)
    if exponent > penalty.negligible:
        exponent = _implicit_exponent(exponent, penalty.steepness * penalty.base_cost * compliance)
    exponent = min(exponent, max(last, penalty.critical) + MOST_CHANGE)
    multiplier.exponent = (
        max(exponent, min(last, penalty.max_exponent) - MOST_CHANGE) if last > penalty.critical else exponent
    )
    exponent = min(multiplier.exponent, penalty.max_exponent)
    multiplier.cost = penalty.base_cost * exp(exponent) if exponent > penalty.negligible else 0.0
    multiplier.quantity = unpriced - compliance * multiplier.cost
    # The tangent if the exponent has reached that of its quantity, and a gentler line the further it is held back.
    multiplier.slope = (
        multiplier.cost
        * penalty.steepness
        / (1 + abs(exponent_at(penalty, multiplier, multiplier.quantity) - exponent))
    )


@part
def cost_at(multiplier: Record, quantity: float) -> float:
    return multiplier.cost + multiplier.slope * (quantity - multiplier.quantity)


@part
def _implicit_exponent(exponent: float, gain: float) -> float:
    """Solves y + gain·eʸ = exponent, by Newton's method from above."""
    if gain < TINY:
        return exponent
    offset = log(gain)
    total = exponent + offset
    y = log(total) if total > 1 else total
    for _ in range(NEWTON_STEPS):
        rise = exp(y)
        y -= (y + rise - total) / (1 + rise)
    return y - offset
