"""Works out the stretch of time that each row of a table stands for."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import cast

from dlmp.errors import InputError
from dlmp.horizon import Horizon
from dlmp.importers.intervals import Interval, local, stamp, zone_of
from dlmp.importers.tables.clocks import TimeColumn, halves, time_columns
from dlmp.importers.tables.table import Column, Table
from dlmp.importers.tables.times import day_comes_first, instants, parse_clock, parse_time
from dlmp.text import shown

HOUR, DAY = timedelta(hours=1), timedelta(days=1)

Span = tuple[datetime, datetime]
Written = tuple[datetime, datetime | None]
"""A row's time as it is written, and the end of its range if it has one."""


@dataclass(frozen=True)
class Calendar:
    """What is known from outside a table: from the user, or from the case that the table is for."""

    zone: tzinfo | None = None
    day: date | None = None
    day_first: bool | None = None
    horizon: Horizon | None = None
    notes: list[str] = field(default_factory=list)

    def local_zone(self, column: Column) -> tzinfo:
        """The zone of times that do not state their own."""
        if self.zone:
            return self.zone
        if self.horizon is None:
            detail = f"The times in column {shown(column.header)} have no offset from UTC."
            raise column.table.error(f"{detail} Give their time zone, such as --time-zone Europe/Berlin.")
        zone = zone_of(self.horizon)
        if self.horizon.time_zone is None:
            self.notes.append(f"Times without an offset are read as {zone}, like the case's start.")
        return zone


