"""An event is written in the transaction of the change that it tells of, so that neither exists alone."""

from collections.abc import Mapping
from typing import Any, Literal

from sqlalchemy.orm import Session

from dlmp_app.store.database import now
from dlmp_app.store.tables import EventRow, MarketRow, new_id

EventType = Literal[
    "market.opened",
    "market.published",
    "market.held",
    "market.missed",
    "market.corrected",
    "market.cancelled",
    "bid.withdrawn",
    "resource.approved",
    "resource.suspended",
    "series.stale",
    "statement.issued",
]


def record(
    session: Session,
    type: EventType,
    data: Mapping[str, Any],
    *,
    public: bool = False,
    account: str | None = None,
    for_operators: Mapping[str, Any] | None = None,
) -> None:
    """Operators see every event. An aggregator sees those that are `public`, and those for its `account`.

    `for_operators` is laid over `data` for operators alone. It takes no lock, so it can be called at any point.
    """
    audience = {"is_public": public, "account": account, "operators_data": dict(for_operators or {})}
    session.add(EventRow(id=new_id("evt"), type=type, at=now(session), data=dict(data), **audience))


def about(market: MarketRow) -> dict[str, Any]:
    """The data that every event of a market has."""
    return {
        "market_id": market.id,
        "auction_id": market.auction_id,
        "network_id": market.network_id,
        "start": market.starts_at,
        "end": market.ends_at,
    }
