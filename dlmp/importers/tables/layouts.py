"""Recognises a publisher's layout, and arranges any table of series as a row for each time."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import NamedTuple

from dlmp.errors import InputError, listing
from dlmp.importers.tables.files import MOST_CELLS
from dlmp.importers.tables.numbers import is_number
from dlmp.importers.tables.reading import Context, Marks
from dlmp.importers.tables.table import Column, Table, key
from dlmp.text import shown


class Layout(NamedTuple):
    """What a publisher's files do not say of themselves. Columns are named without regard to case or punctuation."""

    name: str = "plain"
    marks: Sequence[str] = ()
    """Patterns that all fit the titles, in lower case, or the header, written as ",key,key,"."""
    header: Sequence[str] = ()
    """For a file that has none."""
    renamed: Mapping[str, str] = {}
    """The name for the column whose header fits each pattern."""
    prices: Sequence[str] = ()
    keep: Mapping[str, str] = {}
    """Only the rows whose cell in each of these columns fits the pattern."""
    units: Mapping[str, str] = {}
    currency: str | None = None
    time_columns: Sequence[str] = ()
    repeated: Sequence[str] = ()
    """A column that flags the second of the two hours that share a name in autumn."""
    zone: str | None = None
    offset: str | None = None
    """A pattern that finds the hours from UTC in a title."""
    day_first: bool | None = None
    times: Marks | None = None
    hours: Marks | None = None
    """Like `times`, for numbered hours."""
    dispatch_times: Marks | None = None
    """Like `times`, for stamps between the hours. These come at uneven steps, and each reaches to its neighbour."""
    ending: str | None = None
    """A pattern for the columns whose times end their intervals, though the others' do not."""
    minutes: int | None = None
    """The interval, where the rows are too few to show it."""


PLAIN = Layout()
LAYOUTS = [
    Layout(name, **facts)
    for name, facts in tomllib.loads(files(__package__).joinpath("layouts.toml").read_text("utf-8")).items()
]

_ACROSS = re.compile(r"(?i)(he|hb|h|hr|hour(?:[ _]?(?:ending|beginning))?|)[ _]?(\d\d?x?|\d\d?:\d\d.*)")
_FEWEST_ACROSS = 23
_TIMES = ("hour", "period", "time", "hourending", "hourbeginning")
_DATE_PARTS = (("year", "jahr", "año"), ("month", "monat", "mes"), ("day", "tag", "dia", "día"))


def layout_of(table: Table, name: str | None) -> Layout:
    if name:
        if layout := next((it for it in (PLAIN, *LAYOUTS) if key(it.name) == key(name)), None):
            return layout
        raise InputError(f"There is no layout {shown(name)}. Give plain, {listing((it.name for it in LAYOUTS), 30)}.")
    keys = ",".join(column.key[:60] for column in table.columns[:100])
    text = "\n".join([*(note.casefold() for note in table.notes), f",{keys},"])
    return next((it for it in LAYOUTS if all(re.search(mark, text, re.MULTILINE) for mark in it.marks)), PLAIN)


def arranged(table: Table, layout: Layout, context: Context) -> Table:
    """With only the rows in force, a row for each time, and each date and time of day in one column."""
    if layout.header and not table.has_header:
        table = table.having([(name, it.cells) for name, it in zip(layout.header, table.columns, strict=False)])
    for name, pattern in layout.renamed.items():
        table = table.having([(name if re.match(pattern, key(it)) else it, cells) for it, cells in table.pairs()])
    for name, pattern in layout.keep.items():
        if column := table.find(name):
            kept = {cell for cell in set(column.cells) if re.fullmatch(pattern, cell, re.IGNORECASE)}
            table = table.only([row for row, cell in enumerate(column.cells) if cell in kept])
    table = _stacked(table)
    year, month, day = (table.find(*names) for names in _DATE_PARTS)
    if month and day and all(map(is_number, month.cells[:5] + day.cells[:5])):
        if year is None and context.horizon is None:
            raise table.error("The table gives months and days, but no year. Import it into a case, or add a column.")
        stated = str(context.horizon.start.year) if context.horizon else ""
        table = _joined(table, [year or stated, month, day], "{}-{}-{}")
    hour, minute = table.find("hour", "stunde"), table.find("minute")
    if hour and minute:
        table = _joined(table, [hour, minute], "{}:{:0>2}")
    # The titles of a plain table may give any date, such as that of its export.
    if layout.currency and not any(re.search("date|day|stamp|gmt|mkthour", it.key) for it in table.columns):
        lines = [line for line in table.notes if "generated" not in line.casefold()]
        if len(dates := set(re.findall(r"\d\d?/\d\d?/\d{4}|\d{4}-\d\d-\d\d", " ".join(lines)))) == 1:
            table = table.having([*table.pairs(), ("date in the title", [*dates] * len(table))])
    return table


def _stacked(table: Table) -> Table:
    """A table with a column for each hour, or for each time of day, gets a row for each instead."""
    across = {column: match for column in table.columns if (match := _ACROSS.fullmatch(column.header))}
    others = [column for column in table.columns if column not in across]
    # Columns numbered 1, 2, 3 may as well be buses or meters, with a row for each time.
    is_timed = any(re.search(r"\d:\d\d", cell) or it.key in _TIMES for it in others for cell in it.cells[1:2])
    if len(across) < _FEWEST_ACROSS or is_timed or not others:
        return table
    prefix, label = next(iter(across.values())).groups()
    if not prefix and ":" not in label and not any(re.search("dat|day", it.key) for it in others):
        return table
    if len(table) * len(across) * (len(others) + 2) > MOST_CELLS // 4:
        raise table.error(f"The table has more than {MOST_CELLS // 4:,} cells, with a row for each time. Split it.")
    name = "time" if ":" in label else prefix or "hour" if len(across) <= 25 else "period"
    long = table.having([(it.header, it.cells) for it in others]).only(
        [row for row in range(len(table)) for _ in across]
    )
    values = [column.cells[row] for row in range(len(table)) for column in across]
    long = long.having([*long.pairs(), (name, [it[2] for it in across.values()] * len(table)), ("values", values)])
    # The 25th hour is empty on all days but one.
    return long.only([row for row, cell in enumerate(values) if cell or row % len(across) != 24 or len(across) > 25])


def _joined(table: Table, parts: Sequence[Column | str], form: str) -> Table:
    columns = [part for part in parts if isinstance(part, Column)]
    cells = [
        [re.sub(r"[.,]0+$", "", cell) for cell in it.cells] if isinstance(it, Column) else [it] * len(table)
        for it in parts
    ]
    joined = (", ".join(it.header for it in columns), list(map(form.format, *cells)))
    return table.having([joined, *((it.header, it.cells) for it in table.columns if it not in columns)])
