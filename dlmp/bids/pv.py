"""Solar panels."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

from dlmp.bids.base import BidFault, faults_where, series
from dlmp.bids.inverter import InverterBid
from dlmp.case.fields import Series, example
from dlmp.case.horizon import Timeline


class Pv(InverterBid):
    """Generates from 0 to `available_kw`. Its inverter works at night too."""

    model_config = example(id="roof", type="pv", bus="2", available_kw={"profile": "sun", "scale": 7}, kva=7.5)

    type: Literal["pv"]
    """The bid's type."""
    available_kw: Series
    """What the sun allows, in kW."""
    cost: Series = 0.0
    """Per MWh generated."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        is_negative = series(bids, "available_kw", timeline) < 0
        yield from faults_where(is_negative, "available_kw", "is negative", "Use 0 where there is no sun.")
