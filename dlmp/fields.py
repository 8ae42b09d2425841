"""The kinds of value that documents are made of."""

import re
from collections import deque
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone
from itertools import repeat
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, WithJsonSchema, WrapValidator
from pydantic.json_schema import SkipJsonSchema

from dlmp.documents import Document as Document
from dlmp.documents import Part as Part
from dlmp.foreign import keep_times, plain

LARGEST = 1e12
"""No number in a case is larger in size, which keeps every product of two of them finite."""

LONGEST_NAME = 300
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


Model = TypeVar("Model", bound=Document)


def _printable(value: Any) -> Any:
    if isinstance(value, str) and _CONTROL.search(value):
        raise ValueError("holds a control character, such as a tab, a line break or a NUL; remove it")
    return value


def _id_text(value: Any) -> Any:
    if type(value) is str and value.isprintable():
        return value
    value = plain(value)
    if type(value) is int or (type(value) is float and value.is_integer() and abs(value) < 2**53):
        return str(int(value))
    return _printable(value)


def _instant(value: Any) -> datetime:
    example = "such as 2026-07-15T00:00:00-07:00"
    if type(value) is not str:
        value = plain(value)
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip().upper())
        except ValueError:
            raise ValueError(f'"{value[:60]}" is not an ISO 8601 time, {example}') from None
    if not isinstance(value, datetime):
        raise ValueError(f"should be an ISO 8601 time in quotes, {example}")
    offset = value.utcoffset()
    if offset is None:
        raise ValueError(f'"{value.isoformat()}" has no offset from UTC. Add one, {example}')
    if offset.total_seconds() % 60 or not 1900 <= value.year <= 2999:
        raise ValueError(f'"{value.isoformat()}" needs a year from 1900 to 2999 and an offset of whole minutes')
    # With a fixed offset, differences are elapsed time even across a change of the clocks.
    return value.replace(tzinfo=timezone(offset))


Name = Annotated[str, Field(strict=True, max_length=LONGEST_NAME), BeforeValidator(_printable)]
Id = Annotated[str, Field(strict=True, min_length=1, max_length=LONGEST_NAME), BeforeValidator(_id_text)]
Time = Annotated[datetime, BeforeValidator(_instant), WithJsonSchema({"type": "string", "format": "date-time"})]
Flag = Annotated[bool, Field(strict=True), BeforeValidator(plain)]
Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, ge=1 / LARGEST, le=LARGEST)]
Fraction = Annotated[float, Field(strict=True, ge=0.01, le=1)]


def optional() -> Any:
    """A field that is left out of what is written while it is None."""
    return Field(default=None, exclude_if=lambda value: value is None)


class ScaledProfile(Part):
    """A named profile times a scale."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"profile": "sun", "scale": 7.5}]})

    profile: Id
    """The name of one of the case's profiles."""
    scale: Number = 1.0
    """Multiplies each of the profile's numbers."""

    def __mul__(self, factor: float) -> "ScaledProfile":
        """So that a frame's column of series can be scaled, whatever their forms."""
        return ScaledProfile(profile=self.profile, scale=self.scale * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "ScaledProfile":
        return ScaledProfile(profile=self.profile, scale=self.scale / divisor)


SERIES_FORMS = ("<number>", "<list>", "<profile>", "<array>")
_FORM_OF_TYPE = {float: "<number>", int: "<number>", list: "<list>", dict: "<profile>"}


def _series_form(value: Any) -> str:
    if form := _FORM_OF_TYPE.get(type(value)):
        return form
    if isinstance(value, (dict, ScaledProfile)):
        return "<profile>"
    return "<array>" if isinstance(value, (list, tuple)) or getattr(value, "ndim", False) else "<number>"


_Array = Annotated[list[Number], WrapValidator(keep_times)]

Series = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[list[Number], Tag("<list>")]
    | Annotated[ScaledProfile, Tag("<profile>")]
    | Annotated[SkipJsonSchema[_Array], Tag("<array>")],
    Discriminator(_series_form),
]
"""One number, a list with a number per period, or a scaled profile."""

Profiles = dict[Id, _Array]


def example(**fields: Any) -> ConfigDict:
    """A model's configuration, with an example for its JSON schema."""
    return ConfigDict(json_schema_extra={"examples": [fields]})


def unchecked(model: type[Model], **columns: Sequence[Any]) -> list[Model]:
    """A document for each row of values that are known to be valid. Several times quicker than `model_construct`."""
    blank = {name: field.default for name, field in model.model_fields.items()}
    count, given = len(next(iter(columns.values()))), set(columns)
    documents, fields = list(map(object.__new__, repeat(model, count))), list(map(dict.copy, repeat(blank, count)))
    for name, column in columns.items():
        for values, value in zip(fields, column, strict=True):
            values[name] = value
    slots: dict[str, Iterable[Any]] = {"__dict__": fields, "__pydantic_fields_set__": repeat(given)}
    for name, each in (slots | dict.fromkeys(("__pydantic_extra__", "__pydantic_private__"), repeat(None))).items():
        deque(map(vars(BaseModel)[name].__set__, documents, each), maxlen=0)
    return documents


def share_field_names(documents: list[Model]) -> list[Model]:
    """Gives documents with the same fields one set of their names, which is a third of a bid's memory."""
    shared: dict[frozenset[str], set[str]] = {}
    for document in documents:
        names = document.__pydantic_fields_set__
        object.__setattr__(document, "__pydantic_fields_set__", shared.setdefault(frozenset(names), names))
    return documents
