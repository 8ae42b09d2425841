"""Query parameters. One that takes one value is refused when it has several, as FastAPI would keep only the last."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, get_args, get_origin

from fastapi import Request
from fastapi.dependencies.models import Dependant
from pydantic import BeforeValidator

from dlmp.errors import Fault, InputError, pointer
from dlmp.fields import Time
from dlmp.text import shown


def _with_plus(text: Any) -> Any:
    """In a query, the `+` of an offset arrives as a space unless it was escaped."""
    return re.sub(r"(?<=:\d\d) (?=\d\d(:?\d\d)?$)", "+", text) if isinstance(text, str) and "T" in text else text


Moment = Annotated[Time, BeforeValidator(_with_plus)]


async def refuse_repeats(request: Request) -> None:
    """A dependency of every route."""
    if not request.scope["query_string"]:
        return
    last = dict(request.query_params)
    repeated = {name for name, value in request.query_params.multi_items() if value != last[name]}
    if repeated and (repeated := repeated - set(_lists(request.scope["route"].dependant))):
        raise InputError(
            Fault(pointer("query", name), f"{shown(name)} is given more than once, with different values. Keep one.")
            for name in sorted(repeated)
        )


def _lists(dependant: Dependant) -> Iterator[str]:
    yield from (field.alias for field in dependant.query_params if _is_list(field.field_info.annotation))
    for dependency in dependant.dependencies:
        yield from _lists(dependency)


def _is_list(annotation: Any) -> bool:
    return any(get_origin(part) is list for part in (annotation, *get_args(annotation)))
