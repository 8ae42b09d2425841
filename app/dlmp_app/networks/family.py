"""A network, those that it replaces and those that replace it are one feeder, with one set of positions."""

from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Select, bindparam, func, or_, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from dlmp_app.store.database import execute
from dlmp_app.store.tables import MarketRow, NetworkRow

_FIRST = (
    select(func.coalesce(NetworkRow.first_id, NetworkRow.id)).filter_by(id=bindparam("network")).scalar_subquery()
).correlate(None)
_IDS = select(NetworkRow.id).where(or_(NetworkRow.id == _FIRST, NetworkRow.first_id == _FIRST)).order_by(NetworkRow.id)


def _with_highest(column: InstrumentedAttribute[Any]) -> Select[*tuple[Any, ...]]:
    """Of a column of each network's markets. Asked of each network alone, its index answers at once."""
    return _IDS.add_columns(select(func.max(column)).where(MarketRow.network_id == NetworkRow.id).scalar_subquery())


_SEQUENCES, _LONGEST = _with_highest(MarketRow.sequence), _with_highest(MarketRow.minutes)


def ids(session: Session, network_id: str) -> list[str]:
    """Oldest first."""
    return list(execute(session, _IDS, network=network_id).scalars())


def up_to(session: Session, network_id: str) -> list[str]:
    """A network and those that it replaces: where its history is."""
    networks = ids(session, network_id)
    return networks[: networks.index(network_id) + 1] if networks else []


def lock(session: Session, network_id: str) -> None:
    """Whatever changes a feeder's positions or replaces its network queues here, before it locks any market."""
    first = select(NetworkRow.id).where(NetworkRow.id == _FIRST)
    execute(session, first.with_for_update(key_share=True), network=network_id)


def last_sequence(session: Session, network_id: str) -> int:
    """That of the feeder's market that was published last, or 0."""
    return max(sequence or 0 for _, sequence in execute(session, _SEQUENCES, network=network_id))


def overlapping(session: Session, network_id: str, start: datetime, end: datetime) -> ColumnElement[bool]:
    """The feeder's markets that share some of this time. Both ends are bounded, so history adds nothing to the cost."""
    networks = {id: minutes or 0 for id, minutes in execute(session, _LONGEST, network=network_id)}
    longest = timedelta(minutes=max(networks.values(), default=0))
    ends_near = (MarketRow.ends_at > start) & (MarketRow.ends_at < end + longest)
    return MarketRow.network_id.in_(list(networks)) & ends_near & (MarketRow.starts_at < end)
