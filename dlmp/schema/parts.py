"""What stops a part of a case from being made or changed wrongly in Python."""

from itertools import chain
from typing import Any

from pydantic import ValidationError

from dlmp import errors
from dlmp.documents import Part, given
from dlmp.errors import Fault, pointer, suggestion
from dlmp.foreign import Timed
from dlmp.schema.case import Case
from dlmp.schema.checks import series_fields
from dlmp.schema.validation import faults_of, field_adapter, validate


class InputError(ValidationError, errors.InputError):
    """The package's own, and also the `ValidationError` that callers of a Pydantic model catch."""

    def __init__(self, *_: Any) -> None:
        """Pydantic's half is made by `__new__`."""

    __str__ = errors.InputError.__str__

    def __repr__(self) -> str:
        return f"InputError({self.faults!r})"

    def __reduce__(self) -> Any:
        return errors.InputError, (self.faults,)


def refusal(error: ValidationError, model: type[Part], fields: dict[str, Any]) -> InputError:
    faults = faults_of(error, model, fields)
    if "id" in model.model_fields and "id" in fields:
        owner = f"{model.__name__} {str(fields['id'])[:100]!r}"
        faults = [Fault(fault.pointer, f"{owner}: {fault.detail}") for fault in faults]
    return _invalid(error, faults)


def refusal_to_assign(error: ValidationError, model: type[Part], name: str) -> InputError:
    if name in model.model_fields:
        detail = f'cannot be assigned to. Make a changed copy with `.model_copy(update={{"{name}": ...}})`.'
    else:
        detail = f"is an unknown field.{suggestion(name, model.model_fields)}"
    return _invalid(error, [Fault(pointer(name), f"{model.__name__}'s `{name}` {detail}")])


def _invalid(error: ValidationError, faults: list[Fault]) -> InputError:
    invalid = InputError.from_exception_data(error.title, error.errors())  # type: ignore[arg-type]
    invalid.faults = faults
    return invalid


def checked_again(case: Case) -> Case:
    """A case's lists are Python's own, so they may have been changed in place since it was validated."""
    items = chain([case.wholesale], case.loads, case.bids, case.sites, case.curves)
    values = chain.from_iterable(vars(item).values() for item in items)
    if case._has_validated_lists() and {list, Timed}.isdisjoint(map(type, values)):
        return case
    fields = {name: list(map(_sound_or_raw, it)) if isinstance(it, list) else it for name, it in given(case).items()}
    return validate(type(case), fields | {"wholesale": _sound_or_raw(case.wholesale), "network": given(case.network)})


def _sound_or_raw(item: Any) -> Any:
    """Pydantic trusts a model, but finds the faults in its fields."""
    kind: Any = type(item)
    for name in series_fields(kind) if isinstance(item, Part) else ():
        if isinstance(series := getattr(item, name), list):
            try:
                field_adapter(kind, name).validate_python(series)
            except ValidationError:
                return given(item)
    return item
