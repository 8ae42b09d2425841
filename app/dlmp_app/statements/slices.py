"""Time, cut wherever a period of any market or meter begins, so that all is constant within each slice."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlmp.arrays import Bools
from dlmp_app.statements.lines import Span

Integers = NDArray[np.int64]

_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class Periods(NamedTuple):
    """Those of a market, or of a reading."""

    start: datetime
    end: datetime
    minutes: int

    def around(self, span: Span) -> Span:
        """From the start of the first of them that overlaps the span to the end of the last."""
        step = timedelta(minutes=self.minutes)
        first, last = (span.start - self.start) // step, -((self.start - span.end) // step)
        return Span(max(self.start + first * step, self.start), min(self.start + last * step, self.end))


class Slices:
    def __init__(self, span: Span, cuts: Iterable[datetime], periods: Iterable[Periods]) -> None:
        edges = [np.array([_ticks(moment) for moment in (*span, *cuts)])]
        for each in set(periods):
            start, end = map(_ticks, each.around(span))
            edges.append(np.arange(start, end + 1, _step(each)))
        every = np.unique(np.concatenate(edges).clip(_ticks(span.start), _ticks(span.end)))
        self._starts, self.count = every[:-1], len(every) - 1
        self.hours = np.diff(every) / (timedelta(hours=1) / _TICK)

    def before(self, moment: datetime | None) -> Bools:
        """None is never reached."""
        return self._starts < _ticks(moment) if moment else np.ones(self.count, dtype=bool)

    def within(self, start: datetime, end: datetime) -> Bools:
        return self.before(end) & ~self.before(start)

    def period_of(self, periods: Periods) -> Integers:
        """Which of these periods each slice is in. That says nothing of a slice outside them."""
        return (self._starts - _ticks(periods.start)) // _step(periods)


def changes(*labels: Integers) -> Bools:
    """The slices at which a new run of equal labels begins."""
    return np.r_[True, (np.diff(labels) != 0).any(axis=0)]


def _ticks(moment: datetime) -> int:
    return (moment - _EPOCH) // _TICK


def _step(periods: Periods) -> int:
    return timedelta(minutes=periods.minutes) // _TICK
