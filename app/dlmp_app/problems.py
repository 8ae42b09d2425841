"""Requests that are refused. The API answers each with an RFC 9457 problem."""

from collections.abc import Mapping
from typing import TypeVar

from starlette.exceptions import HTTPException

from dlmp.errors import Fault, InputError
from dlmp.text import shown
from dlmp_app.settings import Settings, variable

MOST_FAULTS = 1000
"""How many of a request's faults an answer lists."""

Found = TypeVar("Found")


class Refusal(HTTPException):
    """`code` names the cause for programs, and `detail` explains it to people."""

    def __init__(self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, detail, headers)
        self.code = code


def conflict(code: str, detail: str) -> Refusal:
    return Refusal(409, code, detail)


def invalid(pointer: str, detail: str) -> InputError:
    return InputError([Fault(pointer, detail)])


def found(row: Found | None, kind: str, id: str) -> Found:
    if row is None:
        raise Refusal(404, "not_found", f"There is no {kind} {shown(id)}.")
    return row


def check_limit(settings: Settings, setting: str, count: int, what: str, pointer: str) -> None:
    limit = getattr(settings, setting)
    if count > limit:
        raise invalid(pointer, f"{count:,} {what} are over the limit of {limit:,} ({variable(setting)}).")
