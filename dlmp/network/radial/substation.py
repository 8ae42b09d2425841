"""The root of a Newton step (23): the substation's voltage within its range, and the compensator's price."""

from math import asinh, sinh, tanh

import numpy as np

from dlmp.compiled import Record, clip, part
from dlmp.network.algebra import dot, largest
from dlmp.network.substation import LEAST_OPPORTUNITY

BISECTIONS = 56
"""They narrow the markup's range to about the last digit of a float."""
INDIFFERENT = 1e-8
"""A gain of this share of the feeder's bill does not move the voltage, which would wander at a price of zero."""
LEAST_CURVATURE = 1e-10
"""Relative to the scale of prices. Where the cost is concave in v, this sends the step downhill to the bound."""


@part
def substation_step(
    supply: Record, v_range: tuple[float, float], node: Record, feeder: Record, price_scale: float
) -> tuple[float, complex]:
    """The steps of v and of the prices at which supply meets the whole feeder's linear model.

    With a markup of opportunity·sinh(θ) on the reactive price, the compensator gives capacity·tanh(θ).
    """
    price_step = supply.price - node.price
    if supply.capacity < np.inf:
        opportunity = max(supply.opportunity_price, LEAST_OPPORTUNITY * price_scale)
        high = asinh(supply.highest_markup * price_scale / opportunity)
        low = -high
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            step = price_step + 1j * opportunity * sinh(middle)
            v_step = _v_step(v_range, node, feeder, step, price_scale)
            wanted = feeder.load.imag + feeder.load_by_v.imag * v_step - dot(feeder.by_reactive_price, step)
            low, high = (middle, high) if wanted > supply.capacity * tanh(middle) else (low, middle)
        price_step += 1j * opportunity * sinh((low + high) / 2)
    return _v_step(v_range, node, feeder, price_step, price_scale), price_step


@part
def _v_step(v_range: tuple[float, float], node: Record, feeder: Record, price_step: complex, scale: float) -> float:
    v_cost = feeder.v_cost + dot(feeder.load_by_v, price_step)
    if abs(v_cost) < INDIFFERENT * scale * largest(feeder.load):
        v_cost = 0.0
    curvature = max(feeder.v_cost_by_v, LEAST_CURVATURE * scale)
    return clip(-v_cost / curvature, v_range[0] - node.v, v_range[1] - node.v)
