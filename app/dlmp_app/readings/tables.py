"""Readings sent as a table by meter: with a row for each meter and time, or with a column for each meter."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from dlmp.errors import Fault, InputError, listing
from dlmp.importers.intervals import Interval, in_order, stamp, tidy
from dlmp.importers.profiles.meters import in_case_units
from dlmp.importers.profiles.reading import listed
from dlmp.importers.tables.reading import Context, Overrides, Reading
from dlmp.importers.tables.series import Listing
from dlmp.importers.tables.units import unit_in
from dlmp.importers.tables.zones import spaced
from dlmp.text import shown
from dlmp_app import apart
from dlmp_app.http.uploads import read_guarded
from dlmp_app.settings import Settings

DESCRIPTION = "a row for each meter and time, a column for each meter, Green Button or NEM12."
EXAMPLE = "meter,start,kwh\nM-1042,2026-07-15T07:00Z,1.2\nM-1042,2026-07-15T07:15Z,1.1\n"

Row = tuple[float, int, float | None, float | None]
"""Its start in seconds since 1970, its minutes, its kWh and its kvarh."""

_METERS = ("meter", "meter id", "meter number", "resource", "NMI", "MPAN", "Zählpunkt")
_LENGTH = "period_minutes"
_GIVEN = re.compile(r"export|generat|feed.?in|einspeis|received|produc")
_CHANNELS = {"E": 1, "Q": 1, "B": -1, "K": -1}
"""The signs of NEM12's, by their first letter."""
_MINUTE = timedelta(minutes=1)


def read(
    settings: Settings, body: bytes, meter: str | None, overrides: Overrides
) -> tuple[dict[str, list[Row]], Reading]:
    """`meter` is that of a table that names none."""
    rows, reading = read_guarded(_read, __name__, body, [meter, overrides.model_dump()], settings)
    return rows, Reading.model_validate(reading)


def _read(body: bytes, request: Any) -> Any:
    named, context = request[0], Context(Overrides(**request[1]))
    channels: dict[str, dict[tuple[bool, int], list[Interval]]] = defaultdict(dict)
    found = [it for it in listed(body, context, _METERS) if it.column.header != _LENGTH]
    for it in found:
        meter = it.node or named or it.column.header
        own = Context(_with_length(it, context.given), reading=context.reading)
        intervals = in_case_units(it, meter, own, only_shapes=False)
        unit = unit_in(f"({context.reading.columns[-1].unit})")
        if unit is None or unit.to[:2] not in ("kW", "kv"):
            if (it.node or named) and len({other.column for other in found}) > 1:
                context.reading.unused.append(context.reading.columns.pop().column)
                continue
            raise InputError(f"Column {shown(it.column.header)} names no unit. Give `unit`, such as kWh or kW.")
        channel = unit.to.startswith("kvar"), _sign(it, is_meters_name=not (it.node or named))
        if channel in channels[meter]:
            raise InputError(f"Meter {shown(meter)} has several columns of the same kind. Choose with `column`.")
        channels[meter][channel] = list(in_order(intervals, f"reading of {shown(meter)}"))
    if not channels:
        raise InputError("No column holds energy or power. Name one with `column`, and give its `unit`.")
    context.reading.columns = list({it.column: it for it in context.reading.columns}.values())
    return {meter: list(_net(meter, its)) for meter, its in channels.items()}, context.reading.model_dump()


def _with_length(chosen: Listing, given: Overrides) -> Overrides:
    lengths = chosen.column.table.find(_LENGTH)
    if lengths is None or given.interval_minutes:
        return given
    if len(values := set(lengths.numbers(required=True))) > 1:
        raise InputError(f"`{_LENGTH}` varies: {listing(values)}. Give each row an `end` instead.")
    return given.model_copy(update={"interval_minutes": values.pop()})


def _sign(chosen: Listing, is_meters_name: bool) -> int:
    if chosen.layout.name == "NEM12":
        return _CHANNELS.get(chosen.node_id[:1], 1)
    return -1 if not is_meters_name and _GIVEN.search(spaced(chosen.column.header)) else 1


def _net(meter: str, channels: dict[tuple[bool, int], list[Interval]]) -> Iterator[Row]:
    """What is drawn less what is given. A period that either lacks has no reading."""
    by_span = {channel: {it[:2]: it for it in intervals} for channel, intervals in channels.items()}
    if all(is_reactive for is_reactive, _ in channels):
        raise InputError(f"Meter {shown(meter)} has no real energy. Name its column with `column`.")
    for it in in_order({span: it for own in by_span.values() for span, it in own.items()}.values(), "reading"):
        minutes, rest = divmod(it.end - it.start, _MINUTE)
        if rest or it.start.second or not 1 <= minutes <= 1440:
            detail = f"{stamp(it.start)} should begin whole minutes, up to a day. Give `interval_minutes`."
            raise InputError([Fault(it.place, detail)])
        energies: list[float | None] = []
        for kind in (False, True):
            parts = [(sign, own.get(it[:2])) for (is_reactive, sign), own in by_span.items() if is_reactive == kind]
            kw = [sign * part.value for sign, part in parts if part and part.value is not None]
            energies.append(tidy(sum(kw) * minutes / 60) if kw and len(kw) == len(parts) else None)
        yield it.start.timestamp(), minutes, energies[0], energies[1]


if __name__ == "__main__":
    apart.answer(_read)
