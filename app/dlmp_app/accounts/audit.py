"""The audit log. An entry is written in the transaction of the change that it records."""

from typing import Any

from sqlalchemy.orm import Session

from dlmp_app.accounts.access import Caller
from dlmp_app.store.database import now
from dlmp_app.store.tables import AuditRow


def record(session: Session, caller: Caller | None, action: str, subject: str, **details: Any) -> None:
    """With no caller, the service itself or its command line made the change."""
    account, key_id = (caller.account, caller.key_id) if caller else (None, None)
    session.add(
        AuditRow(at=now(session), account=account, key_id=key_id, action=action, subject=subject, details=details)
    )
