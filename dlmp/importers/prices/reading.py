"""The public functions that read wholesale prices."""

import math
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, timezone
from os import PathLike
from typing import Any

import numpy as np

from dlmp.errors import InputError
from dlmp.fields import Document, Number
from dlmp.horizon import Horizon, Timeline
from dlmp.importers.intervals import Interval, covers, extent, local, means, stamp
from dlmp.importers.notes import warned
from dlmp.importers.prices.choice import days_in, of_day, read_quotes
from dlmp.importers.prices.moving import horizon_from, moved, on_day
from dlmp.importers.prices.quotes import Quotes
from dlmp.importers.tables.spans import Calendar
from dlmp.importers.tables.times import find_zone, parse_time
from dlmp.schema.case import Case
from dlmp.schema.market import Currency
from dlmp.schema.validation import validate
from dlmp.text import read_bytes, shown


class Prices(Document):
    """A day of wholesale prices."""

    horizon: Horizon
    """The periods that they are for."""
    currency: Currency
    """What they are in."""
    price: list[Number]
    """Per MWh, for each period."""


def read_prices(
    path: str | PathLike[str],
    *,
    node: str | None = None,
    day: date | str | None = None,
    sequence: int | None = None,
    time_zone: str | None = None,
    currency: str | None = None,
    day_first: bool | None = None,
) -> Prices:
    """One day of prices from a download of NYISO, CAISO, PJM or ENTSO-E, or from a plain table.

    `node`, `day` and `sequence` choose among several. `time_zone`, `currency` and `day_first` say what the file
    does not. Raises `InputError` rather than guess, and warns of whatever it assumes.
    """
    with warned() as notes:
        calendar = _calendar(time_zone, day, day_first, None, notes)
        quotes = read_quotes(read_bytes(path), node, sequence, calendar)
        intervals = of_day(quotes.intervals, calendar.day)
        horizon = _own_horizon(intervals, quotes)
        prices = means(intervals, horizon, "price")
        start, end = horizon.start_of(0), max(it.end for it in intervals)
        if end - start < timedelta(hours=23) or (start.time() == time() and end.time() != time()):
            notes.append(f"The prices are not for a whole day: they run from {stamp(start)} to {stamp(end)}.")
        if not (currency or quotes.currency):
            notes.append("The file names no currency, so USD is assumed; --currency gives another.")
        return validate(Prices, {"horizon": horizon, "currency": _currency(quotes, currency, "USD"), "price": prices})


def import_prices(
    path: str | PathLike[str],
    into: Case,
    *,
    node: str | None = None,
    day: date | str | None = None,
    sequence: int | None = None,
    time_zone: str | None = None,
    currency: str | None = None,
    day_first: bool | None = None,
    move: bool = False,
    whole_day: bool = False,
) -> Case:
    """A copy of the case with a file's prices, averaged over its periods. See `read_prices`.

    Prices that do not cover the case's horizon are refused, unless `move` takes the case to their day, or
    `whole_day` also stretches it over all of that day.
    """
    with warned() as notes:
        calendar = _calendar(time_zone, day, day_first, into.horizon, notes)
        quotes = read_quotes(read_bytes(path), node, sequence, calendar)
        horizon, intervals = into.horizon, quotes.intervals
        fits = covers(intervals if day is None else of_day(intervals, calendar.day), horizon)
        changes: dict[str, Any] = {}
        if whole_day or (move and not fits):
            horizon = _new_horizon(horizon, of_day(intervals, calendar.day), quotes, whole_day)
            changes = moved(into, horizon)
            notes.append(f"The case now runs from {extent(horizon)}, in {horizon.periods} periods.")
        elif not fits:
            first, last = min(it.start for it in intervals), max(it.end for it in intervals)
            held = calendar.day or f"{days_in(intervals)}, from {stamp(first)} to {stamp(last)}"
            raise InputError(
                f"The case runs from {extent(horizon)}, but the prices are for {held}. "
                "Use prices that cover the case, or give --move to move the case to their day."
            )
        prices = {"price": means(intervals, horizon, "price")}
        if _opportunity_follows_price(into):
            prices["opportunity_price"] = [max(price, 0.0) for price in prices["price"]]
            notes.append("`opportunity_price` equalled the old prices, so it follows the new ones, from 0 up.")
        changes["wholesale"] = changes.get("wholesale", into.wholesale).model_dump(exclude_unset=True) | prices
        if (new := _currency(quotes, currency, into.currency)) != into.currency:
            changes["currency"] = new
            notes.append(f"The case's currency changes from {into.currency} to {new}. No other amount is converted.")
        return into.model_copy(update=changes)


def _calendar(
    time_zone: str | None, day: date | str | None, day_first: bool | None, horizon: Horizon | None, notes: list[str]
) -> Calendar:
    try:
        chosen = None if day is None else parse_time(str(day), day_first).date()
    except ValueError:
        raise InputError(f"The day {shown(str(day))} should be a date such as 2026-07-15.") from None
    return Calendar(find_zone(time_zone) if time_zone else None, chosen, day_first, horizon, notes)


def _own_horizon(intervals: Sequence[Interval], quotes: Quotes, minutes: int | None = None) -> Horizon:
    """In periods that split every interval evenly, or of five minutes where the intervals are irregular."""
    lengths = {round((it.end - it.start).total_seconds()) for it in intervals}
    seconds = math.gcd(*lengths)
    if seconds % 60 or (len(lengths) > 1 and seconds % 300):
        seconds = 300
    start, end = min(it.start for it in intervals), max(it.end for it in intervals)
    return horizon_from(start, end, minutes or seconds // 60, quotes.zone)


def _new_horizon(old: Horizon, intervals: Sequence[Interval], quotes: Quotes, whole_day: bool) -> Horizon:
    if whole_day:
        return _own_horizon(intervals, quotes, old.period_minutes if old.periods > 1 else None)
    start, end = min(it.start for it in intervals), max(it.end for it in intervals)
    if start.time() != time() and end - start >= timedelta(hours=23):
        raise InputError(f"The prices start at {stamp(start)}, not at midnight. Give their local --time-zone.")
    zone = quotes.zone or timezone(start.utcoffset() or timedelta())
    midnight = datetime.combine(start.date() + timedelta(days=1), time(), quotes.zone or end.tzinfo)
    return on_day(old, start.date(), zone, local(midnight, None))


def _currency(quotes: Quotes, given: str | None, otherwise: str) -> str:
    given = given and given.strip().upper()
    # A bare $ is read as USD, but may be any country's dollar.
    if given and quotes.currency not in (None, given) and not (quotes.currency == "USD" and given.endswith("D")):
        raise InputError(f"The file's prices are in {quotes.currency}, not {given}, and are not converted.")
    return given or quotes.currency or otherwise


def _opportunity_follows_price(case: Case) -> bool:
    if case.wholesale.opportunity_price is None:
        return False
    price, opportunity = Timeline(case.horizon, case.profiles).table(
        [case.wholesale.price, case.wholesale.opportunity_price]
    )
    return bool(np.allclose(price.clip(0), opportunity))
