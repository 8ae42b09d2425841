"""Tells which of a table's columns give its times, and how."""

import re
from datetime import UTC, time, timedelta, timezone, tzinfo
from itertools import islice
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from dlmp.importers.tables.numbers import is_number
from dlmp.importers.tables.table import Column, Table, key
from dlmp.importers.tables.times import parse_clock, parse_time

Kind = Literal["stamp", "date", "clock", "hour", "period"]

TIME_NAMES = (
    *("time", "timestamp", "datetime", "date", "day", "start", "end", "from", "to", "mtu", "hour", "period"),
    *("interval", "zeit", "zeitstempel", "uhrzeit", "datum", "stunde", "von", "bis", "heure", "fecha", "hora"),
    *("hour_beginning", "hour_ending", "datetime_beginning_utc", "datetime_beginning_ept"),
)
_HOURS = {"hour", "hours", "hr", "h", "he", "hb", "hourending", "hourbeginning", "stunde", "heure", "hora"}
_PERIODS = {"period", "interval", "step", "index", "t"}
_ENDS = {"end", "ending", "endtime", "intervalendtime", "hourending", "he", "to", "until", "bis", "ende", "fin"}
_STARTS = {"start", "starting", "begin", "beginning", "hourbeginning", "hb", "from", "von"}
_ZONES = {
    **dict.fromkeys(("cet", "cest", "mez", "mesz"), "Europe/Brussels"),
    **{"eet": "Europe/Athens", "wet": "Europe/Lisbon", "ept": "America/New_York", "ppt": "America/Los_Angeles"},
    **{"cpt": "America/Chicago", "est": "Etc/GMT+5", "edt": "Etc/GMT+4", "pst": "Etc/GMT+8", "pdt": "Etc/GMT+7"},
}
_TIME_WORDS = {
    *(*TIME_NAMES, *_HOURS, *_PERIODS, *_ENDS, *_STARTS, *_ZONES),
    *("utc", "gmt", "local", "lst", "stamp", "unix", "epoch", "delivery", "opr", "of", "s", "ms"),
}
_CELLS_TRIED = 5


class TimeColumn(NamedTuple):
    """`zone` and `marks` are what its header says: the time zone, and which end of its interval a cell gives."""

    column: Column
    kind: Kind
    zone: tzinfo | None
    marks: Literal["start", "end"] | None


def time_columns(table: Table) -> list[TimeColumn]:
    """Those that best say when a row is come first: UTC before local time, usual names before others."""
    found = []
    for column in table.columns:
        words = header_words(column.header)
        if kind := _kind(column, words):
            marks: Literal["start", "end"] | None = "start" if words & _STARTS else "end" if words & _ENDS else None
            found.append(TimeColumn(column, kind, header_zone(column.header), marks))
    return sorted(found, key=lambda it: (len(set(it.column.cells)) == 1, not _is_named(it), it.zone is not UTC))


def header_words(header: str) -> set[str]:
    return {key(header), *re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).casefold())}


def header_zone(header: str) -> tzinfo | None:
    words = header_words(header)
    if name := next((name for word, name in _ZONES.items() if word in words), None):
        return ZoneInfo(name)
    if offset := re.search(r"(?:utc|gmt) ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?(?!\d)", header.casefold()):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    return UTC if words & {"utc", "gmt"} else None


def halves(cell: str) -> list[str]:
    """The two ends of a range such as 00:00 - 01:00, or else the cell alone."""
    return re.split(r" +(?:[-–—]|to|bis) +|(?<=^\d\d:\d\d)[-–](?=\d\d:\d\d$)", cell[:200], maxsplit=1)


def _is_named(it: TimeColumn) -> bool:
    return bool(it.marks or header_words(it.column.header).intersection(TIME_NAMES))


def _kind(column: Column, words: set[str]) -> Kind | None:
    cells = [halves(cell)[0] for cell in islice(filter(None, column.cells), _CELLS_TRIED)]
    if any(is_number(cell) for cell in cells):
        # Numbers are times only under a header that speaks of nothing else, unlike "peak_hour_kw".
        if column.key not in _TIME_WORDS and not words - {column.key} <= _TIME_WORDS:
            return None
        if column.key == "t" and cells[:2] not in (["0", "1"], ["1", "2"]):
            return None
        if not (words.intersection(TIME_NAMES) and any(map(_is_dated, cells))):
            is_whole = all(re.fullmatch(r"\d+(?:[.,]0+)?", cell) for cell in cells if is_number(cell))
            return "hour" if is_whole and words & _HOURS else "period" if is_whole and column.stem in _PERIODS else None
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
