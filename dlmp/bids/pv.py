"""Solar panels."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.bids.base import BidFault, add_power, faults_where, numbers, series
from dlmp.bids.batch import Batch, Freedom, Schedule
from dlmp.bids.inverter import InverterBid, fall_at, inverter_envelope, marginal, power_at, reactive_at, reactive_kva
from dlmp.bids.quantities import Envelope
from dlmp.bids.sampling import Devices, Mix, Profiled, Sampler, Usage
from dlmp.compiled import Records, clip, kernel
from dlmp.fields import Series, example
from dlmp.horizon import Timeline


class Pv(InverterBid):
    """Generates from 0 to `available_kw`. Its inverter works at night too."""

    model_config = example(id="roof", type="pv", bus="2", available_kw={"profile": "sun", "scale": 7}, kva=7.5)
    label = "PV"
    mix = Mix(rank=3, share_of_bids=0.2, share_of_load=0.3)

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

    @classmethod
    def batch(cls, bids: Sequence[Self], timeline: Timeline) -> Batch:
        max_kw = -cls.hard_limits(bids, timeline)[0]
        return PvBatch(Panels(max_kw, series(bids, "cost", timeline), reactive_kva(bids)), timeline.hours)

    def formulate(self, block: Any, timeline: Timeline) -> None:
        available, cost = timeline.table([self.available_kw, self.cost])
        output = add_power(block, "output", 0.0, np.minimum(available, self.kva))
        self._add_inverter(block, [-g for g in output], [1.0] * timeline.periods)
        block.cost = timeline.hours / 1000 * sum(a * g for a, g in zip(cost.tolist(), output, strict=True))

    @classmethod
    def envelope(cls, bids: Sequence[Self], timeline: Timeline) -> Envelope:
        return inverter_envelope(bids, gives_kw=series(bids, "available_kw", timeline).max(axis=1))

    @classmethod
    def hard_limits(cls, bids: Sequence[Self], timeline: Timeline) -> tuple[Floats, Floats]:
        max_kw = np.minimum(series(bids, "available_kw", timeline), numbers(bids, "kva")[:, None])
        return -max_kw, np.zeros_like(max_kw)

    @classmethod
    def must_run_kva(cls, bids: Sequence[Self], timeline: Timeline, price: float) -> Floats:
        kw = series(bids, "available_kw", timeline) * (series(bids, "cost", timeline) < -price)
        return np.minimum(kw.max(axis=1), numbers(bids, "kva"))

    @classmethod
    def sample(cls, draw: Sampler) -> Devices:
        shapes, inverter = draw.one_of(*draw.day.sun_shapes), draw.between(0.85, 1.1)
        reactive, support = draw.inverters(np.sqrt(1 - draw.day.profiles["sun-south"] ** 2))
        return Devices(
            lambda kw: {"available_kw": Profiled(shapes.tolist(), kw), "kva": inverter * kw, "reactive": reactive},
            [support, *(Usage(-1.0 * (shapes == name), 0, draw.day.profiles[name]) for name in draw.day.sun_shapes)],
        )


class Panels(NamedTuple):
    max_kw: Floats
    cost: Floats
    kva: Floats


class PvBatch(Batch):
    def __init__(self, panels: Panels, hours: float) -> None:
        super().__init__(len(panels.kva), panels.max_kw.shape[1], hours)
        self._panels = panels

    def freedom(self) -> Freedom:
        return Freedom(self._panels.max_kw, self._panels.kva[:, None], is_inverter=True)

    def respond_where(self, is_asked: Bools, slots: Records, slack: float) -> None:
        _respond(self._panels, is_asked, slots)

    def linearise(self, is_asked: Bools, slots: Records, tangents: Records) -> None:
        _linearise(self._panels, is_asked, slots, tangents)

    def cost(self, schedule: Schedule) -> Floats:
        return self.total(-self._panels.cost * schedule.kw)


@kernel
def _respond(panels: Panels, is_asked: Bools, slots: Records) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        kva = panels.kva[i]
        for t in range(slots.shape[1]):
            slot, full, cost = slots[i, t], -panels.max_kw[i, t], panels.cost[i, t]
            if slot.slope_pp == 0 or marginal(slot, kva, full) >= cost:
                slot.p = full
            else:
                slot.p = clip(power_at(slot, kva, cost)[0], full, 0.0)
            slot.q = reactive_at(slot, kva, slot.p)


@kernel
def _linearise(panels: Panels, is_asked: Bools, slots: Records, tangents: Records) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        for t in range(slots.shape[1]):
            slot = slots[i, t]
            tangents[i, t].fall = fall_at(slot, panels.kva[i]) if -panels.max_kw[i, t] < slot.p < 0 else 0.0
