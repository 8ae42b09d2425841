"""Thins out old markets to what their money rests on: schedules, books, and the prices where anyone trades."""

from datetime import datetime, timedelta

from sqlalchemy import delete, func, select, union, update
from sqlalchemy.orm import Session

from dlmp_app.accounts import audit
from dlmp_app.markets import state
from dlmp_app.networks import family
from dlmp_app.runs.models import UNFINISHED
from dlmp_app.store.database import Database, now
from dlmp_app.store.tables import (
    ApprovalRow,
    BidRow,
    BooksRow,
    EventRow,
    MarketRow,
    OverviewRow,
    PaymentRow,
    PriceRow,
    ResourceRow,
    ResultPartRow,
    RunRow,
    ScheduleRow,
    SeriesRow,
    SeriesValueRow,
    WebhookRow,
)

_NOTE = "It has been pruned. Its bids and full results are gone, and it has prices only at the buses that trade."
_FILLS_FROM = timedelta(days=2)
"""A gap in a series is filled from the day before."""


def prune(database: Database, age: timedelta, *, dry_run: bool = False) -> list[str]:
    """The ids of the markets that ended so long ago, and are published or cancelled. Each has its own transaction."""
    with database.read() as session:
        cutoff = now(session) - age
        is_over = MarketRow.published_at.is_not(None) | MarketRow.cancelled_at.is_not(None)
        old = select(MarketRow.id).where(MarketRow.ends_at <= cutoff, MarketRow.pruned_at.is_(None), is_over)
        ids = session.scalars(old.order_by(MarketRow.starts_at)).all()
    if dry_run:
        return list(ids)
    pruned = []
    for id in ids:
        with database.write() as session:
            family.lock(session, state.find(session, id).network_id)  # Corrections and their followers wait here.
            pruned += [id] * _thin_out(session, state.lock(session, id))
    with database.write() as session:
        _forget(session, cutoff)
    return pruned


def _thin_out(session: Session, market: MarketRow) -> bool:
    runs = session.execute(select(RunRow.result_id, RunRow.status).filter_by(market_id=market.id)).all()
    if market.pruned_at or any(run.status in UNFINISHED for run in runs):
        return False
    connection, results = session.connection(), [run.result_id for run in runs if run.result_id]
    books = select(BooksRow.id).where(BooksRow.result_id.in_(results))
    trading = union(
        select(ScheduleRow.bus).where(ScheduleRow.result_id.in_(results)),
        select(PaymentRow.bus).where(PaymentRow.books_id.in_(books)),
        *(
            select(it.bus).where(it.network_id.in_(family.ids(session, market.network_id)))
            for it in (ResourceRow, ApprovalRow)
        ),
    )
    connection.execute(delete(PriceRow).where(PriceRow.result_id.in_(results), PriceRow.bus.not_in(trading)))
    for table in (ResultPartRow, OverviewRow):
        connection.execute(delete(table).where(table.result_id.in_(results)))
    connection.execute(delete(BidRow).filter_by(market_id=market.id))
    market.pruned_at, market.notes = now(session), [*(market.notes or ()), {"text": _NOTE, "public": True}]
    audit.record(session, None, "market.pruned", market.id)
    return True


def _forget(session: Session, cutoff: datetime) -> None:
    """Old values of series, and old events. The last event stays, as do those that a webhook is still owed."""
    connection, since = session.connection(), cutoff - _FILLS_FROM
    connection.execute(delete(SeriesValueRow).where(SeriesValueRow.ends_at <= int(since.timestamp())))
    connection.execute(
        update(SeriesRow).where(SeriesRow.starts_at < since, SeriesRow.ends_at > since).values(starts_at=since)
    )
    last = session.scalar(select(func.max(EventRow.position))) or 0
    sent = session.scalar(select(func.min(WebhookRow.position)).where(WebhookRow.due_at.is_not(None)))
    connection.execute(
        delete(EventRow).where(EventRow.at < cutoff, EventRow.position < (last if sent is None else sent))
    )
