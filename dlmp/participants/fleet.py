"""Bids held in this process, as one participant."""

import time
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.base import Bid
from dlmp.bids.site import Site
from dlmp.compiled import Answer, Threads
from dlmp.connections import Point, point_at
from dlmp.horizon import Timeline, periods_in
from dlmp.memory import collector_paused
from dlmp.participants import slopes
from dlmp.participants.exchange import Curves, Outcome, Posting
from dlmp.participants.group import SLOTS_IN_A_GROUP, Group, cut
from dlmp.participants.slopes import Prices
from dlmp.schema.result import BidResult, Result

GROUPS_WORTH_THREADS = 20
"""For building them, when threads can share little but the wait for fresh memory."""


class Fleet:
    """A `Participant`. Its answers do not depend on the number of threads."""

    agent = None

    def __init__(
        self,
        bids: Sequence[Bid],
        timeline: Timeline,
        threads: Threads,
        points: Iterable[Point] = (),
        sites: Iterable[Site] = (),
        finishes_once: bool = False,
    ) -> None:
        """Its rows are the given `points`, in order, and then any others that its bids are at.

        It must have all the bids of any site that it has one of. If it `finishes_once`, it frees its memory then,
        to make room for the results.
        """
        by_id = {site.id: site for site in sites}
        own = list(map(attrgetter("bus", "phases"), bids))
        point_of = {place: point_at(*place) for place in dict.fromkeys(own)}
        self.points = list(dict.fromkeys([*points, *point_of.values()]))
        self._threads, self._count, self._periods = threads, len(bids), timeline.periods
        self._horizon, self._finishes_once = timeline.horizon, finishes_once
        row_of = {point: row for row, point in enumerate(self.points)}
        row_at = {place: row_of[point] for place, point in point_of.items()}
        rows = np.array([row_at[place] for place in own], dtype=np.int64)
        self._places = list(cut(bids, rows, timeline.periods))
        # One block, since the system maps a large one in large pages, and takes it back whole.
        ends = np.cumsum([len(places) for places in self._places], dtype=int)
        blocks = np.split(np.zeros((len(bids), timeline.periods), slopes.ITERATE), ends[:-1])

        def group(index: int) -> Group:
            places = self._places[index]
            return Group([bids[place] for place in places], rows[places], timeline, by_id, blocks[index])

        self.groups = threads.map(group, range(len(self._places)), worth_it=len(self._places) > GROUPS_WORTH_THREADS)
        self._seconds = np.zeros(len(self.groups))
        self._posting: Posting | None = None
        self._has_answered = self._is_warm = False
        self._price_scale = 1.0

    def warm_start(self, earlier: Result) -> None:
        """Starts from the schedules of an earlier result, where bids have the same ids."""
        self.adopt(earlier.bids)
        periods = periods_in(earlier.horizon, self._horizon)
        for group in self.groups:
            group.start_from(periods)
        self._is_warm = True

    def adopt(self, schedules: Iterable[BidResult], price_scale: float = 1.0) -> None:
        """Takes schedules that were found elsewhere."""
        by_id = {bid.id: bid for bid in schedules}
        self._price_scale = price_scale
        for group in self.groups:
            group.adopt(by_id)

    def post(self, posting: Posting) -> None:
        self._posting, self._price_scale = posting, posting.price_scale

    def answer(self) -> Curves:
        posting = self._posting
        assert posting is not None, "Prices are posted first."
        prices = self._prices(posting.price, posting.reactive_price)
        slope_factor = np.ascontiguousarray(posting.slope_factor, dtype=float)

        def answer_of(group: Group) -> tuple[Floats, float]:
            if posting.round == 0:
                return group.probe(prices)
            if not posting.proximal:
                group.respond_exactly(prices)
            elif self._has_answered:
                group.respond(prices, slope_factor, posting.adaptation)
            else:
                group.respond_first(prices, self._is_warm)
            return group.curves(prices)

        answers = self._for_each(answer_of)
        self._has_answered |= posting.round > 0
        totals = np.zeros((7, len(self.points), self._periods))
        for group, (own_totals, _) in zip(self.groups, answers, strict=True):
            slopes.add_rows(own_totals, group.rows, totals)
        return Curves._make([*totals, max((residual for _, residual in answers), default=0.0)])

    def totals(self) -> tuple[Floats, Floats]:
        """The schedules' kW and kvar at each point."""
        kw, kvar = np.zeros((2, len(self.points), self._periods))
        for group in self.groups:
            schedule = group.schedule()
            np.add.at(kw, group.bids.row, schedule.kw)
            np.add.at(kvar, group.bids.row, schedule.kvar)
        return kw, kvar

    def finish(self, price: Floats, reactive_price: Floats) -> Outcome:
        prices = self._prices(price, reactive_price)
        reports = self._for_each(lambda group: group.report(prices))
        cost, regret = sum(each.cost for each in reports), max((each.regrets.max() for each in reports), default=0.0)
        if self._finishes_once:
            del self.groups
        results: list[Any] = [None] * self._count
        with collector_paused():
            for places in reversed(self._places):
                for place, result in zip(places, reports.pop().results(), strict=True):
                    results[place] = result
        return Outcome(results, float(cost), float(regret))

    def _prices(self, price: Floats, reactive_price: Floats) -> Prices:
        real, reactive = (np.require(array, float, ["C", "W"]) for array in (price, reactive_price))
        return Prices(real, reactive, float(self._price_scale))

    def _for_each(self, work: Callable[[Group], Answer]) -> list[Answer]:
        """The groups that last took longest start first, so that the threads end together."""
        answers: list[Any] = [None] * len(self.groups)

        def timed(index: int) -> None:
            began = time.perf_counter()
            answers[index] = work(self.groups[index])
            self._seconds[index] = time.perf_counter() - began

        order = np.argsort(-self._seconds).tolist()
        self._threads.map(timed, order, worth_it=self._count * self._periods > SLOTS_IN_A_GROUP)
        return answers
