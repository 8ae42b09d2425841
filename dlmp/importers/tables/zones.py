"""Time zones, as headers and titles name them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dlmp.errors import InputError
from dlmp.importers.tables.times import OFFSET_HOURS

STANDARD = "local standard time"

_AMERICAN = {"eastern": "New_York", "central": "Chicago", "mountain": "Denver", "pacific": "Los_Angeles"}
# The first that fits counts. Publishers write CET for a clock that keeps summer time, but EST for one that does not.
_NAMES = {
    r"ces?t|mes?z|central european": "Europe/Brussels",
    r"ees?t|eastern european": "Europe/Athens",
    r"wet|western european": "Europe/Lisbon",
    r"gmt ?/ ?bst|bst ?/ ?gmt|(uk|british)( local| summer)? time": "Europe/London",
    r"aest ?/ ?aedt": "Australia/Sydney",
    r"nem ?time|australian eastern standard": "Australia/Brisbane",
    **{
        rf"{name[0]}pt|{name[0]}[sd]t ?/ ?{name[0]}[sd]t|(?<=[(\[]){name[0]}t(?=[)\]])|(?<![a-z] ){name}(?=[)\]]|$)"
        rf"|{name} (prevailing|time|date)": f"America/{city}"
        for name, city in _AMERICAN.items()
    },
    **{f"{name} standard": f"Etc/GMT+{hours}" for hours, name in enumerate(_AMERICAN, start=5)},
    **{f"{name} daylight": f"Etc/GMT+{hours}" for hours, name in enumerate(_AMERICAN, start=4)},
}
_NOT_OF_THE_ROWS = re.compile(r"(?i)generated|created|exported|updated|downloaded|printed|erstellt|\d:\d\d:\d\d")


def find_zone(name: str) -> tzinfo:
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(name)
    if offset := _offset(f"utc{name.casefold().removeprefix('utc')}"):
        return offset
    raise InputError(f'"{name}" is not an IANA time zone, such as Europe/Berlin, nor an offset, such as UTC+10.')


def spaced(text: str) -> str:
    """In lower case, with its words apart: GMTIntervalEnd and gmt_interval_end are the same."""
    return re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|_", " ", text[:500]).casefold()


def zone_in(text: str) -> tzinfo | str | None:
    """The zone that a header names. It stays text where only the place can tell which is meant."""
    for name in re.findall(r"(?<![a-z])[a-z]{2,10}(?:/[a-z][-a-z_]+(?:[-+]\d+)?){1,2}", text[:500], re.IGNORECASE):
        for spelling in (name, name.title()):
            with suppress(InputError):
                return find_zone(spelling)
    text = re.sub(r"\((?=[-+]\d\d:?\d\d\))", "(utc", spaced(text))
    if offset := _offset(text):
        return offset
    if name := next((name for form, name in _NAMES.items() if re.search(rf"\b(?:{form})\b", text)), None):
        return ZoneInfo(name)
    if re.search(r"\b(lst|standard time|normalzeit|winterzeit)\b", text):
        return STANDARD
    for word in re.findall("[a-z]{3,4}(?![a-z])", re.sub(r"\b[a-z]{5,}", "", text)):
        if word in ("cst", "ist", "bst", "ast"):
            return word.upper()
        if word in OFFSET_HOURS and word != "west":
            return timezone(timedelta(hours=OFFSET_HOURS[word])) if OFFSET_HOURS[word] else UTC
    return UTC if re.search(r"\b(zulu|universal time)\b|(time|stamp|hour)(utc|gmt)\b|\b(utc|gmt)", text) else None


def zone_noted(notes: Iterable[str]) -> tzinfo | str | None:
    """The zone that the lines above or below a table give for its rows."""
    lines = [line for note in notes for line in note.split(";") if not _NOT_OF_THE_ROWS.search(line)]
    for line in lines:
        if seconds := re.search(r"utc_offset_seconds: (-?\d{1,5})\b", line):
            return _offset(f"utc{int(seconds[1]) / 3600:+}")
    for line in lines:
        if stated := re.match(r"(?i)\W*(?:time ?_?zone|tz|zeitzone|fuseau horaire)\b[\s:=]*(.+)", line):
            number = re.fullmatch(r"([-+]?)([\d.:]+)", stated[1])
            zone = _offset(f"utc{number[1] or '+'}{number[2]}") if number else zone_in(f"({stated[1]})")
            return zone or (None if "local" in stated[1].casefold() else stated[1])
    # Without a word of time beside it, an abbreviation may be anything, such as the French "est".
    timely = (
        line for line in lines if re.search(r"(?i:time|hour|zeit|stamp|date)|UTC|GMT|/[A-Z]|\b[A-Z]{1,3}T\b", line)
    )
    return next(filter(None, map(zone_in, timely)), None)


def abbreviations(zone: tzinfo) -> list[str | None]:
    return [moment.tzname() for moment in _seasons(zone)]


def offsets(zone: tzinfo) -> set[timedelta]:
    return {moment.utcoffset() or timedelta() for moment in _seasons(zone)}


def standard_time(zone: tzinfo) -> tzinfo:
    return timezone(min(offsets(zone)))


def _seasons(zone: tzinfo) -> list[datetime]:
    return [datetime(2025, month, 15, tzinfo=zone) for month in (1, 7)]


def _offset(text: str) -> tzinfo | None:
    match = re.search(r"(?:utc|gmt)(?: offset)?:? ?([-+−]) ?(0?\d|1[0-4])(?::?([0-5]\d)|(\.\d+))?(?!\d)", text)
    if match is None:
        return None
    size = timedelta(hours=int(match[2]), minutes=int(match[3] or round(60 * float(match[4] or 0))))
    return timezone(size if match[1] == "+" else -size) if size else UTC
