"""A dispatchable generator."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, Self

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.base import Bid, BidFault, add_power, exceeds, faults_where, numbers, power_range_faults, series
from dlmp.bids.batch import Batch
from dlmp.bids.box import Box, BoxBatch, slope_over
from dlmp.bids.quantities import Envelope
from dlmp.bids.sampling import Devices, Mix, Sampler, Usage
from dlmp.fields import Number, Series, example
from dlmp.horizon import Timeline


class Generator(Bid):
    """A generator whose marginal cost rises in a line from `cost` at 0 to `cost_at_max` at `max_kw`."""

    model_config = example(id="chp", type="generator", bus="2", max_kw=150, cost=90, cost_at_max=130)
    label = "Generators"
    mix = Mix(rank=6, share_of_bids=0.01, share_of_load=0.04)

    type: Literal["generator"]
    """The bid's type."""
    max_kw: Series
    """The most that it generates, in kW."""
    min_kw: Series = 0.0
    """The least that it generates, in kW."""
    cost: Series
    """Marginal cost at 0 kW, per MWh."""
    cost_at_max: Series | None = None
    """Marginal cost at `max_kw`, per MWh: at least `cost`, which is the default."""
    min_kvar: Number = 0.0
    """The least reactive power that it injects, in kvar; negative if it can absorb."""
    max_kvar: Number = 0.0
    """The most reactive power that it injects, in kvar."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        yield from power_range_faults(bids, timeline)
        falls = exceeds(series(bids, "cost", timeline), series(bids, "cost_at_max", timeline, "cost"))
        yield from faults_where(falls, "cost_at_max", "is below `cost`", "Marginal cost may only rise.")
        crossed = numbers(bids, "min_kvar") > numbers(bids, "max_kvar")
        yield from faults_where(crossed, "min_kvar", "is above `max_kvar`", "Set both, in order.")

    @classmethod
    def batch(cls, bids: Sequence[Self], timeline: Timeline) -> Batch:
        max_kw, cost = series(bids, "max_kw", timeline), series(bids, "cost", timeline)
        box = Box(
            p_min=-max_kw,
            p_max=-series(bids, "min_kw", timeline),
            cost=-cost,
            cost_slope=slope_over(series(bids, "cost_at_max", timeline, "cost") - cost, max_kw),
            q_min=-numbers(bids, "max_kvar"),
            q_max=-numbers(bids, "min_kvar"),
        )
        return BoxBatch(box, timeline.hours)

    def formulate(self, block: Any, timeline: Timeline) -> None:
        last = self.cost if self.cost_at_max is None else self.cost_at_max
        min_kw, max_kw, cost, cost_at_max = timeline.table([self.min_kw, self.max_kw, self.cost, last])
        output = add_power(block, "output", min_kw, max_kw)
        block.kw = [-g for g in output]
        block.kvar = [-q for q in add_power(block, "injection", self.min_kvar, np.full(len(output), self.max_kvar))]
        terms = zip(output, cost.tolist(), slope_over(cost_at_max - cost, max_kw).tolist(), strict=True)
        block.cost = timeline.hours / 1000 * sum(a * g + b / 2 * g**2 for g, a, b in terms)

    @classmethod
    def envelope(cls, bids: Sequence[Self], timeline: Timeline) -> Envelope:
        return Envelope(
            min_kw=-series(bids, "max_kw", timeline).max(axis=1),
            max_kw=np.zeros(len(bids)),
            min_kvar=np.minimum(-numbers(bids, "max_kvar"), 0),
            max_kvar=np.maximum(-numbers(bids, "min_kvar"), 0),
        )

    @classmethod
    def hard_limits(cls, bids: Sequence[Self], timeline: Timeline) -> tuple[Floats, Floats]:
        return -series(bids, "max_kw", timeline), -series(bids, "min_kw", timeline)

    @classmethod
    def must_run_kva(cls, bids: Sequence[Self], timeline: Timeline, price: float) -> Floats:
        insists = series(bids, "cost", timeline) < -price
        kw = np.where(insists, series(bids, "max_kw", timeline), series(bids, "min_kw", timeline))
        return np.hypot(kw.max(axis=1), np.clip(0, numbers(bids, "min_kvar"), numbers(bids, "max_kvar")))

    @classmethod
    def sample(cls, draw: Sampler) -> Devices:
        cost, rise, kvar = draw.price(1.8, 3.5), draw.price(0.3, 1.5), draw.between(0.2, 0.5)
        return Devices(
            lambda kw: {
                "max_kw": kw,
                "cost": cost,
                "cost_at_max": cost + rise,
                "min_kvar": -kvar * kw,
                "max_kvar": kvar * kw,
            },
            [Usage(0, -kvar, draw.always)],
        )
