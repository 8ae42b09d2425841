"""An electric vehicle."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

import numpy as np

from dlmp.bids.base import BidFault, faults_where
from dlmp.bids.inverter import InverterBid
from dlmp.case.fields import Fraction, NonNegative, Time, example
from dlmp.case.horizon import Timeline


class Ev(InverterBid):
    """Needs `energy_kwh` between `arrive` and `depart`, and pays `shortfall_cost` for what it does not get."""

    model_config = example(
        id="van",
        type="ev",
        bus="2",
        arrive="2026-07-15T00:00:00-07:00",
        depart="2026-07-15T06:30:00-07:00",
        energy_kwh=30,
        max_kw=11,
        kva=11,
    )

    type: Literal["ev"]
    """The bid's type."""
    arrive: Time
    """When it is plugged in."""
    depart: Time
    """When it is unplugged."""
    energy_kwh: NonNegative
    """The energy that its battery needs, in kWh."""
    max_kw: NonNegative
    """The most that it draws, in kW."""
    efficiency: Fraction = 1.0
    """The share of what it draws that reaches its battery."""
    shortfall_cost: NonNegative = 1000.0
    """Per MWh that it leaves without."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        leaves_first = np.array([bid.depart < bid.arrive for bid in bids])
        yield from faults_where(
            leaves_first, "depart", "is before `arrive`", "For an overnight stay, use the next day."
        )