class Spans:
    """Each row's start and end. A row in the hour that the clocks skip has none.

    `zone` is the table's local time zone, where that is known. With `stamps_end`, a time marks its interval's end
    and the interval reaches back to the time before.
    """

    def __init__(self, table: Table, calendar: Calendar, *, stamps_end: bool = False) -> None:
        self._table, self._stamps_end = table, stamps_end
        found = time_columns(table)
        self.columns = [it.column for it in found]
        self.zone = next((it.zone for it in found if it.zone not in (None, UTC)), calendar.zone)
        self._calendar = replace(calendar, zone=self.zone)
        self._spans: Sequence[Span | None]
        of_kind = {kind: [it for it in found if it.kind == kind] for kind in ("stamp", "date", "clock", "hour")}
        dates = of_kind["date"][0].column if of_kind["date"] else None
        if timed := of_kind["stamp"] or of_kind["clock"]:
            self._spans = self._timed(timed, None if of_kind["stamp"] else dates)
        elif of_kind["hour"]:
            self._spans = self._hourly(of_kind["hour"][0], dates)
        elif dates and len(table) == 1:
            self._spans = self._timed(of_kind["date"], None)
        else:
            self._spans = self._counted(next((it.column for it in found if it.kind == "period"), None), dates)

    def intervals(self, column: Column, values: Sequence[float | None]) -> list[Interval]:
        intervals = []
        for row, (span, value) in enumerate(zip(self._spans, values, strict=True)):
            if span:
                start, end = local(span[0], self.zone), local(span[1], self.zone)
                intervals.append(Interval(start, end, value, column.place(row)))
            elif value is not None:
                detail = f"is for a time that the clocks skip in {self.zone}. Check the time zone, or delete the row."
                raise InputError([column.fault(row, detail)])
        return intervals

    def _timed(self, columns: list[TimeColumn], dates: Column | None) -> list[Span | None]:
        first = next((it for it in columns if it.marks != "end"), columns[0])
        written = self._written(first, dates)
        last = next((it for it in columns if it.marks == "end" and it.zone == first.zone and it is not first), None)
        if last:
            written = [(start, end) for (start, _), (end, _) in zip(written, self._written(last, dates), strict=True)]
        starts = [start for start, _ in written]
        if all(end is None for _, end in written):
            # A day that runs from 01:00 to 24:00 gives the ends of its hours, whatever its header.
            reaches_24 = any(cell.startswith("24:00") or " 24:00" in cell for cell in first.column.cells)
            are_ends = first.marks == "end" or self._stamps_end or (reaches_24 and first.marks is None)
            return self._stepped(self._placed(first, starts, are_ends), are_ends)
        zone = self._zone(first, starts)
        spans: list[Span | None] = []
        for row, (start, (shown_start, end)) in enumerate(zip(self._placed(first, starts), written, strict=True)):
            length = start and end and _length(start, shown_start, end, zone, wraps=first.kind == "clock")
            if start and not length:
                raise InputError([(last or first).column.fault(row, "needs an end that is after its start.")])
            spans.append((start, start + length) if start and length else None)
        return spans

    def _written(self, source: TimeColumn, dates: Column | None) -> list[Written]:
        column = source.column
        if source.kind == "clock":
            clocks = cast(list[list[timedelta]], column.read(lambda cell: list(map(_clock, halves(cell))), True))
            is_end = source.marks == "end"
            midnights = self._midnights(dates, [both[0] - is_end * timedelta(seconds=1) for both in clocks])
            for row in range(1, len(clocks) if is_end else 0):
                if not clocks[row][0] and midnights[row] == midnights[row - 1]:
                    midnights[row] += DAY  # An end at 00:00, after the day's other rows, is 24:00.
            return [
                (midnight + both[0], midnight + both[1] if both[1:] else None)
                for midnight, both in zip(midnights, clocks, strict=True)
            ]
        order = day_comes_first(half for cell in dict.fromkeys(column.cells) for half in halves(cell))
        day_first = self._calendar.day_first if order is None else order
        zones = self._table.find("time zone", "tz")
        if zones and all(cell.isalpha() for cell in zones.cells):
            column = Column(self._table, column.header, list(map("{} {}".format, column.cells, zones.cells)))
        return cast(list[Written], column.read(lambda cell: _range(cell, day_first), required=True))

    def _midnights(self, dates: Column | None, clocks: list[timedelta]) -> list[datetime]:
        """The start of each row's date. With no dates, a time before the case's first hour is on its second day."""
        calendar = self._calendar
        if dates:
            return cast(list[datetime], dates.times(required=True, day_first=calendar.day_first))
        if calendar.day:
            return [datetime.combine(calendar.day, time())] * len(clocks)
        if calendar.horizon is None:
            raise self._table.error("The table gives times of day but no date. Give it, such as --day 2026-07-15.")
        start = calendar.horizon.start_of(0)
        return [datetime.combine(start, time()) + DAY * (clock < start.hour * HOUR) for clock in clocks]

    def _zone(self, source: TimeColumn, moments: Sequence[datetime]) -> tzinfo:
        if all(moment.tzinfo for moment in moments):
            return UTC
        zone = source.zone or self._calendar.local_zone(source.column)
        self.zone = self.zone or zone
        return zone

    def _placed(self, source: TimeColumn, moments: list[datetime], are_ends: bool = False) -> list[datetime | None]:
        """Only their order tells the two readings of a repeated hour apart."""
        zone = self._zone(source, moments)
        placed: list[datetime | None] = []
        seen: Counter[datetime] = Counter()
        for moment in moments:
            readings = [moment] if moment.tzinfo else instants(moment, zone)
            if are_ends and not readings and instants(moment - timedelta(seconds=1), zone):
                readings = [moment.replace(tzinfo=zone).astimezone(UTC)]
            if len(readings) == 2:
                seen[moment] += 1
                readings = [readings[seen[moment] > 1]]
            placed.append(readings[0] if readings else None)
        for day in {moment.date() for moment in seen}:
            rows = [row for row, moment in enumerate(moments) if moment.date() == day and placed[row]]
            if not _ascend([placed[row] for row in rows]) and not _ascend([moments[row] for row in rows]):
                row = next(row for row in rows if moments[row] in seen)
                detail = f"comes twice in {zone}, and the rows are not in order of time. Add offsets, such as +01:00."
                raise InputError([source.column.fault(row, f"{shown(source.column.cells[row])} {detail}")])
        return placed

    def _stepped(self, moments: list[datetime | None], are_ends: bool) -> list[Span | None]:
        """A day's shortest step is its intervals' length, so that a missing row leaves a gap."""
        ordered = sorted({local(moment, self.zone) for moment in moments if moment})
        steps = defaultdict(list)
        for before, after in pairwise(ordered):
            steps[before.date()].append(after - before)
        horizon = self._calendar.horizon
        shortest = min(map(min, steps.values()), default=horizon.hours * HOUR if horizon else HOUR)
        step_on = {day: min(lengths) for day, lengths in steps.items() if min(lengths) <= HOUR and len(lengths) > 2}
        previous = {after: before for before, after in pairwise(ordered)}

        def span(moment: datetime) -> Span:
            if self._stamps_end:
                before = previous.get(moment)
                return before if before and moment - before <= HOUR / 4 else moment - HOUR / 12, moment
            step = step_on.get((local(moment, self.zone) - are_ends * shortest).date(), shortest)
            return (moment - step, moment) if are_ends else (moment, moment + step)

        return [span(moment) if moment else None for moment in moments]

    def _hourly(self, source: TimeColumn, dates: Column | None) -> list[Span | None]:
        hours = _whole_numbers(source.column)
        if source.marks is None and min(hours) > 0 and max(hours) < 24 and len(set(hours)) < 23:
            detail = f"The hours in column {shown(source.column.header)} may count from 0 or from 1."
            raise self._table.error(f'{detail} Name the column "hour_beginning" or "hour_ending".')
        from_one = source.marks == "end" or (source.marks is None and min(hours) > 0)
        clocks = [(hour - from_one) * HOUR for hour in hours]
        midnights = self._midnights(dates, clocks if max(clocks) < DAY else [DAY] * len(clocks))
        zone = self._zone(source, midnights)
        on_day = defaultdict(list)
        for midnight, clock in zip(midnights, clocks, strict=True):
            on_day[midnight].append(clock)
        # Where the hours of a short or long day are numbered through, they count elapsed time and not the clock's.
        counted = {}
        for midnight, numbers in on_day.items():
            first, after = (local(it.replace(tzinfo=it.tzinfo or zone), None) for it in (midnight, midnight + DAY))
            spans_day = len(numbers) * HOUR == after - first or (dates is None and len(numbers) > 25)
            if spans_day and numbers == [hour * HOUR for hour in range(len(numbers))]:
                counted[midnight] = first
        for row, midnight in enumerate(midnights):
            if midnight not in counted and not timedelta() <= clocks[row] < DAY:
                detail = f"hour {hours[row]} is not in the day. If the clocks went back, give --time-zone and number "
                raise InputError([source.column.fault(row, f"{detail}the hours in order.")])
        moments = [counted.get(midnight, midnight) + clock for midnight, clock in zip(midnights, clocks, strict=True)]
        return [(start, start + HOUR) if start else None for start in self._placed(source, moments)]

    def _counted(self, periods: Column | None, dates: Column | None) -> list[Span]:
        """Rows with no time are the case's periods."""
        table, horizon = self._table, self._calendar.horizon
        way_out = 'Add a column "time", with cells such as 2026-07-15T18:00-07:00.'
        if horizon is None or dates:
            raise table.error(f"No column gives the time of day. {table.describe()} {way_out}")
        if len(table) != horizon.periods:
            counts = f"The table has {len(table):,} rows and no times, but the case has {horizon.periods:,} periods."
            raise table.error(f"{counts} Give a row for each period. Or: {way_out}")
        numbers = _whole_numbers(periods) if periods else list(range(len(table)))
        first = min(*numbers, 1)
        if max(numbers) - first >= horizon.periods:
            raise table.error(f"The periods should be numbered from 0 or from 1, but reach {max(numbers)}.")
        return [(horizon.start_of(number - first), horizon.start_of(number - first + 1)) for number in numbers]


