"""Counts what a JSON body holds without parsing it, since a parsed value takes up to 30 times its bytes in memory.

A body's outline has a byte for each comma and opening bracket outside its strings, and so one for each value.
The byte is the value's depth: 1 for a field of the body, 2 for an item of that field, 3 for anything deeper.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise

import numpy as np
import orjson

from dlmp.errors import pointer, suggestion
from dlmp.text import decode, shown
from dlmp_app.http.bounds import Bound
from dlmp_app.problems import MOST_FAULTS, invalid

SPARE_VALUES = 10_000
"""So many too many are cheap to parse, and validation then names each fault."""

_BYTES_AT_ONCE = 2**16
_FIELD, _ITEM, _DEEPER = 1, 2, 3
_OPENING = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*+([\[{])")
_KEY = re.compile(rb'\s*+("[^"]{0,2000}")')
_HINT = "far more than it can. A series has one number for each period."


def check_outline(body: bytes, fields: Mapping[str, Bound]) -> None:
    """Refuses JSON that holds more than these fields can. Anything else is left to the route's own reader."""
    opening = _OPENING.match(body)
    if opening is None:
        return
    if b"\0" in body[:400] or body.startswith((b"\xff\xfe", b"\xfe\xff")):
        body = decode(body).encode()  # In UTF-16, half of a letter can look like a quote.
    outline, starts = _outline(body)
    if len(outline) <= SPARE_VALUES:
        return
    if opening[1] == b"[":
        raise invalid("", "the document should be an object.")
    values = Counter[str]()
    for (start, at), (end, _) in zip(starts, [*starts[1:], (len(outline), 0)], strict=True):
        name = _key_after(body, at)
        values[name] += end - start  # A key may be given twice.
        if name in fields:
            _check_field(name, fields[name], outline[start:end], values[name])
        elif sum(count for other, count in values.items() if other not in fields) > SPARE_VALUES:
            detail = f"`{shown(name)[1:-1]}` is an unknown field.{suggestion(name, fields) or ' Remove it.'}"
            raise invalid(shown(pointer(name), 300)[1:-1], detail)


def halves(body: bytes, field: str) -> tuple[bytes, bytes] | None:
    """The body with only the first items of its long list `field`, and with only the rest.

    If both are valid JSON and neither list is empty, the body is valid too. None if it is not so plain to cut.
    """
    if not body.startswith(b"{") or b"\0" in body[:400]:
        return None
    marks = [(places[depths == _FIELD], places[depths == _ITEM]) for places, depths in _marks(body)]
    fields, items = map(np.concatenate, zip(*marks, strict=True))
    for start, end in pairwise([*fields[:MOST_FAULTS].tolist(), len(body)]):
        own = items[(items > start) & (items < end)].tolist() if _key_after(body, start) == field else []
        if len(own) > 1 and body[own[0]] == ord("[") and (closing := body.rfind(b"]", own[-1], end)) > 0:
            comma = own[len(own) // 2]
            if body[comma] == ord(","):
                return body[:comma] + body[closing:], body[: own[0] + 1] + body[comma + 1 :]
    return None


def _check_field(name: str, bound: Bound, outline: bytes, values: int) -> None:
    if bound.length:
        most, source = bound.length
        if (count := outline.count(_ITEM)) > most + SPARE_VALUES:
            raise invalid(pointer(name), f"{count:,} items are over the limit of {most:,} ({source}).")
        heaviest = bound.item_values + SPARE_VALUES
        if heaviest < len(outline) and (heavy := re.search(b"%c%c{%d}" % (_ITEM, _DEEPER, heaviest), outline)):
            index = outline.count(_ITEM, 0, heavy.start())
            if bound.is_list:
                raise invalid(pointer(name, index), f"holds over {heaviest:,} values, {_HINT}")
            raise invalid(pointer(name), f"its entry number {index + 1:,} holds over {heaviest:,} values, {_HINT}")
    if values > bound.values + SPARE_VALUES:
        raise invalid(pointer(name), f"holds {values:,} values, {_HINT}")


def _outline(body: bytes) -> tuple[bytes, list[tuple[int, int]]]:
    """Also where each field starts, in the outline and in the body. A list's items count as its fields."""
    pieces, length = [], 0
    starts: list[tuple[int, int]] = []
    for places, depths in _marks(body):
        fields = np.flatnonzero(depths == _FIELD)
        starts += zip((length + fields).tolist(), places[fields].tolist(), strict=True)
        if len(starts) > MOST_FAULTS:
            raise invalid("", f"The body should be an object, and not one of over {MOST_FAULTS:,} fields.")
        pieces.append(depths.clip(max=_DEEPER).astype(np.uint8).tobytes())
        length += len(depths)
    return b"".join(pieces), starts


def _marks(body: bytes) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The places and depths of the commas and opening brackets, up to the end of the outermost value."""
    if b"\\" in body:
        body = body.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    depth, is_quoted = 0, False
    for start in range(0, len(body), _BYTES_AT_ONCE):
        text = np.frombuffer(body[start : start + _BYTES_AT_ONCE], np.uint8)
        quoted = np.logical_xor.accumulate(text == ord('"')) ^ is_quoted
        opens, closes = ((text == one) | (text == other) for one, other in (b"[{", b"]}"))
        places = np.flatnonzero((opens | closes | (text == ord(","))) & ~quoted)
        closes = closes[places]
        depths = depth + np.cumsum(opens[places].view(np.int8) - closes.view(np.int8), dtype=np.int32)
        is_over = np.logical_or.accumulate(depths <= 0)
        is_mark = ~(closes | is_over)
        yield start + places[is_mark], depths[is_mark]
        if is_over.any():
            return
        depth, is_quoted = depths[-1] if len(depths) else depth, quoted[-1]


def _key_after(body: bytes, place: int) -> str:
    with suppress(orjson.JSONDecodeError):
        if key := _KEY.match(body, place + 1):
            return orjson.loads(key[1])
    return ""
