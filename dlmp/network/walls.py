"""Limits as exponential walls, and how Newton's method climbs them.

A wall costs k1·w(exponent), where exponent = steepness·(quantity − limit). Newton's method does not take the
exponent straight from the quantity, which would overflow. It keeps one of its own and lets it follow by logarithms,
as circuit simulators do for diodes.

A hard limit is a very steep wall whose `shift` is moved after each round, until it pushes exactly at the limit:
the exponential method of multipliers.
"""

from math import exp, log

import numpy as np

from dlmp.arrays import Floats
from dlmp.compiled import Record, Records, part, record
from dlmp.network.components import LimitCosts
from dlmp.network.grid import Grid

HIGH, LOW, RATING = 0, 1, 2

WALL = record("limit steepness height top weight onset negligible")
"""`height` is the marginal cost at exponent 0, signed like `steepness`, and `top` the exponent where it stops rising.

`weight` turns a marginal cost into about the change that it makes in prices, relative to their scale. Below the
exponent `onset` the wall hardly bends the problem, and below `negligible` it is left out.
"""

CONTACT = record("exponent shift")
"""One wall in one period."""

HARD_TOP = 16.0
"""A hard limit whose multiplier would be e¹⁶ times the usual size counts as one that cannot be met."""
HARD_LEAST_SHIFT = -12.0
USUAL_STEEPNESS = 5000.0


def soft_walls(grid: Grid) -> Records:
    """The case's penalties: a row per bus, with columns HIGH, LOW and RATING."""
    penalty = grid.case.penalty
    k1, k2, k3 = (np.array([_own(bus.penalty, penalty, name) for bus in grid.buses]) for name in ("k1", "k2", "k3"))
    walls = _limits(grid)
    walls["steepness"] = np.column_stack([k2, -k3, penalty.k4 / grid.lines["l_max"]])
    walls["height"] = np.column_stack([k1, k1, np.full(len(k1), penalty.k1)]) * walls["steepness"]
    walls["top"] = penalty.max_exponent
    return _finished(walls)


def hard_walls(grid: Grid) -> Records:
    """Walls of the usual steepness, to be made `steeper`. Equal heights let tied limits share a multiplier evenly."""
    walls = _limits(grid)
    walls["steepness"] = USUAL_STEEPNESS * np.array([1, -1, 0.1])
    walls["steepness"][:, RATING] /= grid.lines["l_max"]
    walls["height"] = np.sign(walls["steepness"]) / walls["weight"][:, HIGH].max()
    walls["height"][:, RATING] = np.isfinite(grid.lines["l_max"]) / walls["weight"][:, RATING]
    walls["top"] = HARD_TOP
    return _finished(walls)


def steeper(walls: Records, factor: float) -> Records:
    walls = walls.copy()
    walls["steepness"] *= factor
    return _finished(walls)


def exponents(grid: Grid, walls: Records, nodes: Records) -> Floats:
    """Each wall's exponent at a state, with no shift."""
    quantities = np.stack([nodes["v"], nodes["v"], grid.squared_currents(nodes)], axis=-1)
    return walls["steepness"] * (quantities - walls["limit"])


def marginal_costs(walls: Records, exponent: Floats) -> LimitCosts:
    return by_quantity(walls["height"] * np.exp(np.clip(exponent, -200, walls["top"])))


def by_quantity(costs: Floats) -> LimitCosts:
    """Each wall's marginal cost, as those of each v and each l."""
    return LimitCosts(costs[..., HIGH] + costs[..., LOW], costs[..., RATING])


def penalty_per_hour(walls: Records, exponent: Floats) -> Floats:
    """Each period's total."""
    k1 = np.divide(walls["height"], walls["steepness"], out=np.zeros(walls.shape), where=walls["height"] != 0)
    shape = np.exp(np.clip(exponent, -200, walls["top"])) * (1 + np.maximum(exponent - walls["top"], 0))
    return (k1 * shape).sum(axis=(-2, -1))


def _own(own: object, shared: object, name: str) -> float:
    value = None if own is None else getattr(own, name)
    return getattr(shared, name) if value is None else value


def _limits(grid: Grid) -> Records:
    walls = np.zeros((len(grid.buses), 3), WALL)
    l_max, reach = grid.lines["l_max"], grid.lines["reach"]
    l_max = np.where(np.isfinite(l_max), l_max, 1.0)
    walls["limit"] = np.column_stack([[b.v_max_pu**2 for b in grid.buses], [b.v_min_pu**2 for b in grid.buses], l_max])
    by_voltage = 2 * (reach + 0.01 * reach.max() + 1e-9)
    walls["weight"] = np.column_stack([by_voltage, by_voltage, 2 * np.sqrt(l_max)]) / grid.price_scale
    return walls


def _finished(walls: Records) -> Records:
    walls["height"][0] = 0  # The substation's range is held exactly.
    with np.errstate(divide="ignore"):
        effect = np.log(np.abs(walls["height"]) * walls["weight"])
        stiffness = np.log(np.maximum(np.abs(walls["steepness"]) * np.maximum(walls["limit"], 1e-30), 1))
    walls["onset"] = np.minimum(-effect - stiffness - 1, walls["top"])
    walls["negligible"] = np.minimum(-effect - 25, np.where(walls["height"] == 0, np.inf, walls["onset"]))
    return walls


@part
def aim(wall: Record, contact: Record, quantity: float) -> float:
    """The exponent that belongs to a quantity."""
    return wall.steepness * (quantity - wall.limit) + contact.shift


@part
def push(wall: Record, contact: Record, quantity: float) -> tuple[float, float]:
    """The marginal cost at a quantity, along the tangent at the contact's exponent, and that tangent's slope."""
    if contact.exponent < wall.negligible:
        return 0.0, 0.0
    if contact.exponent > wall.top:
        return wall.height * exp(wall.top), 0.0
    cost = wall.height * exp(contact.exponent)
    return cost * (1 + aim(wall, contact, quantity) - contact.exponent), cost * wall.steepness


@part
def follow(wall: Record, contact: Record, quantity: float) -> float:
    """Moves the exponent after a step. Returns by how much the tangent was off, relative to the scale of prices."""
    last, target = contact.exponent, aim(wall, contact, quantity)
    if max(last, target) < wall.negligible:
        contact.exponent = target
        return 0.0
    error = abs(wall.height * exp(min(target, wall.top)) - push(wall, contact, quantity)[0]) * wall.weight
    if last > wall.top:
        contact.exponent = max(target, wall.top)
    elif max(last, target) <= wall.onset:
        contact.exponent = target
    else:
        # The exponent at which the wall pushes as hard as its tangent did.
        last = max(last, wall.onset)
        contact.exponent = min(target, last + log(max(1 + target - last, 0.02)))
    return error