def one_instant(moment: datetime, zone: tzinfo) -> datetime:
    """Raises ValueError where a change of the clocks leaves a local time without one meaning."""
    readings = instants(moment, zone)
    if len(readings) == 1:
        return moment if moment.tzinfo else local(readings[0], zone)
    if readings:
        raise ValueError(f"comes twice in {zone}. Write {' or '.join(stamp(local(it, zone)) for it in readings)}")
    raise ValueError(f"is skipped when the clocks change in {zone}")


def _range(cell: str, day_first: bool | None) -> Written:
    first, *rest = halves(cell)
    start = parse_time(first, day_first)
    if not rest:
        return start, None
    if (clock := parse_clock(rest[0])) is None:
        return start, parse_time(rest[0], day_first)
    end = start.replace(hour=0, minute=0, second=0) + clock
    return start, end + DAY * (not clock)


def _clock(cell: str) -> timedelta:
    if (clock := parse_clock(cell)) is None:
        raise ValueError("is not a time of day, such as 18:30")
    return clock


def _length(start: datetime, shown_start: datetime, end: datetime, zone: tzinfo, wraps: bool) -> timedelta | None:
    """Across a change of the clocks, files write an end by the old clock or by the new: the shorter is meant."""
    lengths = [instant - start for instant in instants(end, zone)]
    if end.tzinfo is None:
        lengths.append(end - shown_start.replace(tzinfo=None))
    if wraps:
        lengths += [length + DAY for length in lengths]
    return min((length for length in lengths if length > timedelta()), default=None)


def _ascend(moments: Sequence[datetime | None]) -> bool:
    return all(a and b and bool(a.tzinfo) == bool(b.tzinfo) and a <= b for a, b in pairwise(moments))


def _whole_numbers(column: Column) -> list[int]:
    def parse(cell: str) -> int:
        number = column.number(halves(cell)[0])
        if not (number.is_integer() and 0 <= number <= 1e6):
            raise ValueError("should be a whole number, from 0 or 1 up")
        return int(number)

    return cast(list[int], column.read(parse, required=True))
