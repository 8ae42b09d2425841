"""What the wholesale market and the compensator charge for the feeder's supply (5)."""

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats, Pairs
from dlmp.compiled import Records, record
from dlmp.horizon import Timeline
from dlmp.schema.market import Wholesale

SUPPLY = record("capacity opportunity_price highest_markup", pairs="price")
"""One period. `capacity` is the compensator's, and infinite if there is none.

`highest_markup` caps the compensator's rise in the reactive price, relative to the scale of prices.
"""

FIRST_HIGHEST_MARKUP = 1e7
"""Like the first cap on a hard limit's multiplier."""
LEAST_OPPORTUNITY = 1e-7
"""Relative to the scale of prices. It keeps the markup a smooth function of Q when the opportunity price is zero."""
FULL_OUTPUT = 0.999
"""Beyond this share of its size, the compensator's true slope is too steep to judge an error by."""
STEEPNESS_AT_FULL_OUTPUT = 1000.0
"""There, an error in Q of a thousandth of its size counts as one of the whole markup, as for a rating."""
LEAST_HEADROOM = 1e-12
"""Of 1 − (Q/C)², which rounding can take below zero."""


def supply_of(wholesale: Wholesale, timeline: Timeline) -> Records:
    supply = np.zeros(timeline.periods, SUPPLY)
    supply["price"] = timeline.values(wholesale.price) + 1j * timeline.values(wholesale.reactive_price)
    supply["capacity"] = (wholesale.compensator_kva or np.inf) / KW_PER_UNIT
    supply["opportunity_price"] = timeline.values(wholesale.opportunity_price or 0.0)
    supply["highest_markup"] = FIRST_HIGHEST_MARKUP
    return supply


def supply_cost_per_hour(supply: Records, flow: Pairs) -> Floats:
    """(5), in each period."""
    capacity = np.where(np.isfinite(supply["capacity"]), supply["capacity"], 0.0)
    given_up = capacity - np.sqrt(np.maximum(capacity**2 - flow.imag**2, 0))
    return (supply["price"] * flow.conj()).real + supply["opportunity_price"] * given_up


def is_at_highest_markup(supply: Records, price: Pairs, price_scale: float) -> bool:
    """Whether the substation's reactive price has reached its cap in some period."""
    return bool((np.abs((price - supply["price"]).imag) > price_scale * supply["highest_markup"] / 2).any())


def supply_price_at(supply: Records, price: Pairs, flow: Pairs, new_flow: Pairs, price_scale: float) -> Pairs:
    """The substation's prices, followed from a solution's `price` and `flow` to a nearby flow."""
    share = flow.imag / supply["capacity"]
    rise = supply["opportunity_price"] / np.maximum(1 - share**2, LEAST_HEADROOM) ** 1.5
    markup = np.abs(price.imag - supply["price"].imag)
    when_full = np.minimum(rise + markup * STEEPNESS_AT_FULL_OUTPUT, STEEPNESS_AT_FULL_OUTPUT * (markup + price_scale))
    rise = np.where(np.abs(share) > FULL_OUTPUT, when_full, rise)
    return price + 1j * rise * (new_flow - flow).imag / supply["capacity"]
