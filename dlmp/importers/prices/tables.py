"""Prices in tables: the downloads of NYISO, CAISO, PJM and ENTSO-E, and plain ones."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dlmp.errors import listing
from dlmp.importers.intervals import local, tidy
from dlmp.importers.prices.quotes import Listing, Quotes, currency_in, to_per_mwh
from dlmp.importers.tables.clocks import TIME_NAMES, header_words, time_columns
from dlmp.importers.tables.numbers import is_number
from dlmp.importers.tables.spans import Calendar, Spans
from dlmp.importers.tables.table import Column, Table, key, read_tables
from dlmp.text import shown


class Operator(NamedTuple):
    """A download, told by any of its `marks` among the columns. `prices` are the names of its column of prices."""

    marks: tuple[str, ...]
    prices: tuple[str, ...]
    zone: str | None
    currency: str | None
    day_first: bool


NYISO = Operator(("LBMP", "PTID"), ("LBMP", "DAM Zonal LBMP"), "America/New_York", "USD", False)
CAISO = Operator(("INTERVALSTARTTIME_GMT",), ("MW", "PRC", "VALUE"), "America/Los_Angeles", "USD", False)
PJM = Operator(
    ("datetime_beginning_utc", "datetime_beginning_ept"),
    ("total_lmp_da", "total_lmp_rt", "total_lmp"),
    "America/New_York",
    "USD",
    False,
)
ENTSOE = Operator(("MTU",), ("Day-ahead Price", "Price"), None, None, True)
OPERATORS = (NYISO, CAISO, PJM, ENTSOE)

_NODES = ("pnode_name", "node", "name", "zone name", "location", "area", "zone", "hub", "settlement point", "node_id")
_NODE_IDS = ("pnode_id", "PTID")
_PRICE_WORDS = {"price", "prices", "lmp", "lbmp", "preis", "prix", "precio", "prezzo", "prijs", "pris"}
_KNOWN = (*TIME_NAMES, *_NODES, *_PRICE_WORDS, *(name for it in OPERATORS for name in it.marks + it.prices))


def table_listings(data: bytes, calendar: Calendar) -> list[Listing]:
    tables = read_tables(data, _KNOWN)
    timed = [table for table in tables if time_columns(table)] or tables[:1]
    calendar.notes.extend(
        f"{shown(table.name)} has no times and is left out." for table in tables if table not in timed
    )
    return [listing for table in timed for listing in _listings(table, calendar)]


def _listings(table: Table, calendar: Calendar) -> Iterator[Listing]:
    if not len(table):
        raise table.error("The table has a header but no prices. They may not be published yet.")
    operator = next((it for it in OPERATORS if _named(table, it.marks)), None)
    columns = [_operators_prices(table, operator)] if operator else _plain_prices(table, calendar)
    nodes, ids, sequences = (_texts(table, names, columns) for names in (_NODES, _NODE_IDS, ("sequence",)))
    header_node = next((it.header for it in table.columns if re.match(r"(?i)(BZN|CTA|MBA)\|", it.header)), "")
    groups = defaultdict(list)
    for row in _rows_in_force(table):
        groups[nodes[row] or header_node, ids[row], sequences[row]].append(row)
    if not groups:
        raise table.error("The table has no row with a current, whole price (LMP). Download all price types.")
    for (node, node_id, sequence), rows in groups.items():
        number = re.search("[0-9]{1,3}", sequence)
        for column in columns:
            name = f"{node} {column.header}".strip() if len(columns) > 1 else node.rpartition("|")[2]
            read = partial(_quotes, column, rows, operator, calendar)
            yield Listing(name or node_id, read, node_id, int(number[0]) if number else 1)


def _named(table: Table, names: tuple[str, ...]) -> Column | None:
    """Whatever unit follows the name."""
    return table.find(*names) or next((it for name in names for it in table.columns if it.stem == key(name)), None)


def _texts(table: Table, names: tuple[str, ...], prices: list[Column]) -> list[str]:
    column = table.find(*names)
    if column is None or column in prices or not any(column.cells):
        return [""] * len(table)
    column.read(str, required=True)
    return column.texts()


def _operators_prices(table: Table, operator: Operator) -> Column:
    column = _named(table, operator.prices)
    if column is None or (operator is CAISO and not table.find("LMP_TYPE", "XML_DATA_ITEM", "NODE", "NODE_ID")):
        raise table.error(f"This report has no column of prices, such as {operator.prices[0]}. {table.describe()}")
    return column


def _plain_prices(table: Table, calendar: Calendar) -> list[Column]:
    """Where several columns may hold the price, each counts as a node."""
    taken = [table.find(*_NODES), table.find(*_NODE_IDS), *(it.column for it in time_columns(table))]
    others = [column for column in table.columns if column not in taken]
    numeric = [column for column in others if any(map(is_number, column.cells))]
    exact = [column for column in others if column.stem in _PRICE_WORDS]
    named = [it for it in others if header_words(it.header) & _PRICE_WORDS or currency_in(it.header)]
    if not (exact or named or numeric):
        raise table.error(f'No column holds prices. {table.describe()} Give the columns "time" and "price".')
    if not (exact or named) and len(numeric) == 1 and table.has_header:
        calendar.notes.append(f"Column {shown(numeric[0].header)} is read as the price.")
    columns = exact or named or numeric
    if len({column.header for column in columns}) < len(columns):
        raise table.error(f'Several columns may hold the price. {table.describe()} Name one of them "price".')
    return columns


def _rows_in_force(table: Table) -> list[int]:
    """Without CAISO's rows for the parts of a price, and without those that PJM has since corrected."""
    rows = list(range(len(table)))
    if kinds := table.find("LMP_TYPE", "XML_DATA_ITEM"):
        rows = [row for row in rows if kinds.cells[row].upper() in ("LMP", "LMP_PRC")]
    if current := table.find("row_is_current"):
        flags = current.flags()
        rows = [row for row in rows if flags[row] is not False]
    return rows


