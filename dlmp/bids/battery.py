"""A stationary battery."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

import numpy as np

from dlmp.bids.base import BidFault, exceeds, faults_where, numbers
from dlmp.bids.inverter import InverterBid
from dlmp.case.fields import Fraction, NonNegative, example
from dlmp.case.horizon import Timeline


class Battery(InverterBid):
    """Stores energy, and ends the horizon at `final_kwh` or above."""

    model_config = example(
        id="shed", type="battery", bus="2", capacity_kwh=27, initial_kwh=10, charge_kw=10, discharge_kw=10, kva=11
    )

    type: Literal["battery"]
    """The bid's type."""
    capacity_kwh: NonNegative
    """The most that it holds, in kWh."""
    min_kwh: NonNegative = 0.0
    """The least that it holds, in kWh."""
    initial_kwh: NonNegative
    """What it holds at the start, in kWh."""
    final_kwh: NonNegative | None = None
    """The least that it holds at the end, in kWh; by default `initial_kwh`."""
    charge_kw: NonNegative
    """The most that it draws, in kW."""
    discharge_kw: NonNegative
    """The most that it delivers, in kW."""
    charge_efficiency: Fraction = 0.95
    """The share of what it draws that is stored."""
    discharge_efficiency: Fraction = 0.95
    """The share of what leaves its store that is delivered."""
    wear_cost: NonNegative = 0.0
    """Per MWh delivered."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        capacity, least, initial = (numbers(bids, name) for name in ("capacity_kwh", "min_kwh", "initial_kwh"))
        final = numbers(bids, "final_kwh", "initial_kwh")
        yield from faults_where(least > capacity, "min_kwh", "is above `capacity_kwh`", "Lower it.")
        yield from faults_where(initial > capacity, "initial_kwh", "is above `capacity_kwh`", "Lower it.")
        yield from faults_where(initial < least, "initial_kwh", "is below `min_kwh`", "Raise it, or lower `min_kwh`.")
        power = np.minimum(numbers(bids, "charge_kw"), numbers(bids, "kva"))
        gain = power * numbers(bids, "charge_efficiency") * timeline.hours * timeline.periods
        reachable = np.minimum(initial + gain, np.maximum(capacity, initial))
        for row in np.flatnonzero(exceeds(final, reachable)):
            detail = (
                f"cannot reach `final_kwh` {final[row]:g}: within its capacity and at full power it gets to "
                f"{reachable[row]:g} kWh. Lower `final_kwh`."
            )
            yield int(row), "final_kwh", detail
