"""What happens with no request: gates close, lapsed leases end, and workers are woken.

Every API process sweeps. Each step locks its row and checks again, so it happens once however many there are.
"""

import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import TypeVar

from sqlalchemy import ColumnElement, Select, bindparam, delete, exists, func, select
from sqlalchemy.orm import Session

from dlmp_app.broker import BROKER_OUTAGES, Broker
from dlmp_app.markets.state import IS_AN_AUCTIONS
from dlmp_app.runs import leases, lifecycle
from dlmp_app.runs.models import UNFINISHED, NewRun
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database, execute, now
from dlmp_app.store.schema import OUTAGES, cause_of
from dlmp_app.store.tables import AuctionRow, IdempotencyRow, MarketRow, RunRow

Swept = TypeVar("Swept", MarketRow, RunRow)

_HAS_WORK = select(
    exists().where(AuctionRow.due_at <= bindparam("moment"))
    # Without statistics, PostgreSQL would answer `exists` by reading every market.
    | (select(func.min(MarketRow.due_at)).scalar_subquery() <= bindparam("moment"))
    | exists().where(RunRow.status.in_(UNFINISHED))
    | exists().where(IdempotencyRow.created_at < bindparam("forgotten"))
)
"""It must hold whenever any step has something to do."""

log = logging.getLogger(__name__)


class Sweeper:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        broker: Broker | None,
        first_steps: Sequence[Callable[[], None]] = (),
    ) -> None:
        self._first_steps = first_steps
        self._settings, self._database, self._broker = settings, database, broker
        self._nudged = threading.Event()
        self._is_stopping = False
        self._failing: set[str] = set()
        self._thread = threading.Thread(target=self._loop, name="sweeper", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def nudge(self) -> None:
        """Sweeps at once. Called after a run's commit, so that no request waits for the broker."""
        self._nudged.set()

    def stop(self) -> None:
        self._is_stopping = True
        self._nudged.set()
        self._thread.join(timeout=10)

    def sweep(self) -> None:
        if not self._failing and self._is_idle():
            return
        steps = (
            *self._first_steps,
            self._close_gates,
            self._end_lapsed_leases,
            self._expire_runs,
            self._wake_workers,
            self._forget_answers,
        )
        for step in steps:
            self._attempt(step)

    def _is_idle(self) -> bool:
        """One query in place of all the steps' own, since most sweeps find nothing to do."""
        with suppress(Exception), self._database.read() as session:  # The steps report any fault.
            moment = now(session)
            forgotten = moment - timedelta(seconds=self._settings.idempotency_seconds)
            return not execute(session, _HAS_WORK, moment=moment, forgotten=forgotten).scalar()
        return False

    def _loop(self) -> None:
        while not self._is_stopping:
            self._nudged.clear()
            self.sweep()
            self._nudged.wait(self._settings.sweep_seconds)

    def _attempt(self, step: Callable[[], None]) -> None:
        """A step that fails holds up no other, and is logged once until it works again."""
        name = step.__name__.strip("_")
        try:
            step()
        except Exception as error:
            if name not in self._failing:
                is_outage = isinstance(error, (*OUTAGES, *BROKER_OUTAGES))
                log.error("The sweeper's step %s fails: %s", name, cause_of(error), exc_info=not is_outage)
            self._failing.add(name)
        else:
            if name in self._failing:
                log.info("The sweeper's step %s works again.", name)
            self._failing.discard(name)

    def _close_gates(self) -> None:
        def close(session: Session, market: MarketRow) -> None:
            market.due_at = None
            run = lifecycle.start(session, None, market, NewRun())
            log.info("The gate has closed.", extra={"market_id": market.id, "run_id": run.id})

        self._each(MarketRow, lambda moment: (MarketRow.due_at <= moment) & ~IS_AN_AUCTIONS, close)

    def _end_lapsed_leases(self) -> None:
        def has_lapsed(moment: datetime) -> ColumnElement[bool]:
            return (RunRow.status == "running") & (RunRow.lease_ends_at < moment)

        def retry(session: Session, run: RunRow) -> None:
            leases.retry(session, self._settings, run, "its worker died or stopped answering.")
            log.warning("A lease has lapsed.", extra={"run_id": run.id, "status": run.status})

        self._each(RunRow, has_lapsed, retry)

    def _expire_runs(self) -> None:
        seconds = self._settings.max_queue_seconds

        def is_stranded(moment: datetime) -> ColumnElement[bool]:
            since = func.coalesce(RunRow.started_at, RunRow.created_at)
            return (RunRow.status == "queued") & (since < moment - timedelta(seconds=seconds))

        cause = f"No worker took it in {seconds:g} seconds (DLMP_MAX_QUEUE_SECONDS). Is `dlmp worker` running?"
        self._each(RunRow, is_stranded, lambda session, run: lifecycle.end(session, run, "failed", cause))

    def _wake_workers(self) -> None:
        if self._broker is None:
            return
        with self._database.read() as session:
            queued = session.scalar(select(func.count()).where(RunRow.status == "queued"))
        if queued:
            self._broker.wake_workers(queued)

    def _forget_answers(self) -> None:
        with self._database.read() as session:
            oldest = session.scalar(select(func.min(IdempotencyRow.created_at)))
            cutoff = now(session) - timedelta(seconds=self._settings.idempotency_seconds)
        if oldest and oldest < cutoff:
            with self._database.write() as session:
                session.execute(delete(IdempotencyRow).where(IdempotencyRow.created_at < cutoff))

    def _each(
        self,
        table: type[Swept],
        is_due: Callable[[datetime], ColumnElement[bool]],
        act: Callable[[Session, Swept], None],
    ) -> None:
        """A row that is locked is left for the next sweep."""

        def act_if_due(session: Session, id: str) -> None:
            query = select(table).where(table.id == id, is_due(now(session)))
            if row := session.scalar(query.with_for_update(key_share=True, skip_locked=True)):
                act(session, row)

        for_each(self._database, lambda moment: select(table.id).where(is_due(moment)), act_if_due)


def for_each(database: Database, due: Callable[[datetime], Select[str]], act: Callable[[Session, str], None]) -> None:
    """Acts on each id that is due, oldest first and in a transaction of its own. One that fails holds up no other."""
    with database.read() as session:
        ids = sorted(session.scalars(due(now(session))))  # Sorting in SQL can make SQLite walk the whole table.
    failure = None
    for id in ids:
        try:
            with database.write() as session:
                act(session, id)
        except OUTAGES:
            raise
        except Exception as error:
            error.add_note(f"While sweeping {id}.")
            failure = error
    if failure:
        raise failure
