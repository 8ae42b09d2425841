"""Deletes old runs that were never published, with what only they needed."""

from datetime import timedelta

from sqlalchemy import delete, exists, select
from sqlalchemy.orm import Session, aliased

from dlmp_app.accounts import audit
from dlmp_app.markets import state
from dlmp_app.runs.models import UNFINISHED
from dlmp_app.store.database import Database, now
from dlmp_app.store.tables import (
    BidRow,
    BooksRow,
    OverviewRow,
    PaymentRow,
    PriceRow,
    ResultPartRow,
    ResultRow,
    RunRow,
    ScheduleRow,
)

_PARTS_OF_A_RESULT = (ResultPartRow, OverviewRow, PriceRow, ScheduleRow, BooksRow)


def prune(database: Database, age: timedelta, *, dry_run: bool = False) -> list[str]:
    """The ids of the runs that go. Each has a transaction of its own, so the service can keep running."""
    waiting = aliased(RunRow)
    with database.read() as session:
        old = select(RunRow).where(
            RunRow.finished_at <= now(session) - age,
            RunRow.published_at.is_(None),
            ~exists().where(waiting.warm_start == RunRow.id, waiting.status.in_(UNFINISHED)),
        )
        runs = session.scalars(old.order_by(RunRow.id)).all()
    if dry_run:
        return [run.id for run in runs]
    pruned = []
    for run in runs:
        with database.write() as session:
            state.lock(session, run.market_id)  # Publication waits here.
            if still_old := session.scalar(old.where(RunRow.id == run.id)):
                _delete(session, still_old)
                pruned.append(run.id)
    return pruned


def _delete(session: Session, run: RunRow) -> None:
    audit.record(session, None, "run.pruned", run.market_id, run=run.id, status=run.status)
    session.delete(run)
    session.flush()
    connection = session.connection()
    if run.result_id is not None:
        its_books = select(BooksRow.id).filter_by(result_id=run.result_id)
        connection.execute(delete(PaymentRow).where(PaymentRow.books_id.in_(its_books)))
        for table in _PARTS_OF_A_RESULT:
            connection.execute(delete(table).where(table.result_id == run.result_id))
        connection.execute(delete(ResultRow).where(ResultRow.id == run.result_id))
    is_in_a_snapshot = exists().where(
        RunRow.market_id == BidRow.market_id, RunRow.revision >= BidRow.added_in, RunRow.revision < BidRow.removed_in
    )
    replaced = (BidRow.market_id == run.market_id) & BidRow.removed_in.is_not(None)
    connection.execute(delete(BidRow).where(replaced, ~is_in_a_snapshot))
