"""Validates bodies with long lists, so that refusing one costs little however many faults it has.

Describing a fault takes about a hundred times the work and memory of accepting a value.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from app.problems import MOST_FAULTS, invalid
from dlmp.case.validation import Model, validate
from dlmp.errors import Fault, pointer

_VALUES_AT_ONCE = 5000


def validate_bulk(
    model: type[Model], document: Any, lists: Iterable[str], check: Callable[[Model], Iterable[Fault]], periods: int = 0
) -> Model:
    """As `validate`, but it stops reading the fields named in `lists` once it has more faults than an answer holds.

    `periods` is the longest that a series may be.
    """
    if not isinstance(document, dict):
        return validate(model, document, check)
    if len(document) > MOST_FAULTS:
        raise invalid("", f"The body has {len(document):,} fields, far more than it can.")
    prepared, faults = dict(document), 0
    for name in lists:
        if not isinstance(document.get(name), list):
            continue
        prepared[name] = []
        for some in _slices(name, document[name], heaviest=_VALUES_AT_ONCE + 10 * periods):
            if faults > MOST_FAULTS:
                break
            try:
                prepared[name] += _adapter(model, name).validate_python(some)
            except ValidationError as error:
                prepared[name] += some
                faults += error.error_count()
    # Checks across a list that was cut short would find faults that are not there.
    return validate(model, prepared, check if faults <= MOST_FAULTS else None)


def _slices(name: str, items: list[Any], heaviest: int) -> Iterator[list[Any]]:
    start = total = 0
    for index, item in enumerate(items):
        values = 1
        for value in item.values() if type(item) is dict else ():
            values += len(value) + 1 if type(value) in (list, dict) else 1
        if values > heaviest:
            detail = f"holds {values:,} values, far more than it can. A series has one number for each period."
            raise invalid(pointer(name, index), detail)
        total += values
        if total >= _VALUES_AT_ONCE:
            yield items[start : index + 1]
            start, total = index + 1, 0
    if start < len(items):
        yield items[start:]


@cache
def _adapter(model: type[BaseModel], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(model.model_fields[name].rebuild_annotation())
