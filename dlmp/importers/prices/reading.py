"""Lays wholesale prices over a day of their own, or over a case."""

import math
from collections.abc import Sequence
from datetime import datetime, time, timedelta, timezone
from typing import Any

import numpy as np
from pydantic import Field

from dlmp.errors import InputError
from dlmp.fields import Document, Number
from dlmp.horizon import Horizon, Timeline
from dlmp.importers.intervals import Interval, covers, extent, local, means, stamp
from dlmp.importers.prices.choice import Quotes, days_in, of_day, read_quotes
from dlmp.importers.prices.moving import horizon_from, moved, on_day
from dlmp.importers.tables.reading import Context, Reading
from dlmp.schema.case import Case
from dlmp.schema.market import Currency
from dlmp.schema.validation import validate


class Prices(Document):
    """A day of wholesale prices."""

    horizon: Horizon
    """The periods that they are for."""
    currency: Currency
    """What they are in."""
    price: list[Number]
    """Per MWh, for each period."""
    reading: Reading | None = Field(default=None, exclude=True, repr=False)
    """How their file was read."""

    @property
    def warnings(self) -> list[str]:
        """What was assumed, changed or left out in reading them."""
        return self.reading.warnings if self.reading else []

    def __eq__(self, other: object) -> bool:
        """The same prices are equal, however they were read."""
        return isinstance(other, Prices) and self.model_dump() == other.model_dump()


def day_of_prices(data: bytes, context: Context) -> Prices:
    quotes = read_quotes(data, context)
    intervals = of_day(quotes.intervals, context.day)
    horizon = _own_horizon(intervals, quotes)
    prices = means(intervals, horizon, "price")
    start, end = horizon.start_of(0), max(it.end for it in intervals)
    if end - start < timedelta(hours=23) or (start.time() == time() and end.time() != time()):
        context.warn(f"The prices are not for a whole day: they run from {stamp(start)} to {stamp(end)}.")
    document = {"horizon": horizon, "currency": quotes.currency, "price": prices, "reading": context.reading}
    return validate(Prices, document)


def with_prices(data: bytes, case: Case, context: Context, *, move: bool = False, whole_day: bool = False) -> Case:
    quotes = read_quotes(data, context)
    horizon, intervals = case.horizon, quotes.intervals
    fits = covers(intervals if context.day is None else of_day(intervals, context.day), horizon)
    changes: dict[str, Any] = {}
    if whole_day or (move and not fits):
        horizon = _new_horizon(horizon, of_day(intervals, context.day), quotes, whole_day)
        changes = moved(case, horizon)
        context.warn(f"The case now runs from {extent(horizon)}, in {horizon.periods} periods.")
    elif not fits:
        first, last = min(it.start for it in intervals), max(it.end for it in intervals)
        held = context.day or f"{days_in(intervals)}, from {stamp(first)} to {stamp(last)}"
        raise InputError(
            f"The case runs from {extent(horizon)}, but the prices are for {held}. "
            "Use prices that cover the case, or give --move to move the case to their day."
        )
    prices = {"price": means(intervals, horizon, "price")}
    if _opportunity_follows_price(case):
        prices["opportunity_price"] = [max(price, 0.0) for price in prices["price"]]
        context.warn("`opportunity_price` equalled the old prices, so it follows the new ones, from 0 up.")
    changes["wholesale"] = changes.get("wholesale", case.wholesale).model_dump(exclude_unset=True) | prices
    if (new := quotes.currency) != case.currency:
        changes["currency"] = new
        context.warn(f"The case's currency changes from {case.currency} to {new}. No other amount is converted.")
    return case.model_copy(update=changes)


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


def _opportunity_follows_price(case: Case) -> bool:
    if case.wholesale.opportunity_price is None:
        return False
    price, opportunity = Timeline(case.horizon, case.profiles).table(
        [case.wholesale.price, case.wholesale.opportunity_price]
    )
    return bool(np.allclose(price.clip(0), opportunity))
