"""Picks one node, one auction and one day out of a file of prices, and puts them per MWh."""

import re
from collections.abc import Sequence
from datetime import date, timedelta, tzinfo
from typing import NamedTuple

from dlmp.errors import InputError, listing
from dlmp.importers.intervals import Interval, local
from dlmp.importers.tables.clocks import header_words, time_columns
from dlmp.importers.tables.layouts import Layout
from dlmp.importers.tables.numbers import MISSING
from dlmp.importers.tables.reading import Context, Overrides
from dlmp.importers.tables.series import (
    NODES,
    Listing,
    Series,
    choose,
    labelled,
    listings,
    series_tables,
    value_columns,
)
from dlmp.importers.tables.table import Column, Table
from dlmp.importers.tables.units import ANY_DOLLAR, Unit, currencies_in, is_in_hundredths, price_unit, unit_in
from dlmp.text import shown

LONGEST_DAY = timedelta(hours=25)

_PRICE_WORDS = {"price", "prices", "lmp", "lbmp", "spp", "rrp", "preis", "prix", "precio", "prezzo", "prijs", "pris"}
_LOWEST_PEAK = 2.0
"""Per MWh. Prices that all stay below it are more likely per kWh."""


class Quotes(NamedTuple):
    """Prices per MWh. `zone` is None where the file does not tell."""

    intervals: list[Interval]
    zone: tzinfo | None
    currency: str


def read_quotes(data: bytes, context: Context) -> Quotes:
    """All of one node's prices, with the format told from the content."""
    tables = series_tables(data, context, list(_PRICE_WORDS))
    # A publisher's report may hold other tables too, and a workbook a sheet of remarks.
    priced = [(table, layout) for table, layout in tables if table.named(*layout.prices)]
    timed = [it for it in tables if time_columns(it[0])] or tables[:1]
    if not priced and (others := [shown(it[0].name) for it in tables if it not in timed]):
        context.warn(f"Left out, having no times: {listing(others)}.")
    named = context.given.columns.get("node")
    found: list[Listing] = []
    for table, layout in priced or timed:
        nodes = [table.require(named).header] if named else NODES
        found += listings(table, layout, context, _price_columns(table, layout, context, nodes), nodes)
    found = labelled(found)
    # Some files give each price in two currencies.
    wanted = (context.given.currency or "").strip().upper()
    found = [it for it in found if currencies_in(it.column.header) == [wanted]] or found
    parts = [_quotes(it, context) for it in _of_sequence(choose(found, context.given.node, "node", "--node"), context)]
    if len(currencies := sorted({part.currency for part in parts})) > 1:
        raise InputError(f"The file mixes the currencies {listing(map(shown, currencies))}. Keep to one.")
    intervals = [interval for part in parts for interval in part.intervals]
    if all(interval.value is None for interval in intervals):
        raise InputError(f"The file holds no prices: it lists {days_in(intervals) or 'no day'}. Download it later.")
    context.reading.currency = currencies[0]
    return parts[0]._replace(intervals=intervals)


def holds_prices(data: bytes, given: Overrides) -> bool:
    """By its layout, its headers or what the user says, where it might as well be a forecast."""
    texts = [*given.unit.values(), *given.columns.values()]
    for table, layout in series_tables(data, Context(given), list(_PRICE_WORDS)):
        if layout.currency or layout.prices or given.currency:
            return True
        texts += [] if given.columns else [column.header for column in table.columns]
    return any(header_words(text) & _PRICE_WORDS or currencies_in(text) for text in texts)


def of_day(intervals: Sequence[Interval], day: date | None) -> list[Interval]:
    """With no day chosen, the file may span no more than one day's length."""
    if day is None:
        if max(it.end for it in intervals) - min(it.start for it in intervals) <= LONGEST_DAY:
            return list(intervals)
        if len({it.start.date() for it in intervals}) > 1:
            raise InputError(f"The file has several days. Choose one with --day: {days_in(intervals)}.")
    chosen = [it for it in intervals if day in (None, it.start.date())]
    if all(it.value is None for it in chosen):
        raise InputError(f"The file has no prices for {day}. It has {days_in(intervals)}.")
    return chosen


def days_in(intervals: Sequence[Interval]) -> str:
    """For a message. A long run of days is named by its ends."""
    priced = {it.start.date() for it in intervals if it.value is not None}
    runs: list[list[date]] = []
    for day in sorted({it.start.date() for it in intervals}):
        if runs and (day - runs[-1][-1]).days == 1 and (day in priced) == (runs[-1][0] in priced):
            runs[-1].append(day)
        else:
            runs.append([day])
    return listing(
        (listing(run) if len(run) <= 7 else f"{run[0]} to {run[-1]}")
        + ("" if run[0] in priced else " (not yet published)")
        for run in runs
    )


