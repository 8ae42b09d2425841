"""What a bid type needs to make up devices for `dlmp generate`. The ranges that types draw from are made up too."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from dlmp.arrays import Bools, Floats
from dlmp.horizon import Horizon

REACTIVE_SHARE = 0.2
"""The share of inverters that offer reactive power."""
LEAST_TYPICAL_PRICE = 20.0
"""Keeps bids' prices apart on a day whose wholesale price is about zero."""
PEAK_QUANTILE = 0.85
"""The dearest three or four hours of a day are its peak."""


class Mix(NamedTuple):
    """A type's part in a made-up fleet."""

    rank: int
    """Types are drawn in this order. A fleet of a few bids has the first types, and the first takes what is left."""
    share_of_bids: float
    share_of_load: float
    """Their sizes together, over the peak of the inflexible load."""
    buses_for_each: int | None = None
    """For a type that is never common: at most one, and one more for so many buses."""


class Day(Protocol):
    horizon: Horizon
    price: Floats
    profiles: dict[str, Floats]
    """`load_shapes`, `sun_shapes`, and the temperature `outdoor`."""
    load_shapes: tuple[str, ...]
    sun_shapes: tuple[str, ...]
    first_hour: float
    length_hours: float


class Usage(NamedTuple):
    """Part of the devices' likely schedule: what each draws per kW of its size, times a shape."""

    kw: Floats | float
    kvar: Floats | float
    shape: Floats


class Profiled(NamedTuple):
    """A column of scaled profiles."""

    names: list[str]
    scales: Floats


class Devices(NamedTuple):
    """The devices of one type. The feeder's size is fitted to `usage`, and `fields` then gives columns for sizes."""

    fields: Callable[[Floats], dict[str, Any]]
    usage: list[Usage]


class Sampler:
    """Draws a value for each of `count` devices."""

    def __init__(self, count: int, day: Day, random: Generator) -> None:
        self.count, self.day, self.random = count, day, random
        self.always = np.ones(day.horizon.periods)
        self.is_peak: Bools = day.price > np.quantile(day.price, PEAK_QUANTILE)
        """The periods in which whatever can wait does so."""
        self._typical_price = max(float(np.abs(day.price).mean()), LEAST_TYPICAL_PRICE)

    def between(self, low: float, high: float) -> Floats:
        return self.random.uniform(low, high, self.count)

    def price(self, low: float, high: float) -> Floats:
        """In multiples of the day's mean price, so that bids suit any currency."""
        return (self.between(low, high) * self._typical_price).round(2)

    def one_of(self, *choices: Any) -> Any:
        return self.random.choice(choices, self.count)

    def inverters(self, shape: Floats) -> tuple[Any, Usage]:
        """Which of them offer reactive power, and what they inject."""
        reactive = self.between(0, 1) < REACTIVE_SHARE
        return reactive, Usage(0, -reactive.astype(float), shape)
