"""A network, those that it replaces and those that replace it are one feeder, with one set of positions."""

from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from dlmp_app.store.tables import MarketRow, NetworkRow


def ids(session: Session, network_id: str) -> list[str]:
    """Oldest first."""
    first = select(func.coalesce(NetworkRow.first_id, NetworkRow.id)).filter_by(id=network_id).scalar_subquery()
    query = select(NetworkRow.id).where(or_(NetworkRow.id == first, NetworkRow.first_id == first))
    return list(session.scalars(query.order_by(NetworkRow.id)))


def up_to(session: Session, network_id: str) -> list[str]:
    """A network and those that it replaces: where its history is."""
    networks = ids(session, network_id)
    return networks[: networks.index(network_id) + 1] if networks else []


def lock(session: Session, network_id: str) -> None:
    """Whatever changes a feeder's positions or replaces its network queues here, before it locks any market."""
    first = select(func.coalesce(NetworkRow.first_id, NetworkRow.id)).filter_by(id=network_id).scalar_subquery()
    session.execute(select(NetworkRow.id).where(NetworkRow.id == first).with_for_update(key_share=True))


def highest(session: Session, networks: list[str], column: InstrumentedAttribute[Any]) -> int:
    """Of a column of their markets. It asks of each network alone, which its index answers at once."""
    each = (select(func.max(column)).where(MarketRow.network_id == id).scalar_subquery() for id in networks)
    return max(filter(None, session.execute(select(*each)).one()), default=0)


def overlapping(session: Session, network_id: str, start: datetime, end: datetime) -> ColumnElement[bool]:
    """The feeder's markets that share some of this time. Both ends are bounded, so history adds nothing to the cost."""
    networks = ids(session, network_id)
    longest = timedelta(minutes=highest(session, networks, MarketRow.minutes))
    ends_near = (MarketRow.ends_at > start) & (MarketRow.ends_at < end + longest)
    return MarketRow.network_id.in_(networks) & ends_near & (MarketRow.starts_at < end)
