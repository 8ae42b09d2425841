"""Bids and schedules are stored as JSON text, and passed on without being parsed again."""

from collections.abc import Iterable, Iterator
from itertools import islice

from dlmp_app.store.database import json_text

_ITEMS_AT_ONCE = 2000


def with_id(id: str, document: str) -> str:
    """A stored object, with the id under which its reader knows it."""
    return f'{{"id":{json_text(id)},{document[1:]}'


def json_list(items: Iterable[str]) -> Iterator[bytes]:
    """A JSON list of JSON texts, a piece at a time."""
    remaining, separator = iter(items), ""
    yield b"["
    while some := list(islice(remaining, _ITEMS_AT_ONCE)):
        yield (separator + ",".join(some)).encode()
        separator = ","
    yield b"]"
