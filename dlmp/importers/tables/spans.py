"""Works out the stretch of time that each row of a table stands for."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import pairwise
from statistics import mode
from typing import cast
from zoneinfo import ZoneInfo

from dlmp.errors import InputError
from dlmp.importers.intervals import Interval, local, stamp
from dlmp.importers.tables.clocks import TimeColumn, halves, time_columns
from dlmp.importers.tables.layouts import Layout
from dlmp.importers.tables.reading import Context, Marks
from dlmp.importers.tables.table import Column, Table
from dlmp.importers.tables.times import OFFSET_HOURS, day_comes_first, instants, parse_clock, parse_time
from dlmp.importers.tables.zones import STANDARD, find_zone, zone_noted
from dlmp.text import shown

SECOND, MINUTE, HOUR, DAY = (timedelta(seconds=seconds) for seconds in (1, 60, 3600, 86400))

Span = tuple[datetime, datetime]
Written = tuple[datetime, datetime | None]
"""A row's time as it is written, and the end of its range if it has one."""

_USUAL_STEPS = [minutes * MINUTE for minutes in (5, 10, 15, 30, 60)]
_NOTED_ENDS = re.compile(
    r"(?i)(hour|interval|period)s?[- ]ending|end of (the |each |its |their )?(\S+ )?(int|per|hour)"
)


