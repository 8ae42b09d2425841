"""Bids of one type that respond together: the piece of work that a thread takes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.base import Bid
from dlmp.bids.batch import Schedule
from dlmp.fields import unchecked
from dlmp.horizon import Timeline
from dlmp.participants import slopes
from dlmp.participants.slopes import Prices
from dlmp.schema.result import BidResult

SLOTS_IN_A_GROUP = 8000
"""Bid-periods: few enough to stay in a core's cache through a round."""
EXACT_SLOPE = 1e7
"""So steep that a proximal response is the best one, to this share of the scale of prices. Ties stay as they were."""
SLACK = 0.02


def cut(bids: Sequence[Bid], row_of: Mapping[str, int], periods: int) -> Iterator[list[int]]:
    """The places of each group's bids, which are of one type and at neighbouring rows."""
    by_type = defaultdict(list)
    for place in np.argsort([row_of[bid.bus] for bid in bids], kind="stable").tolist():
        by_type[type(bids[place])].append(place)
    size = max(SLOTS_IN_A_GROUP // periods, 16)
    for places in by_type.values():
        yield from (places[first : first + size] for first in range(0, len(places), size))


class Group:
    def __init__(self, bids: Sequence[Bid], row_of: Mapping[str, int], timeline: Timeline) -> None:
        self.ids = [bid.id for bid in bids]
        self.batch = type(bids[0]).batch(bids, timeline)
        freedom, tracks = self.batch.freedom(), np.zeros(self.batch.shape, slopes.TRACK)
        for name, width in (("width_p", freedom.kw), ("width_q", freedom.kvar)):
            tracks[name] = np.where(np.greater(width, 0), np.maximum(width, 1e-12), 0)
        row = np.array([row_of[bid.bus] for bid in bids], dtype=np.int64)
        kvar_per_kw = np.zeros(len(bids)) + np.ravel(freedom.kvar_per_kw)
        self.bids = slopes.Bids(self.batch.slots(), tracks, row, kvar_per_kw, freedom.is_inverter)
        self.rows, self._own_row = np.unique(row, return_inverse=True)

    def respond_first(self, prices: Prices, is_warm: bool) -> None:
        """Rehearses against the first prices, which costs the DSO no round. Only warm ones are worth adapting to."""
        slopes.start(self.bids, prices, slopes.FIRST_WARM_SLOPE if is_warm else slopes.FIRST_SLOPE)
        for adaptation in (0.0, 1.0, 1.0, 1.0) if is_warm else (0.0, 0.0):
            self.respond(prices, np.ones(self.batch.shape[1]), adaptation)

    def respond(self, prices: Prices, slope_factor: Floats, adaptation: float) -> None:
        slopes.aim(self.bids, prices, slope_factor)
        self.batch.respond(self.bids.slots, SLACK)
        slopes.review(self.bids, prices.scale, adaptation, slope_factor)

    def respond_exactly(self, prices: Prices) -> None:
        """The best schedules, with no slope."""
        self._solve_exactly(self.bids, prices)
        slopes.start(self.bids, prices, 0.0)

    def curves(self, prices: Prices) -> tuple[Floats, float]:
        """The totals at each of `rows`, and the residual."""
        totals = np.zeros((len(self.rows), self.batch.shape[1], 7))
        return totals, slopes.add_curves(self.bids, prices, self._own_row, totals)

    def schedule(self) -> Schedule:
        return _schedule(self.bids)

    def adopt(self, results: Mapping[str, BidResult]) -> None:
        """Takes the schedule of each bid that has one among the results."""
        known = [index for index, id in enumerate(self.ids) if id in results]
        if not known:
            return
        given, slots = [results[self.ids[index]] for index in known], self.bids.slots
        kw = np.array([bid.kw for bid in given])
        slots["p"][known] = kw
        slots["q"][known] = np.array([bid.kvar for bid in given]) - self.bids.kvar_per_kw[known, None] * kw
        slots["state"][known] = [bid.stored_kwh or [np.nan] * kw.shape[1] for bid in given]

    def forget_states(self) -> None:
        """An adopted state may not suit a bid that has changed since."""
        self.bids.slots["state"] = np.nan

    def payments(self, schedule: Schedule, prices: Prices) -> Floats:
        row = self.bids.row
        return self.batch.total(prices.real[row] * schedule.kw + prices.reactive[row] * schedule.kvar)

    def regrets(self, prices: Prices) -> Floats:
        """What each bid could gain by rescheduling, in currency."""
        free = self.bids._replace(slots=self.bids.slots.copy(), tracks=self.bids.tracks.copy())
        self._solve_exactly(free, prices)
        now, best = (self.batch.cost(plan) + self.payments(plan, prices) for plan in (self.schedule(), _schedule(free)))
        return np.maximum(now - best, 0)

    def results(self, prices: Prices) -> list[BidResult]:
        schedule = self.schedule()
        arrays = {"kw": schedule.kw, "kvar": schedule.kvar, "payment": self.payments(schedule, prices)}
        arrays |= self.batch.states(schedule)
        return unchecked(BidResult, id=self.ids, **{name: (array + 0.0).tolist() for name, array in arrays.items()})

    def _solve_exactly(self, bids: slopes.Bids, prices: Prices) -> None:
        # Slope times price must leave digits for the schedule, also where a penalty has made prices huge.
        highest = max(np.abs(prices.real[self.rows]).max(), np.abs(prices.reactive[self.rows]).max())
        slopes.start(bids, prices, EXACT_SLOPE * min(1.0, 100 * prices.scale / max(highest, 1.0)))
        slopes.aim(bids, prices, np.ones(self.batch.shape[1]))
        self.batch.respond(bids.slots)


def _schedule(bids: slopes.Bids) -> Schedule:
    kw = bids.slots["p"].copy()
    return Schedule(kw, bids.slots["q"] + bids.kvar_per_kw[:, None] * kw, bids.slots["state"])
