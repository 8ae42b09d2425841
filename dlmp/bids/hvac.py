"""A heat pump or air conditioner, with its building as one thermal mass."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

from dlmp.bids.base import Bid, BidFault, exceeds, faults_where, series
from dlmp.case.fields import Fraction, NonNegative, Number, Positive, Series, example
from dlmp.case.horizon import Timeline


class Hvac(Bid):
    """Keeps a building within a band of temperature, and pays `discomfort_cost` outside it."""

    model_config = example(
        id="office",
        type="hvac",
        bus="2",
        mode="cool",
        max_kw=5,
        cop=3,
        resistance_c_per_kw=2,
        capacitance_kwh_per_c=4,
        outdoor_c=33,
        initial_c=23,
        min_c=20,
        max_c=25,
    )

    type: Literal["hvac"]
    """The bid's type."""
    mode: Literal["cool", "heat"]
    """Which way it moves heat."""
    max_kw: NonNegative
    """The most that it draws, in kW."""
    power_factor: Fraction = 1.0
    """Lagging."""
    cop: Positive
    """kW of heat moved per kW drawn."""
    resistance_c_per_kw: Positive
    """The building's thermal resistance, in °C per kW of heat."""
    capacitance_kwh_per_c: Positive
    """The building's thermal mass, in kWh of heat per °C."""
    outdoor_c: Series
    """Outdoor temperature, in °C."""
    initial_c: Number
    """Indoor temperature at the start, in °C."""
    min_c: Series
    """The band's lower end, in °C."""
    max_c: Series
    """The band's upper end, in °C."""
    discomfort_cost: NonNegative = 1.0
    """In currency per degree-hour outside the band."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        crossed = exceeds(series(bids, "min_c", timeline), series(bids, "max_c", timeline))
        yield from faults_where(crossed, "min_c", "is above `max_c`", "Set both, in order.")