def _quotes(whole: Column, rows: list[int], operator: Operator | None, calendar: Calendar) -> Quotes:
    table = whole.table.only(rows)
    column = table.columns[whole.table.columns.index(whole)]
    own = calendar
    if operator:
        day_first = operator.day_first if calendar.day_first is None else calendar.day_first
        own = replace(calendar, zone=ZoneInfo(operator.zone) if operator.zone else calendar.zone, day_first=day_first)
    spans = Spans(table, own, stamps_end=operator is NYISO and _is_real_time(table))
    unit = f"{column.header} {_one_text(table, 'unit', 'units')}"
    titled = re.search(r"(?i)\w*(?: ?/ ?| per )kwh", " ".join(table.titles))
    factor = to_per_mwh(titled[0] if titled and "wh" not in unit.casefold() else unit)
    if factor != 1:
        calendar.notes.append(f"The prices are per kWh, and are multiplied by {factor:g} to be per MWh.")
    prices = [price if price is None or factor == 1 else tidy(factor * price) for price in column.numbers(gaps=True)]
    zone = calendar.zone or spans.zone
    intervals = [
        it._replace(start=local(it.start, zone), end=local(it.end, zone)) for it in spans.intervals(column, prices)
    ]
    currency = currency_in(f"{_one_text(table, 'currency')} {unit}") or currency_in(column.cells[0])
    return Quotes(intervals, zone, currency or (operator.currency if operator else None))


def _is_real_time(table: Table) -> bool:
    """NYISO stamps its hours by their start, but its five-minute intervals by their end."""
    stamps = table.find("Time Stamp")
    return bool(stamps and any(re.search(r"[ T]\d?\d:(?!00)\d\d", cell) for cell in stamps.cells))


def _one_text(table: Table, *names: str) -> str:
    column = table.find(*names)
    texts = sorted({cell.upper() for cell in column.cells if cell}) if column else []
    if column and len(texts) > 1:
        raise table.error(f"Column {shown(column.header)} mixes {listing(map(shown, texts))}. Keep to one.")
    return "".join(texts)
