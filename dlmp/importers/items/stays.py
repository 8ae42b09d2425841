"""When a device, such as an EV, arrives and departs, as tables give it."""

from datetime import datetime, time, tzinfo
from functools import cache
from typing import Any

from dlmp.errors import InputError
from dlmp.horizon import Horizon
from dlmp.importers.intervals import extent, local, zone_of
from dlmp.importers.tables.layouts import PLAIN
from dlmp.importers.tables.reading import Context
from dlmp.importers.tables.spans import DAY, one_instant, stated_zone, with_zones
from dlmp.importers.tables.table import Column
from dlmp.importers.tables.times import day_comes_first, parse_clock, parse_time
from dlmp.importers.tables.zones import zone_in
from dlmp.text import shown


def read_stays(arrivals: Column, departures: Column, context: Context) -> tuple[list[str | None], list[str | None]]:
    """Both columns as ISO 8601. A bare time of day is on the case's day, or overnight into the next."""
    horizon, columns = context.horizon, (with_zones(arrivals), with_zones(departures))
    assert horizon is not None, "Bids are read into a case or a market."
    order = day_comes_first(cell for column in columns for cell in dict.fromkeys(column.cells))
    day_first = context.given.day_first if order is None else order

    def parse(cell: str) -> Any:
        clock = parse_clock(cell)
        if clock is not None:
            return clock
        return parse_time(cell, day_first).replace(tzinfo=None) if context.file_zone else parse_time(cell, day_first)

    @cache
    def zone_for(column: Column) -> tzinfo:
        return context.zone_for(column, zone_in(column.header) or stated_zone(column.table, PLAIN))

    def instant(moment: datetime, column: Column, row: int) -> datetime:
        zone = moment.tzinfo or zone_for(column)
        try:
            # A time in UTC is shown by the case's clock.
            return local(one_instant(moment, zone), None if zone.utcoffset(moment) else zone_of(horizon))
        except ValueError as error:
            raise InputError([column.fault(row, f"{shown(column.cells[row])} {error}.")]) from None

    context.reading.time_columns = [column.header for column in columns]
    written = list(zip(*(column.read(parse) for column in columns), strict=True))
    stays: dict[tuple[Any, Any], tuple[str | None, ...]] = {}
    outside = []
    for row, pair in enumerate(written):
        if pair not in stays:
            moments = [
                moment and instant(moment, column, row)
                for column, moment in zip(columns, _dated(pair[0], pair[1], horizon), strict=True)
            ]
            stays[pair] = tuple(moment.isoformat() if moment else None for moment in moments)
            arrive, depart = moments
            if arrive and depart and (depart <= horizon.start or arrive >= horizon.start_of(horizon.periods)):
                outside.append(arrivals.table.place(row))
    if outside:
        note = f"Some devices, first in {outside[0]}, are never there during the case ({extent(horizon)})."
        context.warn(note)
    return [stays[pair][0] for pair in written], [stays[pair][1] for pair in written]


def _dated(arrive: Any, depart: Any, horizon: Horizon) -> tuple[datetime | None, datetime | None]:
    """Each is a date with a time, a time since midnight, or None."""
    start = horizon.start_of(0).replace(tzinfo=None)
    may_shift = arrive is not None and not isinstance(arrive, datetime)
    if may_shift:
        arrive = datetime.combine(start, time()) + arrive
    if depart is not None and not isinstance(depart, datetime):
        since = arrive or start
        depart = datetime.combine(since, time(), since.tzinfo) + depart
        depart += DAY * (depart <= since)
        if may_shift and depart <= start:
            return arrive + DAY, depart + DAY
    return arrive, depart
