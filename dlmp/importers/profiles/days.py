"""Takes a series from other days than the case's."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

from dlmp.errors import InputError
from dlmp.horizon import Horizon
from dlmp.importers.intervals import Interval, covers, extent, local, stamp, zone_of
from dlmp.importers.tables.reading import Context
from dlmp.importers.tables.spans import DAY
from dlmp.importers.tables.times import instants
from dlmp.importers.tables.zones import offsets

_LONGEST_CYCLE = 31
"""In days. A longer table has seasons, so that its first day cannot stand for any other."""


def laid_over(intervals: list[Interval], horizon: Horizon, ignore_date: bool, context: Context) -> list[Interval]:
    """The case's own dates, else the same dates of another year, else the table's days in turn."""
    if not intervals:
        return intervals
    first, last = min(it.start for it in intervals), max(it.end for it in intervals)
    if not ignore_date and not covers(intervals, horizon):
        raise InputError(
            f"The case runs from {extent(horizon)}, but the table from {stamp(first)} to {stamp(last)}. "
            "Use a table that covers the case, or give --ignore-date to take it by the time of day."
        )
    if not ignore_date or (_fill(intervals, horizon) and context.day is None):
        return intervals
    zone = zone_of(horizon)
    # UTC, or the case's own standard time, is another clock for the same place. Any other zone keeps its time of day.
    stated = {it.start.utcoffset() for it in intervals}
    is_place = re.match("(?!Etc).*/", context.reading.time_zone or "")
    is_here = not is_place and len(stated) == 1 and stated <= {timedelta(), *offsets(zone)}
    days = _by_day(intervals)
    wanted = [
        horizon.start_of(0).date() + n * DAY
        for n in range(-1, (horizon.start_of(horizon.periods) - horizon.start).days + 3)
    ]
    if context.day is None:
        same = {(day.month, day.day): day for day in sorted(days, key=lambda day: (len(days[day]), day))}
        same |= {(2, 29): same[2, 28]} if (2, 28) in same and (2, 29) not in same else {}
        sources = {day: same[day.month, day.day] for day in wanted if (day.month, day.day) in same}
        laid = [it for day, source in sources.items() for it in _moved(days[source], day - source, horizon, is_here)]
        if _fill(laid, horizon):
            return laid
    if is_here:
        days = _by_day([it._replace(start=local(it.start, zone), end=local(it.end, zone)) for it in intervals])
    cycle, origin = max(1, round((last - first) / DAY)), context.day or min(days)
    if origin not in days or (cycle > _LONGEST_CYCLE and context.day is None):
        raise InputError(
            f"The table runs from {stamp(first)} to {stamp(last)}, without {context.day or 'the date of the case'}. "
            "Choose the day that should stand for the case's first with --day."
        )
    if cycle > 1 and context.day is None:
        context.warn(f"The table's first day, {origin}, stands for the case's first. --day chooses another.")
    return [
        it
        for day in wanted
        for source in days
        if ((source - origin) - (day - wanted[1])).days % cycle == 0
        for it in _moved(days[source], day - source, horizon, by_elapsed_time=False)
    ]


def _by_day(intervals: list[Interval]) -> dict[date, list[Interval]]:
    days = defaultdict(list)
    for it in sorted(intervals, key=lambda it: it.start):
        days[it.start.date()].append(it)
    return days


def _moved(day: list[Interval], shift: timedelta, horizon: Horizon, by_elapsed_time: bool) -> Iterator[Interval]:
    """By the clock, each time of day counts once, and falls wherever the case's shows it: never, once or twice."""
    zone = zone_of(horizon)
    earliest = {it.start.time(): it.start for it in reversed(day)}
    for it in day:
        if by_elapsed_time or it.start == earliest[it.start.time()]:
            for start in instants((it.start if by_elapsed_time else it.start.replace(tzinfo=None)) + shift, zone):
                yield it._replace(start=local(start, zone), end=local(start + (it.end - it.start), zone))


def _fill(intervals: list[Interval], horizon: Horizon) -> bool:
    """Whether those within the horizon reach both of its ends. A typical year spans many years that it lacks."""
    end = horizon.start_of(horizon.periods)
    within = [it for it in intervals if it.start < end and horizon.start < it.end]
    return bool(within) and covers(within, horizon)
