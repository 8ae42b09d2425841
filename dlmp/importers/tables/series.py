"""The one reader of prices and profiles: lists the series in a file, and reads those that are chosen."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from dlmp.errors import InputError, listing, suggestion
from dlmp.importers.intervals import Interval
from dlmp.importers.tables.clocks import TIME_NAMES, time_columns
from dlmp.importers.tables.layouts import LAYOUTS, PLAIN, Layout, arranged, layout_of
from dlmp.importers.tables.reading import ColumnReading, Context, Marks
from dlmp.importers.tables.records import series_grids
from dlmp.importers.tables.spans import Spans
from dlmp.importers.tables.table import Column, Table, key, tables_of
from dlmp.memory import collector_paused
from dlmp.text import shown

NODES = (
    "settlement location name",
    *("pnode_name", "node", "settlement point", "settlement point name", "settlement location", "location name"),
    *("name", "zone name", "generator name", "location", "area", "price area", "bidding zone", "region", "regionid"),
    *("zone", "hub", "node_id", "bus name", "pnode", "NMI"),
)
_NODE_IDS = ("pnode_id", "PTID", "zone PTID", "generator PTID", "location id", "NMISuffix")
_UNITS = ("unit", "units", "uom", "unit of measure", "einheit")
_CURRENCIES = ("currency", "ccy", "währung", "devise", "moneda")
_INDEXES = ("", "unnamed0", "index", "level0", "row", "id", "no", "nr")
_NAMES_LISTED = 60


class Series(NamedTuple):
    """One column's numbers, as they are written.

    Their unit may be `stated` by the header or by a column of units, or be `given` by the user.
    """

    intervals: list[Interval]
    spans: Spans
    stated: list[str]
    given: str | None


class Listing(NamedTuple):
    """One column's rows for one node, which are read only if they are chosen.

    `node` is empty where the table names none. `sequence` tells apart several auctions for the same periods.
    """

    label: str
    node: str
    node_id: str
    sequence: int
    column: Column
    layout: Layout
    timed: Callable[[Marks | None], tuple[Table, Spans]]
    selectors: list[str]

    def read(self, context: Context, name: str) -> Series:
        ending, header = self.layout.ending, self.column.header
        table, spans = self.timed("end" if ending and re.match(ending, header) else None)
        column = table.columns[self.column.table.columns.index(self.column)]
        beside = [_one_text(table.find(*_CURRENCIES)), _one_text(table.find(*_UNITS))]
        stated = [self.layout.units.get(header, header), " ".join(beside).strip()]
        given = context.unit_of(name, header, self.label)
        used = {*self.selectors, *map(key, (*_UNITS, *_CURRENCIES, *self.layout.keep, *self.layout.repeated))}
        used |= {it.key for it in spans.columns} | {column.key, *(key(it.column) for it in context.reading.columns)}
        context.reading.layout = self.layout.name
        context.reading.unused = [it.header for it in table.columns if it.key not in used]
        return Series(spans.intervals(column, column.numbers(gaps=True)), spans, stated, given)

    def reading(self, name: str, unit: str | None, conversion: str | None) -> ColumnReading:
        rows = f"{self.node} {self.node_id}".strip() or None
        return ColumnReading(name=name, column=self.column.header, rows=rows, unit=unit, conversion=conversion)


def series_tables(data: bytes, context: Context, known: Sequence[str] = ()) -> list[tuple[Table, Layout]]:
    """A publisher's files of one kind are joined, since each may hold a single interval."""
    names = [*TIME_NAMES, *NODES, *known, *(name for it in LAYOUTS for name in (*it.prices, *it.time_columns))]
    names += [*context.given.columns.values(), *context.given.time_columns]
    with collector_paused():
        tables = tables_of(series_grids(data), names, timed=True)
        layouts = [layout_of(table, context.given.layout) for table in tables]
        found = [(arranged(table, layout, context), layout) for table, layout in zip(tables, layouts, strict=True)]
    alike = defaultdict(list)
    for table, layout in found:
        alike[id(table) if layout is PLAIN else (layout.name, *(it.key for it in table.columns))].append(
            (table, layout)
        )
    return [(_joined([table for table, _ in group]), group[0][1]) for group in alike.values()]


