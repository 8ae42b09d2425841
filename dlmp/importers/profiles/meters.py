"""Puts a series in the case's units: energy and a meter's running total become mean power."""

import re
from itertools import pairwise

from dlmp.errors import InputError
from dlmp.importers.intervals import Interval, tidy
from dlmp.importers.tables.reading import Context
from dlmp.importers.tables.series import Listing, Series
from dlmp.importers.tables.spans import HOUR
from dlmp.importers.tables.units import Unit, currencies_in, unit_in
from dlmp.importers.tables.zones import spaced
from dlmp.text import shown

_ENERGY = re.compile(r"energ|consum|usage|verbrauch|consomm|yield|ertrag|delivered")
_TOTAL = re.compile(
    r"total|cumul|kumul|regist|reading|meter|count|z[äa]e?hler|stand\b|index|lifetime|today|\b[12]\.8\."
)
_LEVEL = re.compile(r"\b(soc|stored|capacity|level|state)\b|\bm[ai][xn]\w*\W+(energy\W+)?[km]? ?wh")
_NOTED = re.compile(r"(?i)(?:\bin|\b(?:units?|uom):?|einheit:?) +[(\[]?([km]?(?:wh?|varh?))\b(?!/)|[(\[]([km]?wh)[)\]]")
_FEWEST_RISES = 6
"""So many rises with hardly a fall are no load's shape."""


def in_case_units(chosen: Listing, name: str, context: Context, only_shapes: bool) -> list[Interval]:
    series, header = chosen.read(context, name), chosen.column.header
    intervals = series.intervals
    words = spaced(f"{chosen.label} {header}")
    unit = _unit(chosen, series, words)
    is_energy = (
        unit is not None and unit.to in ("kWh", "kvarh", "kVAh") and bool(series.given or not _LEVEL.search(words))
    )
    is_total = (is_energy or unit is None) and _is_total(series, words, is_energy, header)
    way_out = 'Give --unit kW, --unit kWh for each interval\'s energy, or --unit "kWh total" for a running total.'
    if unit is None and not series.given:
        is_hourly = all(it.end - it.start == HOUR for it in intervals)
        if is_total or (_ENERGY.search(words) and not (is_hourly or only_shapes or re.search(r"[(\[]|price", words))):
            raise InputError(f"Column {shown(header)} seems to hold energy, but names no unit. {way_out}")
    conversion = unit and unit.conversion()
    # A whole system's megawatts, or a tariff, usually serve as a shape with a scale of the user's own.
    if unit and conversion and not (series.given or is_energy) and re.match("[MG]|.* per ", unit.name):
        if not only_shapes:
            context.warn(f"Column {shown(header)} stays in {unit.name}. Name that with --unit to have it converted.")
        unit, conversion = Unit(unit.name, unit.name), None
    if is_total:
        intervals = _differences(intervals, at_ends=series.spans.are_ranges or series.spans.marks == "end")
    if unit and is_energy:
        source = "a running total, so each rise is" if is_total else "each interval's energy is"
        conversion = f"{source} turned into mean {unit.to[:-1]}"
        intervals = [it._replace(value=it.value and tidy(it.value * (HOUR / (it.end - it.start)))) for it in intervals]
    if unit:
        intervals = [it if it.value is None else it._replace(value=unit.convert(it.value)) for it in intervals]
    if chosen.layout.ending and series.spans.marks == "end" and not context.given.times and intervals:
        # The file's last hour is given only by the row after its last.
        last = intervals[-1]
        intervals.append(last._replace(start=last.end, end=last.end + (last.end - last.start)))
        conversion = "each number is for the interval before its time, and the last is repeated"
    context.reading.columns.append(chosen.reading(name, unit and unit.name, conversion))
    return intervals


def _unit(chosen: Listing, series: Series, words: str) -> Unit | None:
    if series.given:
        unit = unit_in(f"({series.given})")
        if unit is None and series.given.casefold() != "none":
            raise InputError(f"The unit {shown(series.given)} is unknown. Give one such as W, kW, kWh, °F or none.")
        return unit
    header, beside = series.stated
    if (unit := unit_in(header)) or chosen.column.unit or re.search("cost|temp|volt|factor", words):
        return unit
    notes = [] if chosen.layout.marks else chosen.column.table.notes
    noted = [match[1] or match[2] for match in map(_NOTED.search, notes) if match]
    texts = [f"({beside})", *([] if chosen.label == header else [chosen.label]), *noted]
    return None if currencies_in(chosen.column.cells[0]) else next(filter(None, map(unit_in, texts)), None)


def _is_total(series: Series, words: str, is_energy: bool, header: str) -> bool:
    """A running total hardly ever falls. Its name or its size must bear that out."""
    if series.given or "per interval" in series.stated[1]:
        return is_energy and bool(re.search("(?i)total|cumul", series.given or ""))
    values = [it.value for it in sorted(series.intervals, key=lambda it: it.start) if it.value is not None]
    steps = [after - before for before, after in pairwise(values)]
    rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    if not rises or falls > rises / _FEWEST_RISES:
        return False
    is_large, is_named = values[0] > 20 * max(steps), bool(_TOTAL.search(words))
    if rises < _FEWEST_RISES:
        return is_energy and is_named and (is_large or "total" not in words)
    if is_energy and not (is_large or is_named):
        raise InputError(
            f"Column {shown(header)} hardly ever falls, so it may be a meter's running total. "
            'If so, give --unit "kWh total". If it holds each interval\'s energy, give --unit kWh.'
        )
    is_long = len(steps) >= 20 and len({tidy(step) for step in steps}) > 1
    return is_energy or bool((is_named or _ENERGY.search(words)) and len(steps) >= 20) or (is_large and is_long)


def _differences(intervals: list[Interval], at_ends: bool) -> list[Interval]:
    """A total that falls to near 0 has been reset. Any other fall leaves a gap."""
    readings = {it.end if at_ends else it.start: it for it in intervals if it.value is not None}
    pairs = list(pairwise(sorted((moment, it.value or 0.0, it.place) for moment, it in readings.items())))
    largest = max((after[1] - before[1] for before, after in pairs), default=0.0)
    return [
        Interval(start, end, tidy(new - old) if new >= old else new if new <= largest else None, place)
        for (start, old, _), (end, new, place) in pairs
    ]
