"""Cases and results as JSON files."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import orjson
from pydantic import ValidationError
from pydantic_core import to_json

from dlmp import memory
from dlmp.bids.base import Bid
from dlmp.errors import InputError
from dlmp.fields import share_field_names
from dlmp.schema.case import Case
from dlmp.schema.result import Result
from dlmp.schema.size import Job, Size
from dlmp.schema.validation import field_adapter, validate
from dlmp.text import parse_json, read_bytes

TEXT_COPIES, BYTES_PER_VALUE, BYTES_PER_KEY = 2, 45, 100
"""What reading a document takes, measured as in `dlmp.schema.size`. Its text is written again to find repeated keys."""
ITEMS_AT_ONCE = 500


def parse_case(document: Any) -> Case:
    """A case from parsed JSON. Raises `InputError` with all of its faults."""
    bids = _bids_in(document)
    return _case_of(document | {"bids": bids.copy()} if bids else document)


def read_case(path: str | PathLike[str]) -> Case:
    """A case from a JSON file. Raises `InputError` with all of its faults."""
    return _case_of(_read_json(path))


def read_case_for(job: Job, path: str | PathLike[str]) -> Case:
    """Refuses a case that is too large for a job before validating it, which would itself take long."""
    document = _read_json(path)
    Size.of(document).require_memory(job)
    return _case_of(document)


def read_result(path: str | PathLike[str]) -> Result:
    """A result from a JSON file. Raises `InputError` with all of its faults."""
    return validate(Result, _read_json(path))


def write_case(case: Case, path: str | PathLike[str]) -> None:
    """Writes a case, whole or not at all. Fields that were never set stay out."""
    body = case.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    write_whole(path, _one_item_a_line({"format": case.format, **body}).encode() + b"\n")


def write_result(result: Result, path: str | PathLike[str]) -> None:
    """Writes a result, whole or not at all."""
    write_whole(path, _pieces_of(result))


def check_writable(path: str | PathLike[str], besides: str | PathLike[str]) -> None:
    """Finds out before long work, and not after, that its output has nowhere to go or would replace its input."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file's name.")
    if target.is_file() and Path(besides).is_file() and target.samefile(besides):
        raise InputError(f"Cannot write {path}: it is also the input. Give another name.")
    if (target.is_file() or not target.exists()) and not os.access(target.resolve().parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder does not exist, or may not be written to.")


def write_whole(path: str | PathLike[str], data: bytes | Iterable[bytes]) -> None:
    """Replaces a file in one step, so that a crash or a full disk leaves the old one."""
    target, pieces = Path(path), [data] if isinstance(data, bytes) else data
    draft = None
    try:
        if target.exists() and not target.is_file():  # Such as /dev/stdout, which must not be replaced.
            with target.open("wb") as file:
                file.writelines(pieces)
            return
        target = target.resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}.draft")
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if draft and draft.exists():
            draft.unlink()


def _bids_in(document: Any) -> list[Any]:
    """The document's own list, or an empty one if it is too damaged to have any."""
    bids = document.get("bids") if type(document) is dict else None
    return bids if type(bids) is list else []


def as_models(bids: list[Any]) -> list[Any]:
    """Or as they are, if any is invalid. Validating the whole case then gives each fault its place."""
    try:
        return share_field_names(field_adapter(Case, "bids").validate_python(bids))
    except ValidationError:
        return bids


def _case_of(document: Any) -> Case:
    """Turns the document's list of bids into models in place, a few at a time, so that their memory is used again."""
    bids = _bids_in(document)
    with memory.collector_paused():
        for first in range(0, len(bids), ITEMS_AT_ONCE):
            bids[first : first + ITEMS_AT_ONCE] = some = as_models(bids[first : first + ITEMS_AT_ONCE])
            if not isinstance(some[0], Bid):
                break
    return validate(Case, document)


def _pieces_of(result: Result) -> Iterator[bytes]:
    """Its JSON, a few items of each list at a time, so that a large result is never held as text."""
    for number, (name, value) in enumerate(result):
        yield b'%b"%b":' % (b"," if number else b"{", name.encode())
        if not isinstance(value, list):
            yield to_json(value, inf_nan_mode="null")
            continue
        yield b"["
        for first in range(0, len(value), ITEMS_AT_ONCE):
            yield b"," * bool(first) + field_adapter(Result, name).dump_json(value[first : first + ITEMS_AT_ONCE])[1:-1]
        yield b"]"
    yield b"}"


def _read_json(path: str | PathLike[str]) -> Any:
    way_out = "Use a case with fewer periods, buses or bids, or allow more memory."
    size = 0
    with suppress(OSError):
        size = Path(path).stat().st_size
    what = f"Reading {path} ({memory.in_words(size)})"
    memory.require(TEXT_COPIES * size, what, way_out)
    data = read_bytes(path)
    objects = BYTES_PER_VALUE * data.count(b",") + BYTES_PER_KEY * data.count(b'":')
    memory.require((TEXT_COPIES - 1) * len(data) + objects, what, way_out)
    return parse_json(data)


def _one_item_a_line(value: Any, depth: int = 0) -> str:
    """JSON that a person can edit, without a line for each number."""
    inner, outer = "\n" + "  " * (depth + 1), "\n" + "  " * depth
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[" + ",".join(inner + _compact(item) for item in value) + outer + "]"
    if isinstance(value, dict) and value and depth < 2:
        pairs = (f"{inner}{_compact(key)}: {_one_item_a_line(item, depth + 1)}" for key, item in value.items())
        return "{" + ",".join(pairs) + outer + "}"
    return _compact(value)


def _compact(value: Any) -> str:
    return orjson.dumps(value).decode()