def value_columns(table: Table, context: Context) -> list[Column]:
    """All but the times, and the index that pandas, R and databases write."""
    chosen = [*map(table.require, context.given.time_columns)]
    times = [it.column for it in time_columns(table)] + chosen
    left_out = {*map(key, context.given.unused), *(_INDEXES if table.has_header else ())}
    others = [it for it in table.columns if it not in times and it.key not in left_out]
    return [it for it in others if not (it is table.columns[0] and len(others) > 1 and it.counts_rows)]


def listings(
    table: Table, layout: Layout, context: Context, columns: Sequence[Column], nodes: Sequence[str]
) -> Iterator[Listing]:
    """`nodes` are the names that a column of nodes may have."""
    found = [table.find(*names) for names in (nodes, _NODE_IDS if nodes else (), ("sequence",) if nodes else ())]
    selectors = [it if it and it not in columns and any(it.cells) else None for it in found]
    texts = [it.read(str, required=True) and it.texts() if it else [""] * len(table) for it in selectors]
    in_header = next((it.header for it in table.columns if re.match(r"(?i)(BZN|CTA|MBA)\|", it.header)), "")
    groups = defaultdict(list)
    for row, names in enumerate(zip(*texts, strict=True)):
        groups[names].append(row)
    for (node, node_id, sequence), rows in groups.items():
        node, number = (node or in_header).rpartition("|")[2], re.search("[0-9]{1,3}", sequence)

        @cache
        def timed(marks: Marks | None, rows: list[int] = rows) -> tuple[Table, Spans]:
            part = table.only(rows)
            return part, Spans(part, layout, context, marks)

        for column in columns:
            label = f"{node or node_id} {column.header}".strip() if len(columns) > 1 else node or node_id
            keys = [it.key for it in selectors if it]
            yield Listing(label, node, node_id, int(number[0]) if number else 1, column, layout, timed, keys)


def labelled(found: list[Listing]) -> list[Listing]:
    """Nodes of one name are told apart by their ids."""
    ids = defaultdict(set)
    for it in found:
        ids[it.label].add(it.node_id)
    return [it._replace(label=f"{it.label} {it.node_id}") if len(ids[it.label]) > 1 else it for it in found]


def choose(found: list[Listing], wanted: str | None, noun: str, flag: str) -> list[Listing]:
    """Those of one label: by the whole label, else by its node, id or header, else by some of its words."""
    labels, chosen = sorted({it.label for it in found}), found
    if wanted:
        name, words = key(wanted.rpartition("|")[2]), _words(wanted)
        tests: list[Callable[[Listing], object]] = [
            lambda it: it.label == wanted,
            lambda it: name and name in (key(it.label), key(it.node), key(it.node_id)),
            lambda it: name and name in (it.column.key, it.column.stem),
            lambda it: words and it.label != it.node and words <= _words(it.label),
        ]
        chosen = next(filter(None, ([*filter(test, found)] for test in tests)), [])
    if wanted and not chosen:
        if labels == [""]:
            raise InputError(f"The file names no {noun}s. Leave out {flag}.")
        names = listing(map(shown, labels), _NAMES_LISTED)
        raise InputError(f"The file has no {noun} {shown(wanted)}.{suggestion(wanted, labels)} It has {names}.")
    if len(several := sorted({it.label for it in chosen})) > 1:
        names = listing(map(shown, several), _NAMES_LISTED)
        raise InputError(f"The file has {len(several):,} {noun}s. Choose one with {flag}: {names}.")
    return chosen


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))


def _joined(tables: list[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    columns = zip(*(table.columns for table in tables), strict=True)
    whole = tables[0].having((alike[0].header, [cell for it in alike for cell in it.cells]) for alike in columns)
    whole.name, whole.row_numbers = "", [table.place(row) for table in tables for row in range(len(table))]
    vars(whole).pop("decimal_marks", None)
    return whole


def _one_text(column: Column | None) -> str:
    texts = {cell.casefold(): cell for cell in column.cells if cell} if column else {}
    if column and len(texts) > 1:
        raise column.table.error(f"Column {shown(column.header)} mixes {listing(map(shown, texts))}. Keep to one.")
    return "".join(texts.values())
