"""Turns raw data into a model, or into every fault that it has, each with its pointer and a way out."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from dlmp.bids import BID_TYPES, AnyBid
from dlmp.bids.base import Bid
from dlmp.errors import Fault, InputError, listing, pointer, suggestion
from dlmp.fields import SERIES_FORMS
from dlmp.memory import collector_paused
from dlmp.schema.checks import DAMAGED

Model = TypeVar("Model", bound=BaseModel)

_NOUNS = {"bids": "bid", "sites": "site", "loads": "load", "buses": "bus", "branches": "branch", "shunts": "shunt"}
_WORDING = {
    "missing": "is required. Add it",
    "finite_number": "should be a finite number",
    "float_type": "should be a number",
    "model_type": "should be an object",
    "model_attributes_type": "should be an object",
    "dict_type": "should be an object",
    "list_type": "should be a list",
    "string_type": "should be text",
    "bool_type": "should be true or false",
    "int_type": "should be a whole number",
}
_BOUNDS = {"greater_than_equal": ("ge", "at least"), "less_than_equal": ("le", "at most")}
_SUGGESTED_FIELDS = 1000


def validate(model: type[Model], raw: Any, check: Callable[[Model], Iterable[Fault]] | None = None) -> Model:
    """Validates `raw`, or raises an `InputError` with all of its faults.

    `check` finds the faults that span fields. It runs even when some fields are invalid, and then sees None in them.
    A model that checks itself has that function as `_spanning_faults`.
    """
    try:
        with collector_paused():
            document = model.model_validate(raw)
    except ValidationError as error:
        raise InputError(faults_of(error, model, raw, check)) from None
    if check and (faults := list(check(document))):
        raise InputError(faults)
    return document


def faults_of(
    error: ValidationError, model: type[Model], raw: Any, check: Callable[[Model], Iterable[Fault]] | None = None
) -> list[Fault]:
    """Those that Pydantic found in `raw`, and those that span fields."""
    errors = error.errors(include_url=False)
    cause = errors[0].get("ctx", {}).get("error")
    if isinstance(cause, InputError) and not errors[0]["loc"]:
        return cause.faults
    faults = [_fault(model, raw, entry, index < _SUGGESTED_FIELDS) for index, entry in enumerate(errors)]
    spanning: Any = getattr(model, "_spanning_faults", check)
    if spanning and isinstance(raw, dict):
        faults += spanning(salvage(model, raw))
    return faults


def salvage(model: type[Model], raw: Any) -> Model:
    """A model of whatever is valid in `raw`, with None in each field that is not."""
    raw = raw if isinstance(raw, dict) else {}
    values = {}
    for name, field in model.model_fields.items():
        if name in raw:
            values[name] = _salvage_field(model, name, raw[name])
        elif field.is_required():
            values[name] = None
    return model.model_construct({DAMAGED}, **values)


def _salvage_field(model: type[BaseModel], name: str, raw: Any) -> Any:
    annotation = model.model_fields[name].annotation
    kinds = list(models_in(annotation))
    if get_origin(annotation) is list and kinds and isinstance(raw, list):
        return [_salvage_item(kinds[0], item) for item in raw]
    try:
        return field_adapter(model, name).validate_python(raw)
    except ValidationError:
        if get_origin(annotation) is dict and isinstance(raw, dict):
            return {key: _salvage_entry(field_adapter(model, name), key, value) for key, value in raw.items()}
        return salvage(annotation, raw) if annotation in kinds and isinstance(raw, dict) and annotation else None


def _salvage_item(kind: type[BaseModel], raw: Any) -> BaseModel:
    is_bid = issubclass(kind, Bid)
    try:
        return _any_bid().validate_python(raw) if is_bid else kind.model_validate(raw)
    except ValidationError:
        return salvage(_bid_type(raw) or Bid if is_bid else kind, raw)


def _salvage_entry(adapter: TypeAdapter[Any], key: Any, value: Any) -> Any:
    try:
        return next(iter(adapter.validate_python({key: value}).values()))
    except ValidationError:
        return None


@cache
def field_adapter(model: type[BaseModel], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(model.model_fields[name].rebuild_annotation())


@cache
def _any_bid() -> TypeAdapter[Bid]:
    return TypeAdapter(AnyBid)


def _bid_type(raw: Any) -> type[Bid] | None:
    name = raw.get("type") if isinstance(raw, dict) else None
    return BID_TYPES.get(name) if isinstance(name, str) else None


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if get_origin(annotation) in (list, dict, Union, UnionType, Annotated):
        for part in get_args(annotation):
            yield from models_in(part)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _fault(model: type[BaseModel], raw: Any, error: ErrorDetails, may_suggest: bool) -> Fault:
    steps: list[str | int] = []
    owner = ""
    parent = model
    for previous, step in zip((None, *error["loc"]), error["loc"], strict=False):
        if step in SERIES_FORMS or step == "[key]":
            continue
        if isinstance(previous, int) and (kind := _bid_type(raw)) and step == raw["type"] and parent is not kind:
            parent = model = kind  # Pydantic lists a bid's type as a step of its own.
            continue
        parent = model
        if step in model.model_fields:
            model = next(models_in(model.model_fields[str(step)].annotation), model)
            model = Bid if issubclass(model, Bid) and not issubclass(parent, Bid) else model
        steps.append(step)
        raw = _child(raw, step)
        if previous in _NOUNS and isinstance(raw, dict) and isinstance(raw.get("id"), (str, int)):
            owner = f'{_NOUNS[str(previous)]} "{_safe(raw["id"])}": '
    if error["type"].startswith("union_tag"):
        steps.append("type")
    subject = next((f"`{_safe(step)}`" for step in reversed(steps) if isinstance(step, str)), "the document")
    detail = _detail(error, list(parent.model_fields) if may_suggest else [])
    return Fault(pointer(*(_safe(step) for step in steps)), f"{owner}{subject} {detail}")


def _child(raw: Any, step: str | int) -> Any:
    try:
        return getattr(raw, "iloc", raw)[step]
    except (KeyError, IndexError, TypeError):
        return None


def _detail(error: ErrorDetails, fields: list[str]) -> str:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        return "is an unknown field." + (suggestion(str(error["loc"][-1]), fields) or " Remove it.")
    if kind == "union_tag_invalid":
        return f'"{_safe(context["tag"])}" is not one of {listing(BID_TYPES)}.{suggestion(context["tag"], BID_TYPES)}'
    if kind == "union_tag_not_found":
        return f"is required: one of {listing(BID_TYPES)}."
    if kind == "value_error":
        return f"{_safe(context['error'], 500)}."
    if kind in _BOUNDS and given != given:
        wording = _WORDING["finite_number"]
    elif kind in _BOUNDS:
        key, words = _BOUNDS[kind]
        wording = f"should be {words} {context[key]:g}"
    else:
        wording = _WORDING.get(kind) or error["msg"].removeprefix("Input ").removeprefix("String ").removeprefix(
            "List "
        )
    is_short = given is None or isinstance(given, (str, float, bool)) or (type(given) is int and abs(given) < 10**30)
    return f"{wording}, not {_safe(repr(given), 60)}." if is_short and kind != "missing" else f"{wording}."


def _safe(value: object, most: int = 300) -> str:
    """Text that can be printed and stored whatever the input held."""
    text = str(value)[:most]
    return text if text.isprintable() else ascii(text)[1:-1]
