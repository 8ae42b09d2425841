"""Webhooks as the API takes and shows them."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from dlmp.fields import Document, example
from dlmp_app.events.recording import EventType
from dlmp_app.http.models import Answer, withheld
from dlmp_app.http.paging import Page

_EXAMPLE = {"url": "https://aggregator.example/dlmp", "types": ["market.published"]}


class NewWebhook(Document):
    """Where to send your events, from now on."""

    model_config = example(**_EXAMPLE)

    url: Annotated[str, Field(strict=True, max_length=2000)]
    """A public https address, unless the service allows others."""
    types: Annotated[list[EventType], Field(min_length=1, max_length=100)] | None = None
    """Only these types. By default, all."""


class Webhook(Answer):
    """An address that is sent an account's events, and how that is going."""

    model_config = example(
        id="whk_65b3f0c1a2d4f81b7d4a6e0",
        account="acme",
        **_EXAMPLE,
        state="active",
        failures=0,
        created_at="2026-07-14T17:30:00Z",
    )

    id: str
    """Names it."""
    account: str
    """Whose it is."""
    url: str
    """Where it goes. A viewer sees only the host, since the rest may hold a secret."""
    types: list[str] | None
    """The types that it is sent. Null for all."""
    state: Literal["active", "failing", "gone"]
    """`failing` is being tried again. `gone` has answered 410, and is sent nothing more."""
    failures: int
    """How many attempts in a row have failed."""
    failing_since: datetime | None = None
    """When the first of those was."""
    last_error: str | None = None
    """Why the last of those failed."""
    retry_at: datetime | None = None
    """When the next attempt is, while it fails."""
    delivered_at: datetime | None = None
    """When it last took an event."""
    created_at: datetime
    """When it was made."""
    secret: str | None = withheld()
    """Verifies the signatures. It is shown only when the webhook is made, and not when that answer is replayed."""


class WebhookPage(Page[Webhook]):
    """Webhooks, oldest first."""
