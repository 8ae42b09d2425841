"""The lists of a case whose items have ids, and what users may give in place of such an item."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from dlmp.bids import BID_TYPES
from dlmp.errors import InputError, listing, suggestion
from dlmp.fields import Id
from dlmp.foreign import plain
from dlmp.schema.case import Case
from dlmp.schema.checks import series_fields
from dlmp.schema.network import Network
from dlmp.schema.validation import models_in

KINDS: dict[str, list[type[BaseModel]]] = {
    name: kinds
    for owner in (Network, Case)
    for name, field in owner.model_fields.items()
    if get_origin(field.annotation) is list and "id" in (kinds := list(models_in(field.annotation)))[0].model_fields
}
"""The models that each list may hold."""
_ID = TypeAdapter(Id)


def singular(part: str) -> str:
    return {"buses": "bus", "branches": "branch"}.get(part, part.removesuffix("s"))


def items_of(case: Case, part: str) -> list[Any]:
    return getattr(case.network if part in Network.model_fields else case, part)


@cache
def fields_of(part: str) -> list[str]:
    """Of any item of a list. What kind it is and where come first."""
    names = dict.fromkeys(name for kind in KINDS[part] for name in kind.model_fields)
    return sorted(names, key=lambda name: name not in ("id", "type"))


def series_named(name: str, part: str) -> str:
    """`name`, if some item of the list may have such a series."""
    known = dict.fromkeys(field for kind in KINDS.get(part, ()) for field in series_fields(kind))
    return chosen(name, known, f"series of the {part} called")


def id_text(value: Any) -> str:
    """An id as a case holds it. What is no id gives text that names it in a message."""
    try:
        return _ID.validate_python(value)
    except ValidationError:
        return repr(value)


def chosen(name: Any, known: Collection[str], what: str) -> str:
    """`name`, if it is one of those known."""
    if not isinstance(name, str) or name not in known:
        way_out = suggestion(str(name), known) or (f" Choose from {listing(known)}." if known else "")
        raise InputError(f'There is no {what} "{name}".{way_out}')
    return name


def flattened(given: Any, part: str) -> Iterator[Any]:
    """Each model, or dict of fields, in whatever was given."""
    if hasattr(given, "iloc"):
        yield from _rows(given, part)
    elif isinstance(given, Mapping):
        yield dict(given)
    elif isinstance(given, tuple(KINDS[part])):
        yield given
    elif isinstance(given, Iterable) and not isinstance(given, (str, bytes, BaseModel)):
        for each in given:
            yield from flattened(each, part)
    else:
        names = listing(f"dlmp.{kind.__name__}" for kind in KINDS[part])
        raise InputError(f"The {part} should be {names}, dicts of their fields or frames, not {type(given).__name__}.")


def _rows(frame: Any, part: str) -> Iterator[Any]:
    """The fields in each row of a frame, or in one row. An empty cell is a field that is not given."""
    if frame.ndim == 1:
        if len(frame) and all(isinstance(cell, tuple(KINDS[part])) for cell in frame):
            yield from frame
            return
        frame = frame.to_frame().T.rename_axis(None if frame.name is None else "id")
    if twice := frame.columns[frame.columns.duplicated()].tolist():
        raise InputError(f"The frame of {part} has the column {listing(twice)} more than once. Keep one.")
    if frame.index.dtype.kind == "M":
        raise InputError(f'This frame has a row for each period. Give it to `with_series("{part}", FIELD=frame)`.')
    for column in frame.columns:
        chosen(column, fields_of(part), f"field of the {part} called")
    if "id" not in frame.columns:
        if frame.index.name is None and frame.index.dtype.kind in "iu" and len(frame):
            raise InputError(
                f'The frame of {part} has no ids. Add a column "id", or use its row numbers by `.rename_axis("id")`.'
            )
        frame = frame.assign(id=frame.index.to_flat_index())
    defaults = {kind: {name: it.default for name, it in kind.model_fields.items()} for kind in KINDS[part]}
    names, is_given = list(frame.columns), frame.notna().to_numpy().tolist()
    for cells, flags in zip(zip(*(frame[name].tolist() for name in names), strict=True), is_given, strict=True):
        row = {name: plain(cell) for name, cell, flag in zip(names, cells, flags, strict=True) if flag}
        usual = defaults.get(BID_TYPES.get(str(row.get("type")), KINDS[part][0]), {})
        # Defaults stay unsaid, so that a case that has been through a frame is written as briefly as before.
        yield {
            name: cell for name, cell in row.items() if type(cell) is not type(usual.get(name)) or cell != usual[name]
        }
