"""Accounts, keys and audit entries as the API shows them."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from dlmp.fields import Document, Id, example
from dlmp_app.accounts.access import Role
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page

KEY_ID = "key_65b3f0c1a2d4e9f31c07a5b"
MOMENT = "2026-07-14T17:30:00Z"


def _fits_in_ids(name: str) -> str:
    if len(name) > 64 or "/" in name or name != name.strip() or not name.strip("."):
        raise ValueError("should be at most 64 characters, not all dots, with no slash and no space at either end")
    return name


class NewAccount(Document):
    """Someone who may use the service."""

    model_config = example(name="acme", role="aggregator")

    name: Annotated[Id, AfterValidator(_fits_in_ids)]
    """Unique and permanent: at most 64 characters, with no slash."""
    role: Role
    """An operator may do everything. An aggregator bids, and sees only what is its own or published. A viewer reads
    all that an operator can, and changes nothing."""


class Rotation(Document):
    """How to replace a key."""

    model_config = example(grace_seconds=3600)

    grace_seconds: Annotated[int, Field(strict=True, ge=0, le=30 * 86400)] = 0
    """How long the old key goes on working, in seconds."""


class IssuedKey(Answer):
    """A new key. Only its hash is stored, so it is never shown again."""

    model_config = example(name="acme", role="aggregator", key_id=KEY_ID, key="dlmp_…")

    name: str
    """The account."""
    role: Role
    """The account's role."""
    key_id: str
    """Names the key, to rotate or revoke it."""
    key: str | None = None
    """The secret. Null when an `Idempotency-Key` replays this answer."""


class Key(Answer):
    """A key, without its secret."""

    model_config = example(id=KEY_ID, ending="9f2c", created_at=MOMENT, revoked_at=None)

    id: str
    """Names the key."""
    ending: str
    """The secret's last four characters."""
    created_at: datetime
    """When it was issued."""
    revoked_at: datetime | None
    """When it stopped working, or will."""


class Account(Answer):
    """An account and its keys."""

    model_config = example(name="acme", role="aggregator", created_at=MOMENT, keys=[])

    name: str
    """Unique and permanent."""
    role: Role
    """What it may do."""
    created_at: datetime
    """When it was created."""
    keys: list[Key]
    """Every key that it has had, oldest first."""


class AccountPage(Page[Account]):
    """Accounts, by name."""


class AuditEntry(Answer):
    """One change."""

    model_config = example(
        id=7, at=MOMENT, account="dso", key_id=KEY_ID, action="key.created", subject="acme", details={"key": KEY_ID}
    )

    id: int
    """Rises with time."""
    at: datetime
    """When it was made."""
    account: str | None
    """Who made it; null for the service itself and its command line."""
    key_id: str | None
    """With which key."""
    action: str
    """What was done, such as `bids.submitted` or `run.published`."""
    subject: str
    """The account, network or market that changed. A run's entries are under its market."""
    details: dict[str, Any]
    """More about the change. Never a secret, nor what a bid offers."""


class AuditPage(Page[AuditEntry]):
    """Changes, oldest first."""
