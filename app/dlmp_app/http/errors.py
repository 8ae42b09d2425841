"""Turns every failure into an RFC 9457 problem."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from dlmp.errors import Fault, InputError, pointer
from dlmp.fields import example
from dlmp_app.http.models import Answer
from dlmp_app.logs import encodable
from dlmp_app.problems import MOST_FAULTS
from dlmp_app.store.schema import OUTAGES, cause_of

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger(__name__)


class ProblemFault(Answer):
    """One thing wrong with a request."""

    model_config = example(pointer="/bids/3/bus", detail='bid "van" names the unknown bus "21". Did you mean "12"?')

    pointer: str
    """A JSON pointer into the body; `/query/NAME` or `/header/NAME` for a parameter; or a place in a file."""
    detail: str
    """What is wrong, and the way out."""


class Problem(Answer):
    """Why a request failed, as RFC 9457 lays out."""

    model_config = example(
        type="about:blank", title="Conflict", status=409, code="gate_closed", detail="The market's gate has closed."
    )

    type: str
    """Always `about:blank`: see `code`."""
    title: str
    """The status in words."""
    status: int
    """The HTTP status."""
    code: str
    """The cause, for programs, such as `gate_closed` or `stale_run`."""
    detail: str
    """The cause, for people."""
    errors: list[ProblemFault] = Field(default_factory=list, exclude_if=lambda faults: not faults)
    """With 422, the request's faults: the first 1,000."""


def problem(
    status: int, code: str, detail: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    errors = [ProblemFault(pointer=encodable(place), detail=encodable(text)) for place, text in faults[:MOST_FAULTS]]
    title = HTTPStatus(status).phrase
    body = Problem(type="about:blank", title=title, status=status, code=code, detail=encodable(detail), errors=errors)
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def invalid_request(faults: Sequence[Fault]) -> Response:
    others = f" ({len(faults) - 1:,} more: see `errors`.)" if len(faults) > 1 else ""
    return problem(422, "invalid", f"{faults[0]}{others}", faults)


def handle_errors(app: FastAPI) -> None:
    app.add_exception_handler(HTTPException, _refused)
    app.add_exception_handler(InputError, _bad_input)
    app.add_exception_handler(RequestValidationError, _bad_parameters)
    app.add_exception_handler(ClientDisconnect, _cut_off)
    for outage in OUTAGES:
        app.add_exception_handler(outage, _database_is_out)


async def _refused(_request: Request, error: Any) -> Response:
    code = getattr(error, "code", HTTPStatus(error.status_code).name.lower())
    return problem(error.status_code, code, str(error.detail), headers=error.headers)


async def _bad_input(_request: Request, error: Any) -> Response:
    return invalid_request(error.faults)


async def _bad_parameters(_request: Request, error: Any) -> Response:
    return invalid_request(
        [Fault(pointer(*entry["loc"]), entry["msg"].removeprefix("Value error, ") + ".") for entry in error.errors()]
    )


async def _cut_off(_request: Request, _error: Exception) -> Response:
    return problem(400, "cut_off", "The connection closed before the body ended.")


async def _database_is_out(_request: Request, error: Exception) -> Response:
    log.error("The database failed: %s", cause_of(error))
    return problem(503, "database_unavailable", "The database is unavailable. Try again.", headers={"Retry-After": "2"})
