"""The audit log. An entry is written in the transaction of the change that it records."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, Field
from sqlalchemy.orm import Session

from dlmp_app.accounts.access import Caller
from dlmp_app.store.database import insert_many, now
from dlmp_app.store.tables import AuditRow, Json

_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def _is_said(reason: str) -> str:
    if not reason.strip() or _UNSTORABLE.search(reason):
        raise ValueError("should say why, in words")
    return reason


Reason = Annotated[str, Field(strict=True, min_length=1, max_length=1000), AfterValidator(_is_said)]


def record(
    session: Session, caller: Caller | None, action: str, subject: str, at: datetime | None = None, /, **details: Any
) -> None:
    """With no caller, the service itself or its command line made the change."""
    record_many(session, action, subject, at or now(session), [(caller, details)])


def record_many(
    session: Session, action: str, subject: str, at: datetime, entries: Iterable[tuple[Caller | None, Json]]
) -> None:
    rows = (
        (at, caller and caller.account, caller and caller.key_id, action, subject, details)
        for caller, details in entries
    )
    insert_many(session, AuditRow, ("at", "account", "key_id", "action", "subject", "details"), rows)
