"""Reads users' files as bytes, text and JSON."""

import codecs
import json
import re
from collections import Counter
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import orjson

from dlmp.errors import Fault, InputError, pointer
from dlmp.memory import collector_paused

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What other code pages, or UTF-8 with a stray byte, look like when read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[À-ÖØ-öø-ÿ]{4}|(?<![A-Za-zÀ-ÿ])[À-ÖØ-öø-ÿ]{2,}(?![A-Za-zÀ-ÿ])|[^\x00-\x7f]{5}"
    r"|[ÂÃ][\x80-\xbf€‚„…‰Š‹ŒŽ‘’“”•–—™š›œžŸ]|â€|[ƒ†‡ˆ˜¤¦¨¬¯¸\ufffd]"
    r"|[a-zà-ÿ][£¥¹³¿¡±¾¼][a-zà-ÿ]|[£¥][a-zà-ÿ]|[a-zà-ÿ]Ÿ|[¡-¿][¢-©®±-¹¼-¾]|[¢-©®¯±-¹¼-¾][À-ÿ]"
)


def read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def decode(data: bytes, declared: str | None = None) -> str:
    """Text by its byte-order mark or `declared` encoding, else UTF-16 or UTF-8, else the Western Windows code page.

    Other code pages cannot be told apart from a few names, so they are refused rather than guessed.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), declared or _unmarked_utf16(data))
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except LookupError:
        raise InputError(f"The encoding {shown(str(encoding))} is unknown. Save the file as UTF-8.") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
    text = data.decode("cp1252", errors="replace")
    if encoding is None and not _NOT_WESTERN.search(text):
        return text
    expected = encoding.removesuffix("-sig").upper() if encoding else "UTF-8, UTF-16 or Western Windows (cp1252)"
    line = data.count(b"\n", 0, start) + 1
    raise InputError([Fault(f"line {line}", f"the text's encoding is not {expected}. Save the file as UTF-8.")])


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 4 or min(even, odd) > len(head) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def shown(text: str, most: int = 60) -> str:
    """A piece of a file, in quotes, that is safe to print."""
    text = text if len(text) <= most else text[:most] + "..."
    return f'"{text if text.isprintable() else ascii(text)[1:-1]}"'


def parse_json(data: bytes) -> Any:
    """Refuses a key that an object has twice. NaN and Infinity pass, so that validation can name their place."""
    with collector_paused():
        try:
            document = orjson.loads(data)
            # Each key has a colon, so a repeated key shows as a colon that is lost on writing the document again.
            if orjson.dumps(document).count(b":") == data.count(b":") and b"\\u003" not in data:
                return document
        except (orjson.JSONDecodeError, orjson.JSONEncodeError):
            pass
        return _parse_carefully(decode(data))


def _parse_carefully(text: str) -> Any:
    repeats: dict[int, tuple[dict[str, Any], list[str]]] = {}

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        built = dict(pairs)
        if len(built) < len(pairs):
            repeats[id(built)] = built, [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
        return built

    try:
        document = json.loads(text, object_pairs_hook=build)
        faults = [
            Fault(shown(pointer(*steps, key), 300)[1:-1], f"the key {shown(key)} is given twice. Keep one.")
            for steps, item in (_objects(document) if repeats else ())
            if id(item) in repeats
            for key in repeats[id(item)][1]
        ]
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError([Fault(place, f"not valid JSON: {_json_cause(error)}.")]) from None
    except (RecursionError, ValueError):
        raise InputError("The JSON is nested too deeply, or holds a number with too many digits.") from None
    if faults:
        raise InputError(faults)
    return document


def _objects(value: Any, steps: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    if isinstance(value, dict):
        yield steps, value
    for step, item in value.items() if isinstance(value, dict) else enumerate(value if type(value) is list else ()):
        if isinstance(item, (dict, list)):
            yield from _objects(item, (*steps, step))


def _json_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 20]
    if not rest.strip():
        return "the text ends too soon; it may have been cut off" if before else "it is empty"
    if rest.startswith(("//", "/*", "#")):
        return "a comment is not allowed. Remove it"
    if rest.startswith("```"):
        return "remove the ``` code fence around it"
    if rest[0] in "]}" and before.endswith(","):
        return "there is a comma after the last item. Remove it"
    if rest[0] in "'‘’“”„":
        return 'text needs straight double quotes (")'
    return f"{error.msg.removesuffix(' at')} at {shown(rest.splitlines()[0] or rest[0])}"
