"""Tells which of a table's columns give its times, and how."""

import re
from collections.abc import Sequence
from datetime import UTC, time, tzinfo
from itertools import islice
from typing import Literal, NamedTuple

from dlmp.importers.tables.numbers import is_number
from dlmp.importers.tables.reading import Marks
from dlmp.importers.tables.table import Column, Table, key
from dlmp.importers.tables.times import OFFSET_HOURS, parse_clock, parse_time
from dlmp.importers.tables.zones import spaced, zone_in

Kind = Literal["stamp", "date", "clock", "hour", "period"]

TIME_NAMES = (
    *("time", "timestamp", "datetime", "date", "day", "start", "end", "from", "to", "mtu", "hour", "period"),
    *("interval", "zeit", "zeitstempel", "uhrzeit", "datum", "stunde", "von", "bis", "heure", "fecha", "hora"),
    *("hour_beginning", "hour_ending", "datetime_beginning_utc", "datetime_beginning_ept"),
)
_HOURS = {"hour", "hours", "hr", "h", "he", "hb", "hourending", "hourbeginning", "stunde", "heure", "hora"}
_PERIODS = {"period", "interval", "step", "index", "t", "periodo", "periode"}
_ENDS = {"end", "ending", "ends", "ended", "he", "to", "until", "till", "stop", "bis", "ende", "fin", "tot"}
_STARTS = {"start", "starting", "begin", "beginning", "hb", "from", "von", "beginn", "début", "inicio"}
_GLUED = re.compile("(?:interval|period|hour|time|date|^)(end|start|begin)(?:n?ing|time|date|utc|gmt)*$")
_TIME_WORDS = {
    *(*TIME_NAMES, *_HOURS, *_PERIODS, *_ENDS, *_STARTS, *OFFSET_HOURS, "ept", "cpt", "ppt", "mez", "mesz"),
    *("local", "lst", "stamp", "unix", "epoch", "delivery", "opr", "settlement", "trading", "of", "s", "ms"),
}
_CELLS_TRIED = 5


class TimeColumn(NamedTuple):
    """`zone` and `marks` are what its header says: the time zone, and which end of its interval a cell gives."""

    column: Column
    kind: Kind
    zone: tzinfo | str | None
    marks: Marks | None


def time_columns(table: Table, chosen: Sequence[Column] = ()) -> list[TimeColumn]:
    """Those that best say when a row is come first: UTC before local time, usual names before others."""
    found = []
    for column in chosen or table.columns:
        words = header_words(column.header)
        if kind := _kind(column, words, bool(chosen)):
            words.update(_GLUED.findall(column.stem))
            marks: Marks | None = "start" if words & _STARTS else "end" if words & _ENDS else None
            found.append(TimeColumn(column, kind, zone_in(column.header), marks))
    return sorted(found, key=lambda it: (len(set(it.column.cells)) == 1, not _is_named(it), it.zone is not UTC))


def header_words(header: str) -> set[str]:
    return {key(header), *re.findall(r"[^\W\d_]+", spaced(header))}


def halves(cell: str) -> list[str]:
    """The two ends of a range such as 00:00 - 01:00 or 00-01, or else the cell alone."""
    dash = r"\s+(?:[-–—]|to|bis)\s+|(?<=^\d\d:\d\d)[-–](?=\d\d:\d\d$)|(?<=^\d\d)[-–](?=\d\d$)|(?<=^\d)[-–](?=\d\d?$)"
    return re.split(dash, cell[:200], maxsplit=1)


def _is_named(it: TimeColumn) -> bool:
    return bool(it.marks or header_words(it.column.header).intersection(TIME_NAMES))


def _kind(column: Column, words: set[str], is_chosen: bool) -> Kind | None:
    cells = [halves(cell)[0] for cell in islice(filter(None, column.cells), _CELLS_TRIED)]
    if any(is_number(cell) for cell in cells):
        # Numbers are times only under a header that speaks of nothing else, unlike "peak_hour_kw".
        stem = header_words(re.split(r"[(\[]", column.header)[0]) if zone_in(column.unit) else words
        if not is_chosen and column.key not in _TIME_WORDS and not stem - {column.key, column.stem} <= _TIME_WORDS:
            return None
        if column.key == "t" and cells[:2] not in (["0", "1"], ["1", "2"]):
            return None
        if not ((is_chosen or words.intersection(TIME_NAMES)) and any(map(_is_dated, cells))):
            if not all(re.fullmatch(r"\d+(?:[.,]0+)?", cell) for cell in cells if is_number(cell)):
                return None
            return "hour" if words & _HOURS else "period" if is_chosen or words & _PERIODS else None
    elif not any(map(_is_dated, cells)):
        return "clock" if any(map(_is_clock, cells)) else None
    return "date" if all(map(_is_midnight, dict.fromkeys(column.cells))) else "stamp"


def _is_dated(cell: str) -> bool:
    return _time_of_day(cell) is not None or bool(re.match(r"\d{1,4}([-/.])\d\d?\1\d\d", cell))


def _is_midnight(cell: str) -> bool:
    return _time_of_day(cell) in (time(), None) and len(halves(cell)) == 1


def _time_of_day(cell: str) -> time | None:
    for day_first in (True, False):
        try:
            return parse_time(cell, day_first).time()
        except ValueError:
            continue
    return None


def _is_clock(cell: str) -> bool:
    try:
        return parse_clock(cell) is not None
    except ValueError:
        return True
