"""Works out the lines for a stretch of time, from what is published and read now."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from functools import reduce
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp_app.settlement.money import units
from dlmp_app.statements.feeder import NONE, Feeder, feeders_of, periods_of
from dlmp_app.statements.lines import KWH_PLACES, Amounts, Item, Lines, Span
from dlmp_app.statements.meters import Meter, meters_of, periods_read
from dlmp_app.statements.payments import market_payments
from dlmp_app.statements.slices import Integers, Periods, Slices
from dlmp_app.statements.sources import Sources

_AT_ONCE = timedelta(days=1)
"""Bounds the memory."""


class Reckoning(NamedTuple):
    lines: Lines
    rests_on: Span
    """Only what is published or read for this time can change the lines."""


def reckon(sources: Sources, span: Span) -> Reckoning:
    sums: dict[Item, Floats] = defaultdict(lambda: np.zeros(4))
    rests_on = span
    for day in _days(span):
        if markets := sources.markets(day):
            slots = _widened(day, map(periods_of, markets))
            whole = _widened(slots, map(periods_read, sources.readings(slots)))
            rests_on = rests_on.joined(whole)
            for item, numbers in _measure(sources, whole, day, span.start):
                sums[item] += numbers
    paid = market_payments(sources, sources.markets(span), span)
    lines = {}
    for item in sorted({*sums, *(item for item, amount in paid.items() if amount)}):
        scheduled, metered, unmetered, deviation = sums[item].tolist()
        lines[item] = Amounts(
            scheduled_kwh=round(scheduled, KWH_PLACES),
            metered_kwh=round(metered, KWH_PLACES),
            unmetered_periods=round(unmetered),
            market_payment=paid[item],
            deviation_payment=units(deviation),
        )
    return Reckoning(lines, rests_on)


def deviation_of(scheduled: Floats, metered: Floats, reading: Integers, hours: Floats) -> Floats:
    """Metered less scheduled energy in each slice, and zero where `metered` is NaN. `reading` numbers the readings.

    A reading says nothing of when within it the energy flowed. So its deviation follows the size of the schedule, as
    far as that goes, and the rest is even. A device that kept to its schedule then pays nothing, and one that stood
    still gives back just what it was paid.
    """

    def over_reading(values: Floats) -> Floats:
        return np.bincount(reading, values).astype(float)[reading]

    def shares(weights: Floats) -> Floats:
        return np.divide(weights, over_reading(weights), out=np.zeros(len(weights)), where=weights > 0)

    is_read = ~np.isnan(metered)
    total, size = over_reading(np.where(is_read, metered - scheduled, 0)), np.abs(scheduled) * is_read
    following = total.clip(-over_reading(size), over_reading(size))
    return following * shares(size) + (total - following) * shares(hours * is_read)


def _days(span: Span) -> Iterator[Span]:
    start = span.start
    while start < span.end:
        yield Span(start, min(start + _AT_ONCE, span.end))
        start += _AT_ONCE


def _widened(span: Span, periods: Iterable[Periods]) -> Span:
    return reduce(Span.joined, (each.around(span) for each in set(periods)), span)


def _measure(sources: Sources, whole: Span, day: Span, since: datetime) -> Iterator[tuple[Item, Floats]]:
    """Each item's scheduled and metered kWh, unmetered periods and payment for deviation, in a day of a statement."""
    markets, readings = sources.markets(whole), sources.readings(whole)
    slices = Slices(whole, (*day, since), [*map(periods_of, markets), *map(periods_read, readings)])
    feeders = feeders_of(sources, markets, slices)
    today, earlier, unused = slices.within(*day), slices.within(since, day.start), Meter.unused(slices.count)
    for feeder, meters in meters_of(sources, feeders, readings, slices).items():
        points = {bid: _points(feeder, feeder.row(bid), meter) for bid, meter in meters.items()}
        prices = feeder.prices({number for each in points.values() for number in each.tolist()})
        for bid in dict.fromkeys([*feeder.row_of, *meters]):
            row, meter = feeder.row(bid), meters.get(bid, unused)
            price = prices[:, points.get(bid, unused.point), np.arange(slices.count)]
            is_read = meter.is_used & ~np.isnan(meter.power[0] + price[0])
            kwh, deviation, payment = _deviate(feeder, row, meter, is_read, price, slices.hours)
            has_position = feeder.source[row] != NONE
            is_unread = has_position & ~is_read
            for currency, in_currency in feeder.in_currency.items():
                if (counts := today & in_currency & (has_position | is_read)).any():
                    unread = set(feeder.slot[counts & is_unread]) - set(feeder.slot[earlier & is_unread])
                    numbers = [kwh @ counts, (kwh + deviation) @ counts, len(unread), payment @ counts]
                    yield Item(bid[0], currency, *bid[1:]), np.array(numbers)


def _points(feeder: Feeder, row: int, meter: Meter) -> Integers:
    return np.where(feeder.point[row] == NONE, meter.point, feeder.point[row])


def _deviate(
    feeder: Feeder, row: int, meter: Meter, is_read: Bools, price: Floats, hours: Floats
) -> tuple[Floats, Floats, Floats]:
    """The scheduled kWh, the deviation from it, and what that costs. The fee is on each period's net deviation."""
    scheduled = feeder.power[:, row] * hours
    if not is_read.any():
        return scheduled[0], np.zeros(len(hours)), np.zeros(len(hours))
    metered, reading = np.where(is_read, meter.power * hours, np.nan), meter.begins.cumsum()
    deviation = np.array([deviation_of(*part, reading, hours) for part in zip(scheduled, metered, strict=True)])
    net, length = (np.bincount(feeder.slot, values)[feeder.slot] for values in (deviation[0], hours))
    payment = (deviation * np.nan_to_num(price)).sum(axis=0) + feeder.fee * np.abs(net) * hours / length
    return scheduled[0], deviation[0], payment / 1000
