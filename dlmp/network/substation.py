"""The root of a Newton step: the substation's voltage within its range, and the compensator's price."""

from math import asinh, sinh, tanh

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.compiled import Record, Records, clip, part
from dlmp.network.algebra import dot, largest

HIGHEST_MARKUP = 1e7
"""Relative to the scale of prices. Where even this leaves |Q| above the compensator's size, nothing can help."""
LEAST_OPPORTUNITY = 1e-7
"""Relative likewise. It keeps the markup a smooth function of Q when the opportunity price is zero."""
WALL_STEEPNESS = 1000.0
INDIFFERENT = 1e-8
"""A gain of this share of the feeder's bill does not move the voltage, which would wander at a price of zero."""


def supply_cost_per_hour(supply: Records, flow: Pairs) -> Floats:
    """Wholesale purchases and the compensator's opportunity cost, in each period."""
    capacity = np.where(np.isfinite(supply["capacity"]), supply["capacity"], 0.0)
    given_up = capacity - np.sqrt(np.maximum(capacity**2 - flow.imag**2, 0))
    return (supply["price"] * flow.conj()).real + supply["opportunity_price"] * given_up


def is_at_highest_markup(nodes: Records, price_scale: float) -> bool:
    """Whether the compensator's price is so high in some period that it counts as too small."""
    return bool(np.abs(nodes["price"][:, 0].imag).max() > price_scale * HIGHEST_MARKUP / 2)


def supply_price_at(supply: Records, solved: Records, flow: Pairs, price_scale: float) -> Pairs:
    """The substation's prices, followed from a solved state to a nearby flow."""
    share = solved["flow"].imag / supply["capacity"]
    rise = supply["opportunity_price"] / np.maximum(1 - share**2, 1e-12) ** 1.5
    markup = np.abs(solved["price"].imag - supply["price"].imag)
    is_full = np.abs(share) > 0.999
    rise = np.where(is_full, np.minimum(rise + markup * WALL_STEEPNESS, WALL_STEEPNESS * (markup + price_scale)), rise)
    return solved["price"] + 1j * rise * (flow - solved["flow"]).imag / supply["capacity"]


@part
def substation_step(supply: Record, node: Record, feeder: Record, price_scale: float) -> tuple[float, complex]:
    """The steps of v and of the prices at which supply meets the whole feeder's linear model.

    With a markup of opportunity·sinh(a) on the reactive price, the compensator gives capacity·tanh(a).
    """
    price_step = supply.price - node.price
    if supply.capacity < np.inf:
        opportunity = max(supply.opportunity_price, LEAST_OPPORTUNITY * price_scale)
        high = asinh(HIGHEST_MARKUP * price_scale / opportunity)
        low = -high
        for _ in range(56):
            middle = (low + high) / 2
            step = price_step + 1j * opportunity * sinh(middle)
            v_step = _v_step(supply, node, feeder, step, price_scale)
            wanted = feeder.load.imag + feeder.load_by_v.imag * v_step - dot(feeder.by_reactive_price, step)
            low, high = (middle, high) if wanted > supply.capacity * tanh(middle) else (low, middle)
        price_step += 1j * opportunity * sinh((low + high) / 2)
    return _v_step(supply, node, feeder, price_step, price_scale), price_step


@part
def _v_step(supply: Record, node: Record, feeder: Record, price_step: complex, price_scale: float) -> float:
    """Where the cost is concave in v, as it can be at negative prices, this goes downhill to the bound."""
    v_cost = feeder.v_cost + dot(feeder.load_by_v, price_step)
    if abs(v_cost) < INDIFFERENT * price_scale * largest(feeder.load):
        v_cost = 0.0
    curvature = max(feeder.v_cost_by_v, 1e-10 * price_scale)
    return clip(-v_cost / curvature, supply.v_min - node.v, supply.v_max - node.v)
