"""ENTSO-E's price documents (type A44), as its API returns them."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError
from zoneinfo import ZoneInfo

from dlmp.errors import Fault, InputError
from dlmp.importers.extra import require
from dlmp.importers.intervals import Interval, local
from dlmp.importers.prices.quotes import Listing, Quotes, to_per_mwh
from dlmp.importers.tables.numbers import parse_number
from dlmp.importers.tables.times import parse_time
from dlmp.text import decode, shown

MARKET_ZONE = "Europe/Brussels"
"""The coupled day-ahead market's day runs from midnight in Central Europe, in every bidding zone."""
MOST_POINTS = 1_000_000


class _Period(NamedTuple):
    element: Element
    series: Element
    place: str
    start: datetime
    end: datetime
    step: timedelta


def is_xml(data: bytes) -> bool:
    return data[:400].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def xml_listings(data: bytes, zone: tzinfo | None) -> Iterator[Listing]:
    root = _parse(data)
    if root.tag == "Acknowledgement_MarketDocument":
        reason = shown(" ".join(root.findtext("Reason/text", "").split()), 400)
        raise InputError(f"ENTSO-E sent no prices; they may not be published yet. Its reason: {reason}")
    if root.tag != "Publication_MarketDocument" or root.findtext("type", "A44").strip() != "A44":
        raise InputError(
            f"This is XML ({shown(root.tag)}), but not an ENTSO-E price document (A44). Download the prices as CSV."
        )
    periods = [
        _period(element, series, f"TimeSeries {number}, Period {count}")
        for number, series in enumerate(root.findall("TimeSeries"), start=1)
        for count, element in enumerate(series.findall("Period"), start=1)
    ]
    # Intraday auctions come in the same document.
    periods = [it for it in periods if it.series.findtext("contract_MarketAgreement.type", "").strip() != "A07"]
    if sum((it.end - it.start) / it.step for it in periods) > MOST_POINTS:
        raise InputError(f"The document spans more than {MOST_POINTS:,} periods. Download fewer days.")
    # Older documents do not number their sequences. There the hourly one is the coupled market's.
    steps: dict[tuple[str, datetime], set[timedelta]] = {}
    for it in periods:
        steps.setdefault((_area(it), it.start), set()).add(it.step)
    for it in periods:
        sequence = it.series.findtext("classificationSequence_AttributeInstanceComponent.position", "").strip()
        rank = 1 + sum(step > it.step for step in steps[_area(it), it.start])
        number = _whole(sequence, it.place) if sequence else rank
        yield Listing(_area(it), partial(_quotes, it, zone or ZoneInfo(MARKET_ZONE)), sequence=number)


def _parse(data: bytes) -> Element:
    safe = require("defusedxml.ElementTree", "Reading XML")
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


def _area(period: _Period) -> str:
    return period.series.findtext("in_Domain.mRID", "").strip()


def _text(element: Element, path: str, place: str) -> str:
    text = element.findtext(path, "").strip()
    if not text:
        raise InputError([Fault(place, f"has no {path}. Download the document again.")])
    return text


def _period(element: Element, series: Element, place: str) -> _Period:
    resolution = _text(element, "resolution", place)
    length = re.fullmatch("PT([1-9][0-9]{0,2})([MH])", resolution)
    if not length:
        raise InputError([Fault(place, f"has the resolution {shown(resolution)}, not one such as PT15M or PT60M.")])
    step = timedelta(minutes=int(length[1]) * (60 if length[2] == "H" else 1))
    start, end = (_instant(_text(element, f"timeInterval/{name}", place), place) for name in ("start", "end"))
    if end <= start or (end - start) % step:
        raise InputError([Fault(place, f"its timeInterval is not a whole number of periods of {resolution}.")])
    return _Period(element, series, place, start, end, step)


def _instant(text: str, place: str) -> datetime:
    try:
        moment = parse_time(text, None)
    except ValueError as error:
        raise InputError([Fault(place, f"{shown(text)} {error}.")]) from None
    if moment.tzinfo is None:
        raise InputError([Fault(place, f"{shown(text)} has no offset from UTC, such as Z.")])
    return moment


def _whole(text: str, place: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise InputError([Fault(place, f"the position {shown(text)} is not a whole number.")])
    return int(text)


def _quotes(period: _Period, zone: tzinfo) -> Quotes:
    series, count = period.series, (period.end - period.start) // period.step
    factor = to_per_mwh(series.findtext("price_Measure_Unit.name", ""))
    prices: dict[int, float] = {}
    for point in period.element.findall("Point"):
        position = _whole(_text(point, "position", f"{period.place}, a Point"), period.place)
        place = f"{period.place}, position {position}"
        amount = _text(point, "price.amount", place)
        try:
            price = factor * parse_number(amount, ".")
        except ValueError as error:
            raise InputError([Fault(place, f"{shown(amount)} {error}.")]) from None
        if not 1 <= position <= count or prices.setdefault(position, price) != price:
            raise InputError([Fault(place, f"is given twice, or is not among the period's {count} positions.")])
    omits_repeats = series.findtext("curveType", "").strip() == "A03"
    intervals: list[Interval] = []
    for position in range(1, count + 1):
        start, end = (local(period.start + at * period.step, zone) for at in (position - 1, position))
        before = intervals[-1].value if intervals and omits_repeats else None
        intervals.append(Interval(start, end, prices.get(position, before), f"{period.place}, position {position}"))
    return Quotes(intervals, zone, series.findtext("currency_Unit.name", "").strip() or None)