class Spans:
    """Each row's start and end. A row in the hour that the clocks skip has none.

    Each part of the answer comes from the first to give it: the user, the header, the layout, the titles, the case.
    `zone` is the table's local time zone, where that is known.
    """

    def __init__(self, table: Table, layout: Layout, context: Context, marks: Marks | None = None) -> None:
        self._table, self._layout, self._context = table, layout, context
        given = context.given
        chosen = [*map(table.require, given.time_columns)] or [*filter(None, map(table.find, layout.time_columns))]
        self._found = found = time_columns(table, chosen)
        self._day_first = layout.day_first if given.day_first is None else given.day_first
        self._step = given.interval_minutes * MINUTE if given.interval_minutes else None
        self._marks = given.times or marks
        self._stated = stated_zone(table, layout)
        zones = (context.file_zone, *(it.zone for it in found), self._stated)
        self.zone = next((it for it in zones if isinstance(it, tzinfo) and str(it) != "UTC"), context.zone)
        self.marks: Marks = "start"
        self.are_ranges = False
        self.columns: list[Column] = []
        best = {it.kind: it for it in reversed(found)}
        dates = None if "stamp" in best or "date" not in best else self._used(best["date"])
        self._spans: Sequence[Span | None]
        if source := best.get("stamp") or best.get("clock"):
            self._spans = self._timed(source, dates)
        elif source := best.get("hour") or (best.get("period") if dates or context.day else None):
            self._spans = self._numbered(source, dates, best.get("period"))
        elif dates and len(table) == 1:
            self._spans = self._timed(best["date"], None)
        else:
            self._spans = self._counted(self._used(best["period"]) if "period" in best else None, dates)
        reading = context.reading
        reading.time_columns = list(dict.fromkeys(column.header for column in self.columns))
        reading.times = self.marks if marks is None or reading.times is None else reading.times
        reading.interval_minutes = mode([(it[1] - it[0]) / MINUTE for it in self._spans if it] or [0])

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

    def _used(self, source: TimeColumn) -> Column:
        self.columns.append(source.column)
        return source.column

    def _timed(self, best: TimeColumn, dates: Column | None) -> list[Span | None]:
        alike = [it for it in self._found if it.kind == best.kind and it.zone == best.zone]
        first = next((it for it in alike if it.marks != "end"), best)
        last = next((it for it in alike if it.marks == "end" and it is not first), None)
        written = self._written(first, dates)
        if last:
            written = [(start, end) for (start, _), (end, _) in zip(written, self._written(last, dates), strict=True)]
        starts = [start for start, _ in written]
        if all(end is None for _, end in written):
            is_dispatch = bool(self._layout.dispatch_times) and any(start.minute or start.second for start in starts)
            usual = self._layout.dispatch_times if is_dispatch else self._layout.times
            self.marks = self._marks or first.marks or usual or self._marks_shown(first, starts)
            return self._stepped(self._placed(first, starts, self.marks == "end"), is_dispatch)
        self.are_ranges, zone = True, self._zone(first, starts)
        ranges: list[tuple[datetime, timedelta] | None] = []
        for row, (start, (shown_start, end)) in enumerate(zip(self._placed(first, starts), written, strict=True)):
            length = start and end and _length(start, shown_start, end, zone, wraps=first.kind == "clock")
            if start and not length:
                raise InputError([(last or first).column.fault(row, "needs an end that is after its start.")])
            ranges.append((start, length) if start and length else None)
        # An end such as 00:14 or 00:14:59 names the last minute or second that is within the interval.
        lengths = {it[1] for it in ranges if it}
        more = next((by for by in (SECOND, MINUTE) if not any((it + by) % (5 * MINUTE) for it in lengths)), 0 * SECOND)
        return [it and (it[0], it[0] + it[1] + more) for it in ranges]

    def _marks_shown(self, source: TimeColumn, moments: list[datetime]) -> Marks:
        """Days that run from one step past midnight up to midnight give the ends of their intervals."""
        reaches_24 = any(re.search("(^|[ T])24:00", cell) for cell in source.column.cells)
        if reaches_24 or any(map(_NOTED_ENDS.search, self._table.notes)):
            return "end"
        clocks = sorted({moment.replace(tzinfo=None) for moment in moments})
        if len(clocks) < 23 or clocks[-1].time() != time() or (clocks[0] - (clocks[1] - clocks[0])).time() != time():
            return "start"
        first, horizon = min(filter(None, self._placed(source, moments, are_ends=True))), self._context.horizon
        # East of Central Europe, the market's day does begin at 01:00.
        begins = first.astimezone(ZoneInfo("Europe/Brussels")).time() == time() or (horizon and first == horizon.start)
        marks: Marks = "start" if begins else "end"
        self._context.warn(
            f"The times run from {clocks[0]:%H:%M} to midnight. Each is read as the {marks} of its interval; "
            f"--times {'end' if begins else 'start'} says otherwise."
        )
        return marks

    def _written(self, source: TimeColumn, dates: Column | None) -> list[Written]:
        column = self._used(source)
        if source.kind != "clock":
            order = day_comes_first(half for cell in dict.fromkeys(column.cells) for half in halves(cell))
            day_first = self._day_first if order is None else order
            written = with_zones(column).read(lambda cell: _range(cell, day_first), required=True)
            if self._context.file_zone:
                return [(it[0].replace(tzinfo=None), it[1] and it[1].replace(tzinfo=None)) for it in written if it]
            return cast(list[Written], written)
        clocks = cast(list[list[timedelta]], column.read(lambda cell: list(map(_clock, halves(cell))), True))
        # An end at 00:00, after the day's other rows, is 24:00.
        is_end = (self._marks or source.marks or self._layout.times) == "end" or (
            not (self._marks or source.marks)
            and len(clocks) >= 23
            and bool(clocks[0][0])
            and clocks[-1] == [0 * HOUR]
            and clocks[1][0] == 2 * clocks[0][0]
        )
        midnights = self._midnights(dates, [both[0] - is_end * SECOND for both in clocks])
        for row in range(1, len(clocks) if is_end else 0):
            if not clocks[row][0] and midnights[row] == midnights[row - 1]:
                midnights[row] += DAY
        return [
            (midnight + both[0], midnight + both[1] if both[1:] else None)
            for midnight, both in zip(midnights, clocks, strict=True)
        ]

    def _midnights(self, dates: Column | None, clocks: list[timedelta]) -> list[datetime]:
        """The start of each row's date. With no dates, a time before the case's first hour is on its second day."""
        context = self._context
        if dates:
            return cast(list[datetime], dates.times(required=True, day_first=self._day_first))
        if context.horizon and len(clocks) in (8760, 8784) and context.horizon.periods != len(clocks):
            context.warn("The table has a year of hours and no dates, so it is read as beginning on 1 January.")
            return [datetime.combine(context.horizon.start.replace(month=1, day=1), time())] * len(clocks)
        if context.day:
            return [datetime.combine(context.day, time())] * len(clocks)
        if context.horizon is None:
            raise self._table.error("The table gives times of day but no date. Give it, such as --day 2026-07-15.")
        start = context.horizon.start_of(0)
        return [datetime.combine(start, time()) + DAY * (clock < start.hour * HOUR) for clock in clocks]

    def _zone(self, source: TimeColumn, moments: Sequence[datetime]) -> tzinfo:
        if all(moment.tzinfo for moment in moments):
            return UTC
        of_dates = next((it.zone for it in self._found if it.kind == "date" and it.column in self.columns), None)
        zone = self._context.zone_for(source.column, source.zone or of_dates or self._stated)
        self.zone = self.zone or zone
        return zone

    def _placed(self, source: TimeColumn, moments: list[datetime], are_ends: bool = False) -> list[datetime | None]:
        """Only a flag, or else their order, tells the two readings of a repeated hour apart."""
        zone = self._zone(source, moments)
        flagged = self._table.find(*self._layout.repeated)
        flags = flagged.flags() if flagged else None
        placed: list[datetime | None] = []
        counts, seen = Counter(moments), Counter[datetime]()
        for row, moment in enumerate(moments):
            readings = [moment] if moment.tzinfo else instants(moment, zone)
            # An end at the moment that the clocks change may be written by the clock of the interval before.
            if are_ends and not moment.tzinfo and (not readings or counts[moment] > 1 or flags):
                before = [instant + SECOND for instant in instants(moment - SECOND, zone)]
                readings = before if len(before) > len(readings) else readings
            elif self.marks == "end" and not readings and moment - HOUR not in counts:
                readings = instants(moment - HOUR, zone)  # In spring, the hours ending 1, 3, 4.
            if len(readings) == 2:
                seen[moment] += 1
                readings = [readings[bool(flags[row]) if flags else seen[moment] > 1]]
            placed.append(readings[0] if readings else None)
        for day in {moment.date() for moment in seen if not flags}:
            rows = [row for row, moment in enumerate(moments) if moment.date() == day and placed[row]]
            if not _ascend([placed[row] for row in rows]) and not _ascend([moments[row] for row in rows]):
                row = next(row for row in rows if moments[row] in seen)
                detail = f"comes twice in {zone}, and the rows are not in order of time. Add offsets, such as +01:00."
                raise InputError([source.column.fault(row, f"{shown(source.column.cells[row])} {detail}")])
        return placed

    def _stepped(self, moments: list[datetime | None], is_dispatch: bool) -> list[Span | None]:
        """A day's shortest step is its intervals' length, so that a missing row leaves a gap."""
        are_ends = self.marks == "end"
        if is_dispatch and not are_ends:
            moments = [moment and moment.replace(second=0) for moment in moments]
        ordered = sorted({local(moment, self.zone) for moment in moments if moment})
        steps = defaultdict(list)
        for before, after in pairwise(ordered):
            steps[before.date()].append(after - before)
        horizon = self._context.horizon
        lone = (5 if is_dispatch else self._layout.minutes or (horizon.period_minutes if horizon else 60)) * MINUTE
        lone = HOUR if self._layout.dispatch_times and not is_dispatch else lone
        shortest = min(map(min, steps.values()), default=lone)
        step_on = {day: min(lengths) for day, lengths in steps.items() if min(lengths) <= HOUR and len(lengths) > 2}
        usual = mode([after - before for before, after in pairwise(ordered)] or [lone])
        neighbour = {b if are_ends else a: b - a for a, b in pairwise(ordered) if b - a <= max(usual, HOUR / 4)}

        def span(moment: datetime) -> Span:
            step = self._step or step_on.get((local(moment, self.zone) - are_ends * shortest).date(), shortest)
            if is_dispatch and not self._step:
                step = neighbour.get(moment, usual if usual in _USUAL_STEPS else lone)
            if self.marks == "within":
                clock = local(moment, self.zone)
                moment -= (clock - clock.replace(hour=0, minute=0, second=0)) % step
            return (moment - step, moment) if are_ends else (moment, moment + step)

        return [span(moment) if moment else None for moment in moments]

    def _numbered(self, source: TimeColumn, dates: Column | None, parts: TimeColumn | None) -> list[Span | None]:
        """Hours, perhaps with numbered parts, or else a day's numbered periods."""
        column = self._used(source)
        numbers, are_hours = _whole_numbers(column), source.kind == "hour"
        marks = self._marks or ("start" if halves(column.cells[0])[1:] else source.marks or self._layout.hours)
        if are_hours and not marks and min(numbers) > 0 and max(numbers) < 24 and len(set(numbers)) < 23:
            detail = f"The hours in column {shown(column.header)} may count from 0 or from 1."
            raise self._table.error(f"{detail} Give --times start for 0, or --times end for 1.")
        from_one = marks == "end" or (min(numbers) > 0 and not (marks and are_hours))
        self.marks = "end" if from_one else "start"
        numbers = [number - from_one for number in numbers]
        midnights = self._midnights(dates, [number * HOUR if max(numbers) < 24 else DAY for number in numbers])
        zone = self._zone(source, midnights)
        on_day = defaultdict(set)
        for midnight, number in zip(midnights, numbers, strict=True):
            on_day[midnight].add(number)
        # Where the hours of a short or long day are numbered through, they count elapsed time and not the clock's.
        counted = {}
        fits: dict[datetime | None, timedelta] = {}
        for midnight, own in on_day.items():
            first, after = (local(it.replace(tzinfo=it.tzinfo or zone), None) for it in (midnight, midnight + DAY))
            if (step := (after - first) / (max(*own, 0) + 1)) in _USUAL_STEPS:
                fits[midnight] = step
            if not are_hours or (step == HOUR and len(own) > max(own)) or (dates is None and len(own) > 25):
                counted[midnight] = first
        if not (are_hours or self._step or fits):
            detail = f"The periods in column {shown(column.header)} do not fill a day, so their length is unknown."
            raise self._table.error(f"{detail} Give --interval-minutes.")
        size, offsets = self._parts(parts, Counter(zip(midnights, numbers, strict=True))) if are_hours else (None, None)
        shortest = min(fits.values(), default=HOUR)
        moments, steps = [], []
        for row, (midnight, number) in enumerate(zip(midnights, numbers, strict=True)):
            if number < 0 or (midnight not in counted and number >= 24):
                detail = f"hour {number + from_one} is not in the day. If the clocks went back, give --time-zone and "
                raise InputError([column.fault(row, f"{detail}number the hours in order.")])
            # A publisher may change its periods from one day to the next. In a plain table a day may be cut short.
            step = HOUR if are_hours else self._step or fits.get(midnight if self._layout.marks else None, shortest)
            moments.append(counted.get(midnight, midnight) + number * step + (offsets[row] if offsets else 0 * HOUR))
            steps.append(size or step)
        starts = self._placed(source, moments)
        return [(start, start + step) if start else None for start, step in zip(starts, steps, strict=True)]

    def _parts(
        self, parts: TimeColumn | None, rows_of_hour: Counter[tuple[datetime, int]]
    ) -> tuple[timedelta, list[timedelta] | None]:
        """The length of an hour's numbered parts, and how far into its hour each row begins."""
        count = HOUR // (self._step or (self._layout.minutes or 0) * MINUTE or HOUR / mode(rows_of_hour.values()))
        if parts is None or count < 2:
            return HOUR, None
        numbers = _whole_numbers(self._used(parts))
        first = min(*numbers, 1)
        return HOUR / count, [(number - first) % count * HOUR / count for number in numbers]

    def _counted(self, periods: Column | None, dates: Column | None) -> list[Span]:
        """Rows with no time are the case's periods."""
        table, horizon = self._table, self._context.horizon
        way_out = 'Name one with --time-column, or add a column "time", with cells such as 2026-07-15T18:00-07:00.'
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


