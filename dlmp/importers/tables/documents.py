"""XML documents as grids: ENTSO-E's prices (type A44), and Green Button's meter readings (ESPI)."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from dlmp.errors import Fault, InputError
from dlmp.importers.extra import require
from dlmp.importers.tables.files import Grid, Row
from dlmp.importers.tables.numbers import StoredNumber
from dlmp.importers.tables.times import parse_time
from dlmp.text import decode, shown

MOST_POINTS = 1_000_000
_MOST_TAGS = 12 * MOST_POINTS

_ESPI_UNITS = {"72": "Wh", "38": "W", "73": "varh", "63": "var", "71": "VAh", "61": "VA"}
_ESPI_FLOWS = {"1": "usage", "19": "export", "4": "net"}
_ESPI_GAS = ("7", "8")


class _Period(NamedTuple):
    element: Element
    series: Element
    place: str
    area: str
    start: datetime
    count_of_steps: int
    step: timedelta


def is_xml(data: bytes) -> bool:
    return data[:400].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def xml_grid(data: bytes) -> Grid:
    root = _parse(data)
    if root.tag == "Acknowledgement_MarketDocument":
        reason = shown(" ".join(root.findtext("Reason/text", "").split()), 400)
        raise InputError(f"ENTSO-E sent no prices; they may not be published yet. Its reason: {reason}")
    if root.tag == "Publication_MarketDocument" and _found(root, "type") in ("A44", ""):
        header = ["start", "end", "area", "sequence", "currency", "unit", "price.amount"]
        return Grid("", ",", [(0, header), *_price_rows(root)])
    if root.find(".//IntervalReading") is not None:
        return Grid("", ",", [(0, ["start", "end", "profile", "unit", "ESPI reading"]), *_meter_rows(root)])
    kinds = "not an ENTSO-E price document (A44), nor a Green Button feed with interval readings"
    raise InputError(f"This is XML ({shown(root.tag)}), but {kinds}. Download the data as CSV.")


def _parse(data: bytes) -> Element:
    safe = require("defusedxml.ElementTree", "Reading XML")
    if data.count(b"<") > _MOST_TAGS:
        raise InputError(f"The document has more than {_MOST_TAGS:,} tags. Download fewer days.")
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
    encoding = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    try:
        root: Element = safe.fromstring(decode(data, encoding).lstrip())
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise InputError([Fault(f"line {error.position[0]}", f"not valid XML: {cause}. Download it again.")]) from None
    except safe.EntitiesForbidden:
        raise InputError("The XML declares entities, which are not allowed. Download it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _found(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _text(element: Element, path: str, place: str, form: str = ".+") -> str:
    text = _found(element, path)
    if not re.fullmatch(form, text):
        detail = f"has the unusable {path} {shown(text)}" if text else f"has no {path}"
        raise InputError([Fault(place, f"{detail}. Download the document again.")])
    return text


def _price_rows(root: Element) -> Iterator[Row]:
    periods = [
        _period(element, series, f"TimeSeries {number}, Period {count}")
        for number, series in enumerate(root.findall("TimeSeries"), start=1)
        for count, element in enumerate(series.findall("Period"), start=1)
        if _found(series, "contract_MarketAgreement.type") != "A07"  # Intraday auctions come in the same document.
    ]
    if sum(it.count_of_steps for it in periods) > MOST_POINTS:
        raise InputError(f"The document spans more than {MOST_POINTS:,} periods. Download fewer days.")
    steps: dict[tuple[str, datetime], set[timedelta]] = {}
    for it in periods:
        steps.setdefault((it.area, it.start), set()).add(it.step)
    for it in periods:
        # Older documents do not number their sequences. There the hourly one is the coupled market's.
        rank = 1 + sum(step > it.step for step in steps[it.area, it.start])
        sequence = _found(it.series, "classificationSequence_AttributeInstanceComponent.position") or str(rank)
        facts = [it.area, sequence, _found(it.series, "currency_Unit.name")]
        facts.append(f"per {_found(it.series, 'price_Measure_Unit.name') or 'MWh'}")
        prices: dict[int, str] = {}
        for point in it.element.findall("Point"):
            position = int(_text(point, "position", it.place, "[0-9]{1,9}"))
            place = f"{it.place}, position {position}"
            price = _text(point, "price.amount", place, r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?")
            if not 1 <= position <= it.count_of_steps or prices.setdefault(position, price) != price:
                raise InputError([Fault(place, f"is given twice, or is not among {it.count_of_steps} positions.")])
        price, omits_repeats = "", _found(it.series, "curveType") == "A03"
        for position in range(1, it.count_of_steps + 1):
            price = prices.get(position, price if omits_repeats else "")
            times = (str(it.start + at * it.step) for at in (position - 1, position))
            yield f"{it.place}, position {position}", [*times, *facts, StoredNumber(price)]


def _period(element: Element, series: Element, place: str) -> _Period:
    resolution = _text(element, "resolution", place, "PT[1-9][0-9]{0,2}[MH]")
    step = timedelta(minutes=int(resolution[2:-1]) * (60 if resolution[-1] == "H" else 1))
    texts = [_text(element, f"timeInterval/{end}", place, r".+T.+(Z|[-+][\d:]+)") for end in ("start", "end")]
    try:
        start, end = (parse_time(text, None) for text in texts)
    except ValueError as error:
        raise InputError([Fault(place, f"one end of its timeInterval {error}.")]) from None
    if end <= start or (end - start) % step:
        raise InputError([Fault(place, f"its timeInterval is not a whole number of periods of {resolution}.")])
    return _Period(element, series, place, _found(series, "in_Domain.mRID"), start, (end - start) // step, step)


def _meter_rows(root: Element) -> Iterator[Row]:
    """Links lead from a block up to its MeterReading, and from there to the ReadingType that gives its unit."""
    entries = root.findall(".//entry")
    types = {_link(it, "self"): kind for it in entries if (kind := it.find(".//ReadingType")) is not None}
    type_of: dict[str, Element] = {}
    for entry in entries:
        related = [_tail(link.get("href", "")) for link in entry.findall("link[@rel='related']")]
        if entry.find(".//MeterReading") is not None and (own := [types[it] for it in related if it in types]):
            type_of |= dict.fromkeys([*related, f"{_link(entry, 'self')}/IntervalBlock"], own[0])
    names: dict[str, dict[tuple[str, ...], int]] = {}
    for number, entry in enumerate(entries, start=1):
        if not (readings := entry.findall(".//IntervalReading")):
            continue
        parent = _link(entry, "up") or _link(entry, "self").rpartition("/")[0]
        kind = type_of.get(parent, next(iter(types.values())) if len(types) == 1 else None)
        if kind is None:
            raise InputError([Fault(f"entry {number}", "is linked to no ReadingType, which would give its unit.")])
        unit = _ESPI_UNITS.get(_found(kind, "uom"))
        if unit is None or _found(kind, "commodity") in _ESPI_GAS:
            continue
        power = _text(kind, "powerOfTenMultiplier", "a ReadingType", r"(-?\d\d?)?") or "0"
        name = _ESPI_FLOWS.get(_found(kind, "flowDirection"), "usage") + ("" if unit == "Wh" else f" {unit}")
        alike = names.setdefault(name, {})
        count = alike.setdefault((parent.partition("/MeterReading")[0], _found(kind, "intervalLength")), len(alike) + 1)
        unit += " per interval" if _found(kind, "accumulationBehaviour") == "4" and unit[-1] == "h" else ""
        for at, reading in enumerate(readings, start=1):
            place = f"entry {number}, reading {at}"
            start = datetime.fromtimestamp(int(_text(reading, "timePeriod/start", place, "[0-9]{9,10}")), UTC)
            end = start + timedelta(seconds=int(_text(reading, "timePeriod/duration", place, "[0-9]{1,8}")))
            value = StoredNumber(_text(reading, "value", place, r"-?\d+(\.\d+)?") + f"e{power}")
            yield place, [str(start), str(end), name if count == 1 else f"{name} {count}", unit, value]


def _link(entry: Element, relation: str) -> str:
    return next((_tail(link.get("href", "")) for link in entry.findall(f"link[@rel='{relation}']")), "")


def _tail(address: str) -> str:
    """Feeds mix whole addresses with relative ones."""
    return address.rpartition("/resource/")[2].strip("/")
