"""A load that can be curtailed: the paper's utility −A·P + B·P²."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, Self

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.base import (
    Bid,
    BidFault,
    add_power,
    exceeds,
    faults_where,
    lagging_envelope,
    lagging_kvar,
    numbers,
    power_range_faults,
    series,
)
from dlmp.bids.batch import Batch, kvar_per_kw
from dlmp.bids.box import Box, BoxBatch, slope_over
from dlmp.bids.quantities import Envelope, Implied
from dlmp.bids.sampling import Devices, Mix, Profiled, Sampler, Usage
from dlmp.fields import Fraction, Series, example
from dlmp.horizon import Timeline


class FlexibleLoad(Bid):
    """A load whose marginal value falls in a line from `value` at 0 to `value_at_max` at `max_kw`."""

    model_config = example(id="pump", type="flexible_load", bus="2", max_kw=40, value=300, value_at_max=60)
    label = "Flexible loads"
    mix = Mix(rank=1, share_of_bids=0.18, share_of_load=0.35)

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

    @classmethod
    def batch(cls, bids: Sequence[Self], timeline: Timeline) -> Batch:
        max_kw, value = series(bids, "max_kw", timeline), series(bids, "value", timeline)
        fall = value - series(bids, "value_at_max", timeline, "value")
        no_kvar = np.zeros(len(bids))
        box = Box(series(bids, "min_kw", timeline), max_kw, -value, slope_over(fall, max_kw), no_kvar, no_kvar)
        return BoxBatch(box, timeline.hours, kvar_per_kw(numbers(bids, "power_factor"))[:, None])

    def formulate(self, block: Any, timeline: Timeline) -> None:
        last = self.value if self.value_at_max is None else self.value_at_max
        min_kw, max_kw, value, value_at_max = timeline.table([self.min_kw, self.max_kw, self.value, last])
        block.kw = add_power(block, "consumption", min_kw, max_kw)
        block.kvar = [float(kvar_per_kw(self.power_factor)) * p for p in block.kw]
        terms = zip(block.kw, value.tolist(), slope_over(value - value_at_max, max_kw).tolist(), strict=True)
        block.cost = timeline.hours / 1000 * sum(-a * p + b / 2 * p**2 for p, a, b in terms)

    @classmethod
    def envelope(cls, bids: Sequence[Self], timeline: Timeline) -> Envelope:
        return lagging_envelope(bids, series(bids, "max_kw", timeline).max(axis=1))

    @classmethod
    def hard_limits(cls, bids: Sequence[Self], timeline: Timeline) -> tuple[Floats, Floats]:
        return series(bids, "min_kw", timeline), series(bids, "max_kw", timeline)

    @classmethod
    def must_run_kva(cls, bids: Sequence[Self], timeline: Timeline, price: float) -> Floats:
        insists = series(bids, "value", timeline) > price
        kw = np.where(insists, series(bids, "max_kw", timeline), series(bids, "min_kw", timeline))
        return kw.max(axis=1) / numbers(bids, "power_factor")

    @classmethod
    def implied(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[Implied]:
        yield lagging_kvar(cls.envelope(bids, timeline))

    @classmethod
    def sample(cls, draw: Sampler) -> Devices:
        shapes, factor = draw.one_of(*draw.day.load_shapes), draw.between(0.88, 0.98).round(3)
        value = draw.price(4, 9)
        at_max = np.minimum(value, draw.price(1.8, 3.5))
        return Devices(
            lambda kw: {
                "max_kw": Profiled(shapes.tolist(), kw),
                "value": value,
                "value_at_max": at_max,
                "power_factor": factor,
            },
            [
                Usage(shapes == name, (shapes == name) * kvar_per_kw(factor), draw.day.profiles[name])
                for name in draw.day.load_shapes
            ],
        )
