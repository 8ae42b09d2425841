"""A capacitor bank with continuous control."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.base import Bid, add_power, numbers
from dlmp.bids.batch import Batch
from dlmp.bids.box import Box, BoxBatch
from dlmp.bids.quantities import Envelope
from dlmp.bids.sampling import Devices, Mix, Sampler, Usage
from dlmp.fields import NonNegative, example
from dlmp.horizon import Timeline


class Capacitor(Bid):
    """Injects from 0 to `max_kvar`, at no cost."""

    model_config = example(id="bank", type="capacitor", bus="2", max_kvar=600)
    label = "Capacitors"
    mix = Mix(rank=7, share_of_bids=0.01, share_of_load=0.04, buses_for_each=20)

    type: Literal["capacitor"]
    """The bid's type."""
    max_kvar: NonNegative
    """The most reactive power that it injects, in kvar."""

    @classmethod
    def batch(cls, bids: Sequence[Self], timeline: Timeline) -> Batch:
        zero = np.zeros((len(bids), timeline.periods))
        box = Box(zero, zero, zero, zero, q_min=-numbers(bids, "max_kvar"), q_max=np.zeros(len(bids)))
        return BoxBatch(box, timeline.hours)

    def formulate(self, block: Any, timeline: Timeline) -> None:
        block.kw = [0.0] * timeline.periods
        block.kvar = [-q for q in add_power(block, "injection", 0.0, np.full(timeline.periods, self.max_kvar))]
        block.cost = 0.0

    @classmethod
    def envelope(cls, bids: Sequence[Self], timeline: Timeline) -> Envelope:
        zero = np.zeros(len(bids))
        return Envelope(min_kw=zero, max_kw=zero, min_kvar=-numbers(bids, "max_kvar"), max_kvar=zero)

    @classmethod
    def must_run_kva(cls, bids: Sequence[Self], timeline: Timeline, price: float) -> Floats:
        return np.zeros(len(bids))

    @classmethod
    def sample(cls, draw: Sampler) -> Devices:
        return Devices(lambda kw: {"max_kvar": kw}, [Usage(0, -1, draw.always)])
