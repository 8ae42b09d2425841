"""The feed of events."""

from typing import Annotated

from fastapi import APIRouter, Query
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Anyone
from dlmp_app.events import feed
from dlmp_app.events.models import EventPage
from dlmp_app.events.recording import EventType
from dlmp_app.http.paging import Order, Pager, Paging, cursor_after
from dlmp_app.http.service import Db
from dlmp_app.store.tables import EventRow

router = APIRouter(prefix="/v1", tags=["events"])


@router.get("/events")
def list_market_events(
    caller: Anyone,
    database: Db,
    pager: Paging,
    type: Annotated[list[EventType] | None, Query(description="Only these types. Repeat it for each.")] = None,
    order: Order = "oldest",
) -> EventPage:
    """What has happened that you may know of. Resumed by `cursor`, which may be an event's id, it skips none."""
    last = feed.catch_up(database)
    with database.read() as session:
        query, is_backwards = feed.seen_by(caller, type, last), order == "newest"
        rows, cursor = _resumed(session, caller, pager).fetch(
            session, query, EventRow.position, descending=is_backwards
        )
    reached = cursor if cursor and not is_backwards else cursor_after(last)
    return EventPage(items=[feed.shown(caller, row[0]) for row in rows], next=cursor, cursor=reached)


def _resumed(session: Session, caller: Caller, pager: Pager) -> Pager:
    """A webhook's receiver knows only the id of the last event that it got."""
    if pager.cursor and pager.cursor.startswith("evt_") and pager.cursor.isidentifier():
        named = select(EventRow.position).where(EventRow.id == pager.cursor, caller.sees_events())
        if position := session.scalar(named):
            return Pager(pager.limit, cursor_after(position))
    return pager
