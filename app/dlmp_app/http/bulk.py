"""Validates bodies with long lists, so that refusing one costs little however many faults it has.

Describing a fault takes about a hundred times the work and memory of accepting a value.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from typing import Any

from pydantic import ValidationError

from dlmp.errors import Fault, InputError, pointer
from dlmp.schema.validation import Model, field_adapter, validate
from dlmp.text import parse_json
from dlmp_app.problems import MOST_FAULTS, invalid

_VALUES_AT_ONCE = 5000
_MOST_FOUND = 5 * MOST_FAULTS


def read_json(body: bytes) -> Any:
    """Parsed JSON. Each `{}` takes 25 times its bytes in memory, and no valid body is so dense with them."""
    containers = body.count(b"{") + body.count(b"[")
    if containers > max(2_000_000, len(body) // 16):
        raise InputError(f"The body holds {containers:,} objects and lists, far more than a valid one of its size.")
    return parse_json(body)


def size_of(document: Any, field: str) -> int:
    """The length of a list in a document not yet validated, so that a limit can refuse it before any work."""
    items = document.get(field) if isinstance(document, dict) else None
    return len(items) if isinstance(items, list) else 0


def validate_bulk(
    model: type[Model],
    document: Any,
    lists: Collection[str],
    check: Callable[[Model], Iterable[Fault]],
    periods: int = 0,
) -> Model:
    """As `validate`, but it stops reading the fields named in `lists` once it has more faults than an answer holds.

    Those may be lists or mappings, and no other field may be long. `periods` is the longest that a series may be.
    """
    if not isinstance(document, dict):
        return validate(model, document, check)
    if len(document) > MOST_FAULTS:
        raise invalid("", f"The body has {len(document):,} fields, far more than it can.")
    prepared, faults, heaviest = dict(document), 0, _VALUES_AT_ONCE + 10 * periods
    for name, value in document.items():
        if name not in model.model_fields:
            continue
        if name not in lists or not isinstance(value, (list, dict)):
            _weigh(value, heaviest, name)
            continue
        items: list[Any] = []
        is_list = isinstance(value, list)
        for some in _slices(name, enumerate(value) if isinstance(value, list) else value.items(), heaviest):
            if faults > MOST_FAULTS:
                break
            part = list(some.values()) if is_list else some
            try:
                part = field_adapter(model, name).validate_python(part)
            except ValidationError as error:
                faults += error.error_count()
            items += part.items() if isinstance(part, dict) else part
        prepared[name] = items if is_list else dict(items)
    # Checks across a list that was cut short would find faults that are not there.
    return validate(
        model, prepared, (lambda valid: islice(check(valid), _MOST_FOUND)) if faults <= MOST_FAULTS else None
    )


def _slices(name: str, items: Iterable[tuple[Any, Any]], heaviest: int) -> Iterator[dict[Any, Any]]:
    some, total = {}, 0
    for key, item in items:
        some[key] = item
        total += _weigh(item, heaviest, name, key)
        if total >= _VALUES_AT_ONCE:
            yield some
            some, total = {}, 0
    if some:
        yield some


def _weigh(item: Any, heaviest: int, *place: str | int) -> int:
    """How many values an item holds, as deep as any model looks."""
    values = len(item) + 1 if type(item) in (list, dict) else 1
    for value in item.values() if type(item) is dict and values <= heaviest else ():
        if type(value) in (list, dict):
            values += len(value)
    if values > heaviest:
        detail = f"holds {values:,} values, far more than it can. A series has one number for each period."
        raise invalid(pointer(*place)[:300], detail)
    return values
