"""A load that can be curtailed: the paper's utility −A·P + B·P²."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

from dlmp.bids.base import Bid, BidFault, exceeds, faults_where, power_range_faults, series
from dlmp.case.fields import Fraction, Series, example
from dlmp.case.horizon import Timeline


class FlexibleLoad(Bid):
    """A load whose marginal value falls in a line from `value` at 0 to `value_at_max` at `max_kw`."""

    model_config = example(id="pump", type="flexible_load", bus="2", max_kw=40, value=300, value_at_max=60)

    type: Literal["flexible_load"]
    """The bid's type."""
    max_kw: Series
    """The most that it consumes, in kW."""
    min_kw: Series = 0.0
    """The least that it consumes, in kW."""
    value: Series
    """Marginal value at 0 kW, per MWh."""
    value_at_max: Series | None = None
    """Marginal value at `max_kw`, per MWh: at most `value`, which is the default."""
    power_factor: Fraction = 1.0
    """Lagging."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        yield from power_range_faults(bids, timeline)
        rises = exceeds(series(bids, "value_at_max", timeline, "value"), series(bids, "value", timeline))
        yield from faults_where(rises, "value_at_max", "is above `value`", "Marginal value may only fall.")