def with_zones(column: Column) -> Column:
    """With the abbreviation, such as EDT, that a column beside it gives for each row."""
    zones = column.table.find(re.sub("(?i)date|time", "", column.header) + " time zone", "time zone", "tz")
    if zones is None or not all(cell.casefold() in OFFSET_HOURS for cell in set(zones.cells)):
        return column
    cells = [
        cell if re.search(r"(?i)(:\d\d ?[-+][\d:]+|[zt])$|^\d*$", cell) else f"{cell} {zone}"
        for cell, zone in zip(column.cells, zones.cells, strict=True)
    ]
    return Column(column.table, column.header, cells)


def stated_zone(table: Table, layout: Layout) -> tzinfo | str | None:
    if layout.zone:
        return layout.zone if layout.zone == STANDARD else find_zone(layout.zone)
    if layout.offset and (hours := re.search(layout.offset, "\n".join(table.notes), re.MULTILINE)):
        return find_zone(f"UTC{float(hours[1]):+}")
    zones = table.find("time zone", "tz")
    return zone_noted([f"time zone: {zones.cells[0]}"] if zones and len(set(zones.cells)) == 1 else table.notes)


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
        number = column.number(halves(cell)[0].rstrip("XxAaBb*"))  # The hour that comes twice may be 02X or 2B.
        if not (number.is_integer() and 0 <= number <= 1e6):
            raise ValueError("should be a whole number, from 0 or 1 up")
        return int(number)

    return cast(list[int], column.read(parse, required=True))
