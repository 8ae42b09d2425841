"""Picks one node, one auction and one day out of a file of prices."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from dlmp.errors import InputError, listing, suggestion
from dlmp.importers.intervals import Interval
from dlmp.importers.prices.entsoe_xml import is_xml, xml_listings
from dlmp.importers.prices.quotes import Listing, Quotes
from dlmp.importers.prices.tables import table_listings
from dlmp.importers.tables.files import unpack
from dlmp.importers.tables.spans import Calendar
from dlmp.importers.tables.table import key
from dlmp.text import shown

LONGEST_DAY = timedelta(hours=25)
NAMES_LISTED = 60


def read_quotes(data: bytes, node: str | None, sequence: int | None, calendar: Calendar) -> Quotes:
    """All of one node's prices, with the format told from the content."""
    files = unpack(data)
    if files and "xl/workbook.xml" not in files and all(map(is_xml, files.values())):
        listings = [it for content in files.values() for it in xml_listings(content, calendar.zone)]
    else:
        listings = table_listings(data, calendar)
    if not listings:
        raise InputError("The file holds no day-ahead prices. They may not be published yet.")
    parts = [it.read() for it in _of_sequence(_of_node(listings, node), sequence, calendar.notes)]
    currencies = sorted({part.currency for part in parts if part.currency})
    if len(currencies) > 1:
        raise InputError(f"The file mixes the currencies {listing(map(shown, currencies))}. Keep to one.")
    intervals = [interval for part in parts for interval in part.intervals]
    if all(interval.value is None for interval in intervals):
        raise InputError(f"The file holds no prices: it lists {days_in(intervals) or 'no day'}. Download it later.")
    return Quotes(intervals, parts[0].zone, currencies[0] if currencies else None)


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


def _of_node(listings: list[Listing], node: str | None) -> list[Listing]:
    ids = defaultdict(set)
    for it in listings:
        ids[it.node].add(it.node_id)

    def label(it: Listing) -> str:
        return f"{it.node} {it.node_id}" if len(ids[it.node]) > 1 else it.node

    labels = sorted(set(map(label, listings)))
    chosen = listings
    if node:
        wanted = key(node.rpartition("|")[2])
        chosen = [it for it in listings if label(it) == node] or [
            it for it in listings if wanted and wanted in (key(label(it)), key(it.node), key(it.node_id))
        ]
    if node and not chosen and labels == [""]:
        raise InputError("The file names no nodes. Leave out --node.")
    if node and not chosen:
        names = listing(map(shown, labels), NAMES_LISTED)
        raise InputError(f"The file has no node {shown(node)}.{suggestion(node, labels)} It has {names}.")
    if len(several := sorted(set(map(label, chosen)))) > 1:
        names = listing(map(shown, several), NAMES_LISTED)
        raise InputError(f"The file has {len(several):,} nodes. Choose one with --node: {names}.")
    return chosen


def _of_sequence(listings: list[Listing], sequence: int | None, notes: list[str]) -> list[Listing]:
    numbers = sorted({it.sequence for it in listings})
    if sequence is None:
        sequence = numbers[0]
        if len(numbers) > 1:
            notes.append(
                f"The file has the auction sequences {listing(numbers)}. "
                f"Sequence {sequence} is used; --sequence chooses another."
            )
    if sequence not in numbers:
        raise InputError(f"The file has no sequence {sequence}. It has {listing(numbers)}.")
    return [it for it in listings if it.sequence == sequence]
