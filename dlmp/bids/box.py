"""The response of bids whose periods are independent and whose p and q each lie in an interval."""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.bids.batch import Batch, Freedom, Schedule
from dlmp.compiled import Records, clip, kernel

LEAST_KW = 1e-100
"""Dividing by a smaller range could overflow."""


class Box(NamedTuple):
    """Consumption is positive, and the marginal cost of consuming p is `cost` + `cost_slope`·p."""

    p_min: Floats
    p_max: Floats
    cost: Floats
    cost_slope: Floats
    q_min: Floats
    q_max: Floats


class BoxBatch(Batch):
    def __init__(self, box: Box, hours: float, kvar_per_kw: Floats | float = 0.0) -> None:
        super().__init__(len(box.p_min), box.p_min.shape[1], hours)
        self._box = box
        self._kvar_per_kw = kvar_per_kw

    def freedom(self) -> Freedom:
        box = self._box
        return Freedom(np.maximum(box.p_max - box.p_min, 0), (box.q_max - box.q_min)[:, None], self._kvar_per_kw)

    def respond_where(self, is_asked: Bools, slots: Records, slack: float) -> None:
        _respond(self._box, is_asked, slots)

    def linearise(self, is_asked: Bools, slots: Records, tangents: Records) -> None:
        _linearise(self._box, is_asked, slots, tangents)

    def cost(self, schedule: Schedule) -> Floats:
        return self.total((self._box.cost + self._box.cost_slope * schedule.kw / 2) * schedule.kw)


def slope_over(rise: Floats, max_kw: Floats) -> Floats:
    """The slope of a marginal cost that rises by `rise` from 0 to `max_kw`."""
    return np.divide(np.maximum(rise, 0), max_kw, out=np.zeros_like(rise), where=max_kw > LEAST_KW)


@kernel
def _respond(box: Box, is_asked: Bools, slots: Records) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        for t in range(slots.shape[1]):
            slot = slots[i, t]
            free = (slot.target_p - slot.slope_pp * box.cost[i, t]) / (1 + slot.slope_pp * box.cost_slope[i, t])
            slot.p = clip(free, box.p_min[i, t], box.p_max[i, t])
            slot.q = clip(slot.target_q, box.q_min[i], box.q_max[i])


@kernel
def _linearise(box: Box, is_asked: Bools, slots: Records, tangents: Records) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        for t in range(slots.shape[1]):
            slot = slots[i, t]
            is_free = box.p_min[i, t] < slot.p < box.p_max[i, t]
            tangents[i, t].fall = slot.slope_pp / (1 + slot.slope_pp * box.cost_slope[i, t]) if is_free else 0.0
