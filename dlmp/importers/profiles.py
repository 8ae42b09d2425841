"""Tables of profiles: a row for each time, and a column for each shape."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta
from os import PathLike

from dlmp.errors import InputError, listing
from dlmp.horizon import Horizon
from dlmp.importers.intervals import Interval, covers, extent, local, means, stamp, tidy, zone_of
from dlmp.importers.notes import warned
from dlmp.importers.tables.clocks import TIME_NAMES, time_columns
from dlmp.importers.tables.numbers import is_number
from dlmp.importers.tables.spans import Calendar, Spans
from dlmp.importers.tables.table import Column, Table, key, read_tables
from dlmp.importers.tables.times import find_zone, instants
from dlmp.schema.case import Case
from dlmp.text import read_bytes, shown


def import_profiles(
    path: str | PathLike[str],
    into: Case,
    *,
    columns: Mapping[str, str] | None = None,
    normalize: bool = False,
    clip_negative: bool = False,
    ignore_date: bool = False,
    time_zone: str | None = None,
    day_first: bool | None = None,
) -> Case:
    """A copy of the case with a table's columns of numbers as profiles, averaged over its periods.

    `columns` gives the header for each profile's name, where not all are wanted. `normalize` scales each to a peak
    of 1, `clip_negative` raises negative numbers to 0, and `ignore_date` takes another day's by the time of day.
    """
    with warned() as notes:
        calendar = Calendar(find_zone(time_zone) if time_zone else None, None, day_first, into.horizon, notes)
        table = _only_table(read_tables(read_bytes(path), [*TIME_NAMES, *(columns or {}).values()]))
        profiles = {}
        for name, intervals in _series(table, columns, calendar):
            shape = means(_laid_over(intervals, into.horizon, ignore_date), into.horizon, "value")
            shape = [max(value, 0.0) for value in shape] if clip_negative else shape
            peak = max(map(abs, shape))
            profiles[name] = [tidy(value / peak) for value in shape] if normalize and peak else shape
        if replaced := [shown(name) for name in profiles if name in into.profiles]:
            notes.append(f"These profiles replace the case's own of the same name: {listing(replaced)}.")
        return into.model_copy(update={"profiles": into.profiles | profiles})


def _only_table(tables: list[Table]) -> Table:
    fitting = [it for it in tables if key(it.name).removesuffix("csv") == "profiles"]
    fitting = fitting or [it for it in tables if time_columns(it) and not it.find("bus")] or tables
    if len(fitting) > 1:
        names = listing(shown(table.name) for table in fitting)
        raise InputError(f'The file has several tables: {names}. Name one "profiles", or keep only one.')
    if not (len(fitting[0]) and fitting[0].has_header):
        raise fitting[0].error("The table needs a header that names each profile, and rows of numbers below it.")
    return fitting[0]


def _series(table: Table, wanted: Mapping[str, str] | None, calendar: Calendar) -> Iterator[tuple[str, list[Interval]]]:
    """A long table names each row's profile in a column of its own."""
    names = table.find("profile", "name")
    if names and any(map(is_number, names.cells)):
        names = None
    columns = _number_columns(table, names, calendar) if names or not wanted else {}
    if names is None:
        spans = Spans(table, calendar)
        for name, column in ({name: table.require(it) for name, it in wanted.items()} if wanted else columns).items():
            yield name, spans.intervals(column, column.numbers(gaps=True))
        return
    if len(columns) > 1:
        raise table.error(
            f"With column {shown(names.header)}, there should be one column of numbers. {table.describe()}"
        )
    rows_of = defaultdict(list)
    for row, cell in enumerate(names.read(str, required=True)):
        rows_of[str(cell)].append(row)
    for name, source in (wanted or {name: name for name in rows_of}).items():
        if source not in rows_of:
            raise table.error(f"There is no profile {shown(source)}. The table has {listing(map(shown, rows_of))}.")
        part = table.only(rows_of[source])
        column = part.require(*columns)
        yield name, Spans(part, calendar).intervals(column, column.numbers(gaps=True))


def _number_columns(table: Table, names: Column | None, calendar: Calendar) -> dict[str, Column]:
    times = [it.column for it in time_columns(table)]
    others = [it for it in table.columns if it not in times and it is not names and it.key not in ("", "unnamed0")]
    numeric = [column for column in others if any(map(is_number, column.cells))]
    if not numeric:
        raise table.error(f"No column holds a profile's numbers. {table.describe()}")
    if left_out := [shown(it.header) for it in table.columns if it not in (*times, *numeric, names)]:
        calendar.notes.append(f"Left out, having no numbers or no name: column {listing(left_out)}.")
    columns = {column.header: column for column in numeric}
    if len(columns) < len(numeric):
        raise table.error(f"Two columns have the same name. {table.describe()}")
    return columns


def _laid_over(intervals: list[Interval], horizon: Horizon, ignore_date: bool) -> list[Interval]:
    if not intervals or covers(intervals, horizon):
        return intervals
    first, last = min(it.start for it in intervals), max(it.end for it in intervals)
    if not ignore_date:
        raise InputError(
            f"The case runs from {extent(horizon)}, but the table from {stamp(first)} to {stamp(last)}. "
            "Use a table that covers the case, or give --ignore-date to take it by the time of day."
        )
    # Each time of day counts once, and then falls wherever the case's clock shows it: not at all, once or twice.
    earliest = {start.replace(tzinfo=None): start for start in sorted((it.start for it in intervals), reverse=True)}
    once = [it for it in intervals if it.start == earliest[it.start.replace(tzinfo=None)]]
    days = max(1, round((last - first) / timedelta(days=1)))
    first_shift = (horizon.start_of(0).date() - first.date()).days - days
    last_shift = (horizon.start_of(horizon.periods).date() - first.date()).days
    zone = zone_of(horizon)
    return [
        it._replace(start=local(start, zone), end=local(start + (it.end - it.start), zone))
        for shift in range(first_shift, last_shift + 1, days)
        for it in once
        for start in instants(it.start.replace(tzinfo=None) + timedelta(days=shift), zone)
    ]
