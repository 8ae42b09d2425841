"""Bids of one type, or of some sites, that respond together: the piece of work that a thread takes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats, Ints
from dlmp.bids.base import Bid
from dlmp.bids.batch import SLOT, Schedule
from dlmp.bids.site import Site, whole_sites
from dlmp.bids.site_response import responder
from dlmp.compiled import Records
from dlmp.fields import unchecked
from dlmp.horizon import Timeline
from dlmp.memory import Packed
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


class _Table(NamedTuple):
    bids: Sequence[Bid]
    columns: dict[str, Packed]
    warnings: dict[int, str]


class Report(NamedTuple):
    """A group's outcome, which holds on to none of its working memory."""

    cost: float
    regrets: Floats
    """What each bid, or its site, could gain by rescheduling, in currency."""
    tables: list[_Table]

    def results(self) -> Iterator[BidResult]:
        for bids, columns, warnings in self.tables:
            values = {name: packed.to_list() for name, packed in columns.items()}
            results = unchecked(BidResult, id=[bid.id for bid in bids], **values)
            for row, warning in warnings.items():
                results[row] = results[row].model_copy(update={"warning": warning})
            yield from results


class Group:
    def __init__(
        self, bids: Sequence[Bid], row: Ints, timeline: Timeline, sites: Mapping[str, Site], iterates: Records
    ) -> None:
        """`iterates` is a row of zeros for each bid, to keep its state in."""
        self._bids = bids
        self.batch = responder(bids, sites, timeline)
        freedom = self.batch.freedom()
        iterates["state"] = np.nan
        for name, width in (("width_p", freedom.kw), ("width_q", freedom.kvar)):
            iterates[name] = np.where(np.greater(width, 0), np.maximum(width, LEAST_WIDTH_KW), 0)
        traits = freedom.kvar_per_kw, freedom.is_inverter, freedom.is_coupled
        self.bids = slopes.Bids(iterates, row, *(np.broadcast_to(it, iterates.shape)[:, 0].copy() for it in traits))
        self.rows, self._own_row = np.unique(row, return_inverse=True)

    def respond_first(self, prices: Prices, is_warm: bool) -> None:
        """Responds to the first prices several times, which costs the DSO no round."""
        slopes.start(self.bids, prices, slopes.FIRST_SLOPE)
        for adaptation in WARM_TRIALS if is_warm else COLD_TRIALS:
            self.respond(prices, np.ones(self.batch.shape[1]), adaptation)

    def respond(self, prices: Prices, slope_factor: Floats, adaptation: float) -> None:
        """(30)"""
        slots = np.empty(self.batch.shape, SLOT)
        slopes.pose(self.bids, prices, slope_factor, slots)
        self.batch.respond(slots, SLACK)
        slopes.take(self.bids, slots, prices.scale, adaptation, slope_factor)

    def respond_exactly(self, prices: Prices) -> None:
        self._take_best(self.bids, prices)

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
        known = [index for index, bid in enumerate(self._bids) if bid.id in results]
        if not known:
            return
        given, iterates = [results[self._bids[index].id] for index in known], self.bids.iterates
        kw = np.array([bid.kw for bid in given])
        iterates["p"][known] = kw
        iterates["q"][known] = np.array([bid.kvar for bid in given]) - self.bids.kvar_per_kw[known, None] * kw
        iterates["state"][known] = [
            vars(bid).get(self._bids[index].chosen_state or "") or [np.nan] * kw.shape[1]
            for index, bid in zip(known, given, strict=True)
        ]

    def start_from(self, periods: Ints) -> None:
        """Takes these periods of the adopted schedules. Their states may not suit a bid that has changed since."""
        iterates = self.bids.iterates
        iterates["p"], iterates["q"], iterates["state"] = iterates["p"][:, periods], iterates["q"][:, periods], np.nan

    def payments(self, schedule: Schedule, prices: Prices) -> Floats:
        row = self.bids.row
        return self.batch.total(prices.real[row] * schedule.kw + prices.reactive[row] * schedule.kvar)

    def report(self, prices: Prices) -> Report:
        whole, best = self.schedule(), _schedule(self._best(prices))
        costs, payments, tables = self.batch.cost(whole), self.payments(whole, prices), []
        gains = costs + payments - (self.batch.cost(best) + self.payments(best, prices))
        for rows, batch in self.batch.parts():
            schedule = whole.only(rows)
            arrays = {"kw": schedule.kw, "kvar": schedule.kvar, "payment": payments[rows], **batch.states(schedule)}
            columns = {name: Packed.of(array) for name, array in arrays.items()}
            tables.append(_Table(self._bids[rows], columns, batch.warnings(schedule, prices.real[self.bids.row[rows]])))
        return Report(costs.sum(), np.maximum(self.batch.together(gains), 0), tables)

    def _curves(self, bids: slopes.Bids, prices: Prices) -> tuple[Floats, float]:
        totals = np.zeros((len(self.rows), 7, self.batch.shape[1]))
        return totals, slopes.add_curves(bids, prices, self._own_row, totals)

    def _best(self, prices: Prices) -> slopes.Bids:
        copy = self.bids._replace(iterates=self.bids.iterates.view(float).copy().view(slopes.ITERATE))
        self._take_best(copy, prices)
        return copy

    def _take_best(self, bids: slopes.Bids, prices: Prices) -> None:
        """Leaves the best schedules, with no slope."""
        highest = max(np.abs(prices.real[self.rows]).max(), np.abs(prices.reactive[self.rows]).max())
        slots, ones = np.empty(self.batch.shape, SLOT), np.ones(self.batch.shape[1])
        slopes.start(bids, prices, EXACT_SLOPE * min(1.0, EXACT_UP_TO_LEVEL * prices.scale / max(highest, 1.0)))
        slopes.pose(bids, prices, ones, slots)
        self.batch.respond_steeply(slots)
        slopes.take(bids, slots, prices.scale, 0.0, ones)
        slopes.start(bids, prices, 0.0)


def _schedule(bids: slopes.Bids) -> Schedule:
    kw = bids.iterates["p"].copy()
    return Schedule(kw, bids.iterates["q"] + bids.kvar_per_kw[:, None] * kw, bids.iterates["state"])
