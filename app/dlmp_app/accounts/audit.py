"""The audit log. An entry is written in the transaction of the change that it records."""

import re
from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, Field
from sqlalchemy import insert
from sqlalchemy.orm import Session

from dlmp_app.accounts.access import Caller
from dlmp_app.store.database import execute, now
from dlmp_app.store.tables import AuditRow

_ADD = insert(AuditRow).inline()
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
    account, key_id = (caller.account, caller.key_id) if caller else (None, None)
    entry = {"account": account, "key_id": key_id, "action": action, "subject": subject, "details": details}
    execute(session, _ADD, at=at or now(session), **entry)