def _price_columns(table: Table, layout: Layout, context: Context, nodes: Sequence[str]) -> list[Column]:
    """Where several columns may hold the price, each counts as a node."""
    if not len(table):
        raise table.error("The table has no prices in force. They may not be published yet, or be of other kinds.")
    if given := [table.require(header) for name, header in context.given.columns.items() if name != "node"]:
        return given
    if known := table.named(*layout.prices):
        return [*map(table.require, layout.prices)] if layout.header else [known]
    others = [it for it in value_columns(table, context) if it is not table.find(*nodes)]
    others = [it for it in others if it.is_numeric or all(cell.casefold() in MISSING for cell in it.cells)]
    exact = [it for it in others if it.stem in _PRICE_WORDS]
    named = [it for it in others if header_words(it.header) & _PRICE_WORDS or currencies_in(it.header)]
    rest = [it for it in others if it.is_numeric and (unit_in(it.header) or Unit("", "per MWh")).to == "per MWh"]
    if layout.prices:  # Its other prices are mere parts of one. A table made from it may have a column for each node.
        named, rest = [], [it for it in rest if it.header == context.given.node]
    columns = exact or named or rest
    if not columns or len({column.header for column in columns}) < len(columns):
        cause = "Several columns may hold the price" if columns else "The table has no column of prices"
        raise table.error(f"{cause}. {table.describe()} Name it with --column.")
    if columns is rest and len(rest) == 1 and table.has_header and not layout.marks:
        context.warn(f"Column {shown(rest[0].header)} is read as the price. --column names another.")
    return columns


def _of_sequence(found: list[Listing], context: Context) -> list[Listing]:
    numbers = sorted({it.sequence for it in found})
    sequence = numbers[0] if context.given.sequence is None else context.given.sequence
    if sequence not in numbers:
        raise InputError(f"The file has no sequence {sequence}. It has {listing(numbers)}.")
    if context.given.sequence is None and numbers != [1]:
        context.warn(
            f"Sequence {sequence} is used, of the file's {listing(numbers)}; --sequence chooses. The coupled market's "
            "auction is 1. In Germany and Austria, 2 is EXAA's, which is published earlier."
        )
    return [it for it in found if it.sequence == sequence]


def _quotes(chosen: Listing, context: Context) -> Quotes:
    series, column = chosen.read(context, "price"), chosen.column
    notes = [line for line in column.table.notes if re.search(r"(?i)pri[cxs]|preis|curren|unit|währ|values|wh\b", line)]
    texts = [" ".join(series.stated), column.cells[0], *notes]
    given = [series.given] if series.given else []
    unit = _unit(given or texts, series, column, context)
    currency = _currency(given + texts, chosen.layout, context, overridden=bool(given and currencies_in(given[0])))
    name = unit.name.replace("whole units", currency)
    conversion = unit._replace(to=f"{currency} per MWh").conversion()
    if conversion:
        context.warn(f"The prices are in {name}, and are multiplied by {unit.factor:g} to be per MWh.")
    if (entry := chosen.reading("price", name, conversion)) not in context.reading.columns:
        context.reading.columns.append(entry)
    zone = context.zone or series.spans.zone
    intervals = [
        Interval(local(start, zone), local(end, zone), value and unit.convert(value), place)
        for start, end, value, place in series.intervals
    ]
    return Quotes(intervals, zone, currency)


def _unit(texts: list[str], series: Series, column: Column, context: Context) -> Unit:
    """The header may name the money and leave the energy to a title."""
    way_out = "Give the unit, such as --unit EUR/MWh or --unit ct/kWh."
    if said := next((text for text in texts if price_unit(text)), None):
        return price_unit(f"cents {said}" if is_in_hundredths(texts[0]) else said) or Unit("", "")
    if series.given or is_in_hundredths(texts[0]):
        raise column.table.error(f"{shown(texts[0].strip())} does not say what energy a price is for. {way_out}")
    if len(values := [abs(it.value) for it in series.intervals if it.value]) > 20 and max(values) < _LOWEST_PEAK:
        context.warn(f"The prices are read as per MWh, but are low enough to be per kWh. {way_out}")
    return Unit("whole units per MWh", "per MWh")


def _currency(texts: list[str], layout: Layout, context: Context, overridden: bool) -> str:
    """Each text may narrow down what the one before left open, as a title in AUD does for a header with a $."""
    possible: list[str] = []
    for named in filter(
        None, [*map(currencies_in, texts[: 1 if overridden else None]), (layout.currency or "").split()]
    ):
        possible = [it for it in possible if it in named] or possible or named
    given = (context.given.currency or "").strip().upper()
    if given and possible and given not in possible and not (possible == ANY_DOLLAR and given.endswith("D")):
        detail = f"The file's prices are in {' or '.join(possible[:4])}, not {given}, and are not converted."
        raise InputError(f"{detail} If the file is wrong, give --unit {given}/MWh.")
    if given or len(possible) == 1:
        return given or possible[0]
    if context.currency in possible or (context.currency and not possible):
        return str(context.currency)
    if possible and possible != ANY_DOLLAR:
        raise InputError(f"The file's prices may be in {' or '.join(possible)}. Say which with --currency.")
    if not possible:
        context.warn("The file names no currency, so USD is assumed; --currency gives another.")
    return "USD"
