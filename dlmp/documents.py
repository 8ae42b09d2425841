"""The bases of every model: a `Document` cannot be changed, and a `Part` of a case is validated however it is made."""

from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError


def loaded(module: str) -> Any:
    """A module of a higher layer, on which a model's method calls.

    It is imported by name and on first use, so that the models load without pandas, and so that no kernel is compiled
    again when it changes.
    """
    return import_module(f"dlmp.{module}")


class Document(BaseModel):
    """Immutable, with no unknown field and no NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Part(Document):
    """A case, or a model within one. Users make and copy these, so each way of doing so raises `InputError`."""

    if not TYPE_CHECKING:  # Type checkers make a better signature from the fields.

        def __init__(self, /, **fields: Any) -> None:
            fields = type(self)._implied() | fields
            try:
                super().__init__(**fields)
            except ValidationError as error:
                raise loaded("schema.parts").refusal(error, type(self), fields) from None

        # Otherwise Pydantic would call it for every item of a document that it parses.
        __init__.__pydantic_base_init__ = True

        def __setattr__(self, name: str, value: Any) -> None:
            try:
                super().__setattr__(name, value)
            except ValidationError as error:
                raise loaded("schema.parts").refusal_to_assign(error, type(self), name) from None

        def copy(self, *, update: Mapping[str, Any] | None = None, **options: Any) -> Self:
            """Pydantic's deprecated name for `model_copy`."""
            return super().copy(**options).model_copy(update=update)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Shows `help` and a notebook's tooltip the fields and their defaults, without Pydantic's annotations."""
        defaults = {
            name: Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
            for name, field in cls.model_fields.items()
        }
        defaults |= cls._implied()
        cls.__signature__ = Signature([Parameter(it, Parameter.KEYWORD_ONLY, default=defaults[it]) for it in defaults])

    @classmethod
    def _implied(cls) -> dict[str, Any]:
        """A document must give a bid's `type`, but whoever calls its class has already said it."""
        field = cls.__pydantic_fields__.get("type")
        return {"type": get_args(field.annotation)[0]} if field else {}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy. Unlike Pydantic's own, it validates what changes."""
        copy = super().model_copy(deep=deep)
        return type(self)(**(given(copy) | dict(update))) if update else copy

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        return iter(given(self).items())


def skip_descriptions() -> None:
    """For a process that will show no schema: models that it imports later do not read their own source."""
    for base in (Document, Part):
        base.model_config["use_attribute_docstrings"] = False


def given(document: Document) -> dict[str, Any]:
    """The fields that were set, and any list or dict that began empty and has since been added to."""
    named = document.model_fields_set
    return {name: it for name, it in vars(document).items() if name in named or (it and isinstance(it, (list, dict)))}


class _Count(int):
    def __repr__(self) -> str:
        return f"<{self:,}>"


def counted(fields: Iterable[tuple[Any, Any]]) -> Iterator[tuple[str, Any]]:
    """For a `repr` that stays short however large the model is."""
    return ((name, _Count(len(value)) if isinstance(value, (list, dict)) else value) for name, value in fields)
