"""Puts events in one order that only ever grows at its end.

A number that is drawn inside a transaction may be committed after a higher one, and a reader who had passed that would
never see it. So events are numbered after their commit, by whoever reads next, and by one reader at a time.
"""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Select, func, select, update
from sqlalchemy.orm import Session

from dlmp_app.accounts.access import Caller
from dlmp_app.events.models import Event
from dlmp_app.store.database import Database, take_turn
from dlmp_app.store.tables import EventRow


def catch_up(database: Database) -> int:
    """Numbers every event that has been committed, and returns the last number."""
    # Ordered by `serial` alone, the query could walk all events in that order.
    unnumbered = select(EventRow.serial).where(EventRow.position.is_(None)).order_by(EventRow.position, EventRow.serial)
    with database.read() as session:
        if session.scalar(unnumbered.limit(1)) is None:
            return _last(session)
    with database.write() as session:
        take_turn(session, "events")
        numbered = enumerate(session.scalars(unnumbered).all(), start=_last(session) + 1)
        if changes := [{"serial": serial, "position": position} for position, serial in numbered]:
            session.execute(update(EventRow), changes)
        return _last(session)


def seen_by(caller: Caller, types: Collection[str] | None, last: int) -> Select[*tuple[Any, ...]]:
    query = select(EventRow).where(EventRow.position <= last, caller.sees_events())
    return query.where(EventRow.type.in_(types)) if types else query


def shown(caller: Caller, event: EventRow) -> Event:
    data = event.data | event.operators_data if caller.is_operator else event.data
    return Event(id=event.id, type=event.type, timestamp=event.at, data=data)


def _last(session: Session) -> int:
    return session.scalar(select(func.max(EventRow.position))) or 0
