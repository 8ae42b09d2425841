"""Dates and times as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo

_MONTH_NAMES = (
    "january januar janvier enero|february februar février febrero|march märz mrz mars marzo|april avril abril|"
    "may mai mayo|june juni juin junio|july juli juillet julio|august août agosto|september septembre septiembre|"
    "october oktober octobre octubre|november novembre noviembre|december dezember décembre diciembre"
)
# Left out: CST, IST and BST, which each name several zones.
OFFSET_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"aest": 10, "aedt": 11, "acst": 9.5, "acdt": 10.5, "awst": 8, "nzst": 12, "nzdt": 13, "jst": 9, "kst": 9},
    **{"sgt": 8, "hkt": 8, "sast": 2, "msk": 3, "brt": -3, "hst": -10, "akst": -9, "akdt": -8},
}
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)? ?"
    r"(?:(?P<half>[ap])\.? ?m\.?)? ?(?:uhr)?"
    r"\(?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<hours>\d{1,2})(?::?(?P<minutes>[0-5]\d))?)?\)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DATES = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d{1,2})[-/.月] ?(?P<day>\d{1,2})[.日]?",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<first>\d{1,2})(?P<separator>[-/.]) ?(?P<next>\d{1,2})[-/.] ?(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?[- /]?(?P<name>[^\W\d]{3,10})\.?,?[- /]?(?P<year>\d{4}|\d\d)",
    r"(?P<name>[^\W\d]{3,10})\.?[- /](?P<day>\d{1,2})(?:st|nd|rd|th)?,?[- /](?P<year>\d{4})",
)
_STAMPS = [re.compile(rf"{_WEEKDAY}{date}(?:(?:t|,? (?:at )?|_|:){_CLOCK})?") for date in _DATES]
_COMPACT = re.compile(rf"{_DATES[1]}(?=\d{{4}}){_CLOCK}")
_ISO = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z|[-+](0\d|1[0-3]):[0-5]\d)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_UNREADABLE = "is not a date and time. Write it like 2026-07-15 18:30 or 2026-07-15T18:30-07:00"


def parse_time(cell: str, day_first: bool | None) -> datetime:
    """Has an offset only if the cell has. `day_first` settles 03/04/2026. Raises ValueError with the cause."""
    if _ISO.fullmatch(cell):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    text = _tidy(cell)
    if re.fullmatch(r"[2-6]\d{4}(?:[.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
    if re.fullmatch(r"1\d{9}(?:000|\.0+)?", text):
        return datetime.fromtimestamp(int(text[:10]), UTC)
    parts = _match(text)
    if parts is None:
        raise ValueError(_UNREADABLE)
    month, day = _month_and_day(parts, day_first)
    year = int(parts["year"])
    year += 0 if len(parts["year"]) == 4 else 2000 if year < 70 else 1900
    if not 1900 < year < 2999:
        raise ValueError("needs a year from 1901 to 2998")
    try:
        midnight = datetime(year, month, day)  # noqa: DTZ001
    except ValueError:
        raise ValueError(f"is not a date: there is no day {day} in month {month}") from None
    return (midnight + _time_of_day(parts)).replace(tzinfo=_offset(parts))


def parse_clock(cell: str) -> timedelta | None:
    """The time since midnight of a cell such as 18:30 or 6 pm, or None if it is anything else."""
    match = re.fullmatch(_CLOCK, _tidy(cell))
    if not match or match["zone"] or match["sign"] or not (":" in cell or match["half"]):
        return None
    return _time_of_day(match.groupdict())


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """The order of day and month, if the first date that could show it does."""
    for cell in cells:
        parts = None if cell[:4].isdigit() else _match(_tidy(cell))
        if parts and parts.get("first") and max(int(parts["first"]), int(parts["next"])) > 12:
            return int(parts["first"]) > 12
    return None


def instants(moment: datetime, zone: tzinfo) -> list[datetime]:
    """What a local time may mean, in UTC: none in the hour that the clocks skip, two in the hour that they repeat."""
    if moment.tzinfo is not None:
        return [moment.astimezone(UTC)]
    readings = {moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    return sorted(instant for instant in readings if instant.astimezone(zone).replace(tzinfo=None) == moment)


def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell[:80]).casefold().replace("−", "-").split()).removeprefix("'")


def _match(text: str) -> dict[str, str] | None:
    matches = (form.fullmatch(text) for form in (*_STAMPS, _COMPACT))
    return next((match.groupdict() for match in matches if match), None)


def _month_and_day(parts: dict[str, str], day_first: bool | None) -> tuple[int, int]:
    if name := parts.get("name"):
        months = enumerate(_MONTH_NAMES.split("|"), start=1)
        fitting = [month for month, names in months if any(full.startswith(name) for full in names.split())]
        if len(fitting) != 1:
            raise ValueError(_UNREADABLE)
        return fitting[0], int(parts["day"])
    if not parts.get("first"):
        return int(parts["month"]), int(parts["day"])
    first, second = int(parts["first"]), int(parts["next"])
    if parts["separator"] == "." and second <= 12:
        day_first = True
    if day_first is None and first != second:
        raise ValueError("may give the day or the month first. Write dates like 2026-07-15, or say which comes first")
    return (second, first) if day_first else (first, second)


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0) or (parts["half"] and hour > 12):
        raise ValueError("is not a time of day")
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=round(second))


def _offset(parts: dict[str, str]) -> timezone | None:
    name = parts["zone"]
    if name and name not in OFFSET_HOURS:
        raise ValueError(f"has the unclear time zone {name.upper()}. Give an offset such as -06:00 instead")
    if not parts["sign"]:
        return timezone(timedelta(hours=OFFSET_HOURS[name])) if name else None
    size = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    if size > timedelta(hours=14):
        raise ValueError("has an offset of more than 14 hours")
    return timezone(-size if parts["sign"] == "-" else size)
