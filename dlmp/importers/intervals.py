"""Values that each hold for a stretch of time, and their means over a horizon's periods."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dlmp.errors import Fault, InputError
from dlmp.horizon import Horizon


class Interval(NamedTuple):
    """Both times have a fixed, local offset. `value` is None where the file gives none."""

    start: datetime
    end: datetime
    value: float | None
    place: str


def local(moment: datetime, zone: tzinfo | None) -> datetime:
    """With a fixed offset, since Python compares and subtracts times of one IANA zone by their clocks."""
    moment = moment.astimezone(zone) if zone else moment
    return moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()), fold=0)


def zone_of(horizon: Horizon) -> tzinfo:
    return ZoneInfo(horizon.time_zone) if horizon.time_zone else timezone(horizon.start.utcoffset() or timedelta())


def stamp(moment: datetime) -> str:
    return moment.isoformat(" ", "minutes")


def extent(horizon: Horizon) -> str:
    return f"{stamp(horizon.start_of(0))} to {stamp(horizon.start_of(horizon.periods))}"


def covers(intervals: Sequence[Interval], horizon: Horizon) -> bool:
    """Whether they reach from the horizon's start to its end, gaps aside."""
    first, last = min(it.start for it in intervals), max(it.end for it in intervals)
    return first <= horizon.start and horizon.start_of(horizon.periods) <= last


def means(intervals: Iterable[Interval], horizon: Horizon, noun: str) -> list[float]:
    """The mean over each period, weighted by time. Refuses gaps, and intervals that disagree."""
    step = timedelta(minutes=horizon.period_minutes)
    parts: list[list[tuple[float, float]]] = [[] for _ in range(horizon.periods)]
    for start, end, value in _chain(intervals, horizon.start_of(0), horizon.start_of(horizon.periods), noun):
        since, until = (start - horizon.start) / step, (end - horizon.start) / step
        for period in range(max(0, math.floor(since)), min(horizon.periods, math.ceil(until))):
            parts[period].append((value, min(until, period + 1) - max(since, period)))
    return [part[0][0] if len(part) == 1 else tidy(sum(value * share for value, share in part)) for part in parts]


def tidy(number: float) -> float:
    """Without the last digits that arithmetic leaves."""
    return float(f"{number:.12g}")


def in_order(intervals: Iterable[Interval], noun: str) -> Iterator[Interval]:
    """Each once. Refuses intervals that disagree."""
    last = None
    for it in sorted(intervals, key=lambda it: it.start):
        if last and it[:3] == last[:3]:
            continue
        if last and it.start < last.end:
            detail = f"gives a second {noun} for {stamp(it.start)}, after {last.place}. Keep one."
            if it.start == last.start and it.start.hour <= 3:
                detail += " If the clocks went back then, give --time-zone."
            raise InputError([Fault(it.place, detail)])
        yield (last := it)


def _chain(
    intervals: Iterable[Interval], start: datetime, end: datetime, noun: str
) -> Iterator[tuple[datetime, datetime, float]]:
    reached, place = start, ""
    for it in in_order((it for it in intervals if it.start < end and start < it.end), noun):
        if it.start > reached:
            raise _gap(reached, it.start, noun, it.place)
        if it.value is None:
            raise InputError([Fault(it.place, f"has no {noun} for {stamp(it.start)}. Fill it in.")])
        yield it.start, it.end, it.value
        reached, place = it.end, it.place
    if reached < end:
        raise _gap(reached, end, noun, place)


def _gap(start: datetime, end: datetime, noun: str, near: str) -> InputError:
    detail = f"there is no {noun} from {stamp(start)} to {stamp(end)}. Add what is missing."
    if start.hour <= 3 and end - start == timedelta(hours=1):
        detail += " If the clocks changed then, give --time-zone."
    return InputError([Fault(f"next to {near}" if near else "the file", detail)])
