"""Limits as exponential penalties (7), and how Newton's method follows their multipliers.

A limit's multiplier is base_cost·exp(exponent). Newton's method does not take the exponent straight from the
quantity, which would overflow. It keeps one of its own, and limits its step as circuit simulators do for diodes (24).

A hard limit is a steep penalty whose `shift` is updated after each round, until the quantity rests at its bound:
the exponential method of multipliers (25).
"""

from math import exp, log

import numpy as np

from dlmp.arrays import Floats
from dlmp.compiled import Record, Records, part, record
from dlmp.network.limits import OVERLOAD, OVERVOLTAGE
from dlmp.network.model import NetworkModel

PENALTY = record("bound steepness base_cost max_exponent price_effect critical negligible")
"""One limit. `base_cost` is its multiplier at an exponent of 0, signed like `steepness`.

`price_effect` turns a multiplier into about the change that it makes in prices, relative to their scale. Below the
exponent `critical` the penalty adds little curvature, and below `negligible` it is left out.
"""

MULTIPLIER = record("exponent shift")
"""One limit in one period."""

USUAL_STEEPNESS, USUAL_RATING_STEEPNESS = 5000.0, 500.0
"""The format's default k2 and k4. Newton's method copes with them from a flat start, so hard limits begin there."""
FIRST_CAP = 16.0
"""A hard limit's multiplier is capped at e¹⁶ times its base, or prices of ten million times their scale. Few bids are
worth that, and the schedules keep half of their digits."""
CAP_RISE, HIGHEST_CAP = 5.0, 66.0
"""Where a bid is worth more, the cap rises in steps, each a dozen rounds' climb, to beyond any value in a case."""
LEAST_SHIFT = -12.0
"""A slack limit keeps a multiplier that moves prices by under 0.001%, from which it can come back in a few rounds."""
NEGLIGIBLE_EFFECT = -25.0
"""The logarithm of a relative change in prices that is far below the finest tolerance."""
UNDERFLOW = -200.0
"""Exponents are cut off here, since subnormal numbers are slow."""
LARGEST_FALL = 0.02
"""A multiplier keeps at least this share of itself in one step, also where its tangent passes zero."""


def soft_penalties(model: NetworkModel) -> Records:
    """The case's own."""
    limits, shared = model.limits, model.case.penalty
    k1 = np.full(len(limits.ids), shared.k1)
    steepness = np.array([shared.k2, shared.k3, shared.k4])[limits.kind]
    own = {bus.id: bus.penalty for bus in model.case.network.buses if bus.penalty}
    for index in np.flatnonzero(limits.kind != OVERLOAD).tolist() if own else ():
        if penalty := own.get(limits.ids[index]):
            k1[index] = shared.k1 if penalty.k1 is None else penalty.k1
            steepness[index] = (penalty.k2 if limits.kind[index] == OVERVOLTAGE else penalty.k3) or steepness[index]
    penalties = _penalties(model, steepness, shared.max_exponent)
    penalties["base_cost"] = k1 * limits.penalty_share * penalties["steepness"]
    return _with_thresholds(penalties)


def hard_penalties(model: NetworkModel) -> Records:
    """Of the usual steepness, to be made `steeper`. Equal base costs let tied voltages share a multiplier evenly."""
    is_rating = model.limits.kind == OVERLOAD
    penalties = _penalties(model, np.where(is_rating, USUAL_RATING_STEEPNESS, USUAL_STEEPNESS), FIRST_CAP)
    effect = penalties["price_effect"]
    penalties["base_cost"] = model.limits.sign / np.where(is_rating, effect, effect[~is_rating].max(initial=0))
    return _with_thresholds(penalties)


def steeper(penalties: Records, factor: float) -> Records:
    penalties = penalties.copy()
    penalties["steepness"] *= factor
    return _with_thresholds(penalties)


def exponents(penalties: Records, quantities: Floats) -> Floats:
    """With no shift."""
    return penalties["steepness"] * (quantities - penalties["bound"])


def marginal_costs(penalties: Records, exponent: Floats) -> Floats:
    """Of each limit's quantity."""
    return penalties["base_cost"] * np.exp(np.clip(exponent, UNDERFLOW, penalties["max_exponent"]))


def penalty_per_hour(penalties: Records, quantities: Floats) -> Floats:
    """(7), in total for each period."""
    exponent = exponents(penalties, quantities)
    beyond = np.maximum(exponent - penalties["max_exponent"], 0)
    return (marginal_costs(penalties, exponent) / penalties["steepness"] * (1 + beyond)).sum(axis=-1)


def _penalties(model: NetworkModel, steepness: Floats, max_exponent: float) -> Records:
    limits = model.limits
    penalties = np.zeros(len(limits.ids), PENALTY)
    penalties["bound"], penalties["max_exponent"] = limits.bounds(), max_exponent
    penalties["steepness"] = limits.sign * steepness / limits.base
    penalties["price_effect"] = limits.sensitivity / model.price_scale
    return penalties


def _with_thresholds(penalties: Records) -> Records:
    with np.errstate(divide="ignore"):
        effect = np.log(np.abs(penalties["base_cost"]) * penalties["price_effect"])
    stiffness = np.log(np.maximum(np.abs(penalties["steepness"]) * penalties["bound"], 1))
    penalties["critical"] = np.minimum(-effect - stiffness - 1, penalties["max_exponent"])
    negligible = np.minimum(NEGLIGIBLE_EFFECT - effect, penalties["critical"])
    penalties["negligible"] = np.where(penalties["base_cost"] == 0, np.inf, negligible)
    return penalties


@part
def exponent_at(penalty: Record, multiplier: Record, quantity: float) -> float:
    return penalty.steepness * (quantity - penalty.bound) + multiplier.shift


@part
def start_multiplier(penalty: Record, multiplier: Record, quantity: float) -> None:
    multiplier.exponent = min(exponent_at(penalty, multiplier, quantity), penalty.critical)


@part
def linearised(penalty: Record, multiplier: Record, quantity: float) -> tuple[float, float]:
    """(15): the multiplier at a quantity, along the tangent at its present exponent, and that tangent's slope."""
    if multiplier.exponent < penalty.negligible:
        return 0.0, 0.0
    if multiplier.exponent > penalty.max_exponent:
        return penalty.base_cost * exp(penalty.max_exponent), 0.0
    cost = penalty.base_cost * exp(multiplier.exponent)
    return cost * (1 + exponent_at(penalty, multiplier, quantity) - multiplier.exponent), cost * penalty.steepness


@part
def step_multiplier(penalty: Record, multiplier: Record, quantity: float) -> float:
    """(24): moves the exponent after a step. Returns how far off the tangent was, relative to the scale of prices."""
    last, target = multiplier.exponent, exponent_at(penalty, multiplier, quantity)
    if max(last, target) < penalty.negligible:
        multiplier.exponent = target
        return 0.0
    exact = penalty.base_cost * exp(min(target, penalty.max_exponent))
    error = abs(exact - linearised(penalty, multiplier, quantity)[0]) * penalty.price_effect
    if last > penalty.max_exponent:
        multiplier.exponent = max(target, penalty.max_exponent)
    elif max(last, target) <= penalty.critical:
        multiplier.exponent = target
    else:
        last = max(last, penalty.critical)
        multiplier.exponent = min(target, last + log(max(1 + target - last, LARGEST_FALL)))
    return error
