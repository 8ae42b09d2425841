"""Finds a market, and says what its state allows."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import ColumnElement, and_, func, or_, select
from sqlalchemy.orm import Session

from dlmp.errors import listing
from dlmp.horizon import Horizon
from dlmp_app.markets.models import State
from dlmp_app.problems import conflict, found
from dlmp_app.store.database import now
from dlmp_app.store.tables import AgentRow, MarketRow

IS_PUBLISHED = MarketRow.result_id.is_not(None)
"""And not cancelled."""
IS_AN_AUCTIONS = func.coalesce(MarketRow.auction_id, "") != ""
"""In a form that keeps a query from going by the index of all of an auction's markets."""


def find(session: Session, market_id: str) -> MarketRow:
    return found(session.get(MarketRow, market_id), "market", market_id)


def lock(session: Session, market_id: str) -> MarketRow:
    """A market that nothing else changes until this transaction ends. Bids, snapshots and publication queue here."""
    market = session.get(MarketRow, market_id, with_for_update={"key_share": True}, populate_existing=True)
    return found(market, "market", market_id)


def published(session: Session, market_id: str) -> MarketRow:
    market = find(session, market_id)
    require_published(market)
    return market


def require_published(market: MarketRow) -> None:
    require_uncancelled(market)
    if market.published_at is None:
        raise conflict("not_published", "This market has not been published yet.")


def require_unpublished(market: MarketRow) -> None:
    require_uncancelled(market)
    if market.published_at:
        raise conflict("market_published", "This market has been published. Only a correction can change it.")


def require_uncancelled(market: MarketRow) -> None:
    if market.cancelled_at:
        earlier = " Pass `version` to read what it had published." if market.published_at else ""
        raise conflict("market_cancelled", f"This market has been cancelled.{earlier}")


def require_unpruned(market: MarketRow) -> None:
    if market.pruned_at:
        raise conflict("market_pruned", f"This needs the bids or the full result of {market.id}, which are pruned.")


def require_open(session: Session, market: MarketRow, way_out: str = "", moment: datetime | None = None) -> None:
    """With the market locked, this is final: the gate's snapshot needs that lock, and reads the same clock."""
    require_unpublished(market)
    if market.gate_closure and market.gate_closure <= (moment or now(session)):
        raise conflict("gate_closed", f"This market's gate closed at {market.gate_closure.isoformat()}.{way_out}")


def require_no_bids(session: Session, market: MarketRow) -> None:
    if market.bid_count or session.scalar(select(AgentRow.account).filter_by(market_id=market.id).limit(1)):
        detail = "This market has bids or agents that were not checked against the register. Withdraw them first."
        raise conflict("has_bids", detail)


def state_of(market: MarketRow, moment: datetime) -> State:
    if market.cancelled_at:
        return "cancelled"
    if market.published_at:
        return "published"
    return "closed" if market.gate_closure and market.gate_closure <= moment else "open"


def in_state(state: State, moment: datetime) -> ColumnElement[bool]:
    if state == "cancelled":
        return MarketRow.cancelled_at.is_not(None)
    if state == "published":
        return IS_PUBLISHED
    is_open = or_(MarketRow.gate_closure.is_(None), MarketRow.gate_closure > moment)
    is_pending = and_(MarketRow.published_at.is_(None), MarketRow.cancelled_at.is_(None))
    return and_(is_pending, is_open if state == "open" else ~is_open)


def horizon_of(market: MarketRow) -> Horizon:
    return Horizon.model_validate(market.horizon)


def check_method(session: Session, market_id: str, method: str) -> None:
    """Refuses a method that could not clear this market's agents."""
    accounts = session.scalars(select(AgentRow.account).filter_by(market_id=market_id).order_by(AgentRow.account))
    require_curves_suffice(method, accounts.all(), "Use pda-svc or pda-opt, or remove the agents.")


def require_curves_suffice(method: str, accounts: Collection[str], way_out: str) -> None:
    if accounts and not method.startswith("pda-"):
        detail = f"{method} needs every bid, and a live agent ({listing(accounts)}) sends only demand curves."
        raise conflict("needs_all_bids", f"{detail} {way_out}")
