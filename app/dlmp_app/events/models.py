"""Events as the API shows them, and as webhooks carry them."""

from datetime import datetime
from typing import Any, get_args

from pydantic import Field

from dlmp.fields import example
from dlmp_app.events.recording import EventType
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page


class Event(Answer):
    """Something that has happened."""

    model_config = example(
        id="evt_65b3f0c1a2d4f7a90c3e5d2",
        type="market.published",
        timestamp="2026-07-14T19:00:04Z",
        data={"market_id": "mkt_65b3f0c1a2d4f5d20e86c13", "version": 1},
    )

    id: str
    """Names it. It is a webhook's `webhook-id` too, however often that is sent."""
    type: str = Field(examples=list(get_args(EventType)))
    """What happened. A later release may add types."""
    timestamp: datetime
    """When it happened."""
    data: dict[str, Any]
    """What it happened to, such as a `market_id`."""


class EventPage(Page[Event]):
    """Events, in the order in which they became known."""

    cursor: str
    """Pass it as `cursor` to get what has happened since. Unlike `next`, it is there on the last page too."""
