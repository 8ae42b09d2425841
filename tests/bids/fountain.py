"""A bid type that the product has never heard of: a fountain that pumps water while its park is open."""

from typing import Literal

import numpy as np

from dlmp.bids.base import Bid, add_power, faults_where, numbers, series
from dlmp.bids.box import Box, BoxBatch
from dlmp.bids.quantities import Envelope, Implied
from dlmp.bids.sampling import Devices, Mix, Usage
from dlmp.fields import Document, NonNegative, Positive, Series, Time, example, optional


class FountainStates(Document):
    pumped_m3: list[float] | None = optional()
    """The water that a fountain pumps, in m³."""


class Fountain(Bid):
    model_config = example(
        id="jet",
        type="fountain",
        bus="2",
        opens="2026-07-15T00:00:00-07:00",
        closes="2026-07-15T20:00:00-07:00",
        pump_kw=30,
        water_value=0.01,
    )
    label = "Water features"
    mix = Mix(rank=8, share_of_bids=0.1, share_of_load=0.05)
    states = FountainStates
    plain_currency = ("water_value",)

    type: Literal["fountain"]
    opens: Time
    closes: Time
    pump_kw: Series
    m3_per_kwh: Positive = 5.0
    water_value: NonNegative
    """Per m³."""

    @classmethod
    def faults(cls, bids, timeline):
        return faults_where(series(bids, "pump_kw", timeline) < 0, "pump_kw", "is negative", "Give its size.")

    @classmethod
    def batch(cls, bids, timeline):
        return FountainBatch(bids, timeline)

    def formulate(self, block, timeline):
        block.kw = add_power(block, "pumping", 0.0, _open_kw([self], timeline)[0])
        block.kvar = [0.0] * timeline.periods
        block.cost = -self.water_value * self.m3_per_kwh * timeline.hours * sum(block.kw)

    @classmethod
    def envelope(cls, bids, timeline):
        zero = np.zeros(len(bids))
        return Envelope(min_kw=zero, max_kw=_open_kw(bids, timeline).max(axis=1), min_kvar=zero, max_kvar=zero)

    @classmethod
    def must_run_kva(cls, bids, timeline, price):
        return cls.size_kva(bids, timeline) * (_value_per_mwh(bids) > price)

    @classmethod
    def implied(cls, bids, timeline):
        yield Implied("water_value", "price", _value_per_mwh(bids), "comes to {} per MWh")

    @classmethod
    def sample(cls, draw):
        horizon, value = draw.day.horizon, draw.price(1, 3) / 5000
        hours = {"opens": [horizon.start] * draw.count, "closes": [horizon.start_of(horizon.periods)] * draw.count}
        return Devices(lambda kw: {"pump_kw": kw, "water_value": value, **hours}, [Usage(1, 0, draw.always)])


def _open_kw(bids, timeline):
    starts = [timeline.horizon.start_of(period) for period in range(timeline.periods)]
    return series(bids, "pump_kw", timeline) * [[bid.opens <= start < bid.closes for start in starts] for bid in bids]


def _value_per_mwh(bids):
    return 1000 * numbers(bids, "water_value") * numbers(bids, "m3_per_kwh")


class FountainBatch(BoxBatch):
    def __init__(self, bids, timeline):
        kw, no_kvar = _open_kw(bids, timeline), np.zeros(len(bids))
        zero = np.zeros(kw.shape)
        super().__init__(Box(zero, kw, zero - _value_per_mwh(bids)[:, None], zero, no_kvar, no_kvar), timeline.hours)
        self._m3_per_kw = numbers(bids, "m3_per_kwh")[:, None] * timeline.hours

    def states(self, schedule):
        return {"pumped_m3": schedule.kw * self._m3_per_kw}
