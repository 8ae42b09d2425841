"""Bids of one type, or of some sites, that respond together: the piece of work that a thread takes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dlmp.arrays import Floats, Ints
from dlmp.bids.base import Bid
from dlmp.bids.batch import Schedule
from dlmp.bids.site import Site, whole_sites
from dlmp.bids.site_response import responder
from dlmp.fields import unchecked
from dlmp.horizon import Timeline
from dlmp.participants import slopes
from dlmp.participants.slopes import Prices
from dlmp.schema.result import BidResult

SLOTS_IN_A_GROUP = 8000
"""Bid-periods: few enough to stay in a core's cache through a round."""
SITE_GROUP_FACTOR = 4
"""A group of sites is so much larger, since each of its tries is a call from Python for each type."""
EXACT_SLOPE = 1e7
"""So steep that a proximal response is the best one, to this share of the scale of prices. Ties stay as they were."""
EXACT_UP_TO_LEVEL = 100
"""Above so many times the scale of prices that slope shrinks, since slope times price must leave digits for kW."""
SLACK = 0.02
"""The error that a response may keep, as a share of its move. The next round makes up for it."""
FEWEST_IN_A_GROUP = 16
"""On a long horizon, fewer bids would not be worth a call from Python."""
LEAST_WIDTH_KW = 1e-12
"""A narrower range would give a slope that underflows."""
COLD_TRIALS, WARM_TRIALS = (0.0, 0.0), (0.0, 1.0, 1.0, 1.0)
"""The adaptation in each response to the first prices. Only warm prices are worth adapting to."""


def cut(bids: Sequence[Bid], rows: Ints, periods: int) -> Iterator[list[int]]:
    """The places of each group's bids, which are of one type or of whole sites, and at neighbouring rows."""
    by_type = defaultdict(list)
    for place in np.argsort(rows, kind="stable").tolist():
        if bids[place].site is None:
            by_type[type(bids[place])].append(place)
    size = max(SLOTS_IN_A_GROUP // periods, FEWEST_IN_A_GROUP)
    for places in by_type.values():
        yield from (places[first : first + size] for first in range(0, len(places), size))
    yield from whole_sites(bids, SITE_GROUP_FACTOR * size)


class Group:
    def __init__(self, bids: Sequence[Bid], row: Ints, timeline: Timeline, sites: Mapping[str, Site]) -> None:
        self.ids = [bid.id for bid in bids]
        self._chosen_states = [bid.chosen_state or "" for bid in bids]
        self.batch = responder(bids, sites, timeline)
        freedom, iterates = self.batch.freedom(), np.zeros(self.batch.shape, slopes.ITERATE)
        for name, width in (("width_p", freedom.kw), ("width_q", freedom.kvar)):
            iterates[name] = np.where(np.greater(width, 0), np.maximum(width, LEAST_WIDTH_KW), 0)
        kvar_per_kw = np.broadcast_to(freedom.kvar_per_kw, iterates.shape)[:, 0].copy()
        is_inverter = np.broadcast_to(freedom.is_inverter, iterates.shape)[:, 0].copy()
        self.bids = slopes.Bids(self.batch.slots(), iterates, row, kvar_per_kw, is_inverter)
        self.rows, self._own_row = np.unique(row, return_inverse=True)

    def respond_first(self, prices: Prices, is_warm: bool) -> None:
        """Responds to the first prices several times, which costs the DSO no round."""
        slopes.start(self.bids, prices, slopes.FIRST_WARM_SLOPE if is_warm else slopes.FIRST_SLOPE)
        for adaptation in WARM_TRIALS if is_warm else COLD_TRIALS:
            self.respond(prices, np.ones(self.batch.shape[1]), adaptation)

    def respond(self, prices: Prices, slope_factor: Floats, adaptation: float) -> None:
        """(30)"""
        slopes.set_targets(self.bids, prices, slope_factor)
        self.batch.respond(self.bids.slots, SLACK)
        slopes.adapt(self.bids, prices.scale, adaptation, slope_factor)

    def respond_exactly(self, prices: Prices) -> None:
        self._solve_exactly(self.bids, prices)

    def probe(self, prices: Prices) -> tuple[Floats, float]:
        """The `curves` of the best schedules, which are not taken up."""
        return self._curves(self._best(prices), prices)

    def curves(self, prices: Prices) -> tuple[Floats, float]:
        """The totals at each of `rows`, and the residual."""
        totals, residual = self._curves(self.bids, prices)
        return totals, residual if self.batch.is_settled else max(residual, 1.0)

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
        slots["state"][known] = [
            vars(bid).get(self._chosen_states[index]) or [np.nan] * kw.shape[1]
            for index, bid in zip(known, given, strict=True)
        ]

    def start_from(self, periods: Ints) -> None:
        """Takes these periods of the adopted schedules. Their states may not suit a bid that has changed since."""
        self.bids.slots[:] = self.bids.slots[:, periods]
        self.bids.slots["state"] = np.nan

    def payments(self, schedule: Schedule, prices: Prices) -> Floats:
        row = self.bids.row
        return self.batch.total(prices.real[row] * schedule.kw + prices.reactive[row] * schedule.kvar)

    def regrets(self, prices: Prices) -> Floats:
        """What each bid, or its site, could gain by rescheduling, in currency."""
        plans = self.schedule(), _schedule(self._best(prices))
        now, best = (self.batch.cost(plan) + self.payments(plan, prices) for plan in plans)
        return np.maximum(self.batch.together(now - best), 0)

    def results(self, prices: Prices) -> Iterator[BidResult]:
        whole = self.schedule()
        payments = self.payments(whole, prices)
        for rows, batch in self.batch.parts():
            schedule = whole.only(rows)
            arrays = {"kw": schedule.kw, "kvar": schedule.kvar, "payment": payments[rows], **batch.states(schedule)}
            columns = {name: (array + 0.0).tolist() for name, array in arrays.items()}
            results = unchecked(BidResult, id=self.ids[rows], **columns)
            for row, warning in batch.warnings(schedule, prices.real[self.bids.row[rows]]).items():
                results[row] = results[row].model_copy(update={"warning": warning})
            yield from results

    def _curves(self, bids: slopes.Bids, prices: Prices) -> tuple[Floats, float]:
        totals = np.zeros((len(self.rows), self.batch.shape[1], 7))
        return totals, slopes.add_curves(bids, prices, self._own_row, totals)

    def _best(self, prices: Prices) -> slopes.Bids:
        copy = self.bids._replace(slots=self.bids.slots.copy(), iterates=self.bids.iterates.copy())
        self._solve_exactly(copy, prices)
        return copy

    def _solve_exactly(self, bids: slopes.Bids, prices: Prices) -> None:
        """Leaves the best schedules, with no slope."""
        highest = max(np.abs(prices.real[self.rows]).max(), np.abs(prices.reactive[self.rows]).max())
        slopes.start(bids, prices, EXACT_SLOPE * min(1.0, EXACT_UP_TO_LEVEL * prices.scale / max(highest, 1.0)))
        slopes.set_targets(bids, prices, np.ones(self.batch.shape[1]))
        self.batch.respond_steeply(bids.slots)
        slopes.start(bids, prices, 0.0)


def _schedule(bids: slopes.Bids) -> Schedule:
    kw = bids.slots["p"].copy()
    return Schedule(kw, bids.slots["q"] + bids.kvar_per_kw[:, None] * kw, bids.slots["state"])
