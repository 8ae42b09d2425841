"""Reads users' files as bytes, text and JSON."""

import codecs
import json
from os import PathLike
from pathlib import Path
from typing import Any

import orjson

from dlmp.errors import Fault, InputError
from dlmp.memory import collector_paused

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def decode(data: bytes) -> str:
    """Text by its byte-order mark, else UTF-8, else the Western Windows code page."""
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    for encoding in marked[:1] or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError("The file is not text in a known encoding. Save it as UTF-8.")


def parse_json(data: bytes) -> Any:
    """NaN and Infinity pass, so that validation can name their place."""
    with collector_paused():
        try:
            return orjson.loads(data)
        except orjson.JSONDecodeError:
            text = decode(data)
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise InputError([Fault(place, f"not valid JSON: {error.msg}.")]) from None
        except (RecursionError, ValueError):
            raise InputError("The JSON is nested too deeply, or holds a number with too many digits.") from None
