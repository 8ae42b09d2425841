"""A worker holds a run by a lease that it renews. Whatever it writes is fenced by the lease's token."""

import secrets
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp_app.runs import lifecycle
from dlmp_app.runs.models import Progress
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database, now
from dlmp_app.store.tables import RunRow

_ANY_QUEUED = select(RunRow.id).filter_by(status="queued").limit(1)


class Lease(NamedTuple):
    run_id: str
    token: str


class LeaseLost(Exception):
    """The run was cancelled, or given to another worker, or has ended."""


def claim(database: Database, settings: Settings) -> Lease | None:
    """Takes the next queued run: those of gate closure first, and then the oldest."""
    if not database.rows(_ANY_QUEUED):  # An idle worker must not keep taking SQLite's write lock.
        return None
    waiting = select(RunRow).filter_by(status="queued").order_by(RunRow.at_gate_closure.desc(), RunRow.id).limit(1)
    with database.write() as session:
        run = session.scalar(waiting.with_for_update(key_share=True, skip_locked=True))
        if run is None:
            return None
        run.status, run.lease, run.tries = "running", secrets.token_hex(16), run.tries + 1
        run.started_at, run.progress = now(session), Progress(stage="starting").model_dump()
        run.lease_ends_at = run.started_at + timedelta(seconds=settings.lease_seconds)
        return Lease(run.id, run.lease)


def hold(session: Session, lease: Lease) -> RunRow:
    """The run, locked until this transaction ends, if the lease is still its own."""
    run = session.get(RunRow, lease.run_id, with_for_update={"key_share": True}, populate_existing=True)
    if run is None or run.lease != lease.token:
        raise LeaseLost(lease.run_id)
    return run


def check(database: Database, lease: Lease) -> None:
    with database.read() as session:
        if session.scalar(select(RunRow.lease).filter_by(id=lease.run_id)) != lease.token:
            raise LeaseLost(lease.run_id)


def renew(database: Database, settings: Settings, lease: Lease, progress: Progress) -> None:
    with database.write() as session:
        run = hold(session, lease)
        run.lease_ends_at = now(session) + timedelta(seconds=settings.lease_seconds)
        run.progress = progress.model_dump()


def fail(database: Database, lease: Lease, cause: str) -> None:
    """Ends a run that would fare no better on another try."""
    with database.write() as session:
        lifecycle.end(session, hold(session, lease), "failed", cause)


def give_up(database: Database, settings: Settings, lease: Lease, cause: str) -> None:
    """Ends one try."""
    with database.write() as session:
        retry(session, settings, hold(session, lease), cause)


def hand_back(database: Database, lease: Lease) -> None:
    """Requeues the run of a worker that is shutting down. That is no fault of the run's, so it costs no try."""
    with database.write() as session:
        run = hold(session, lease)
        run.tries -= 1
        _requeue(run, "Its worker shut down, so it waits for another.")


def retry(session: Session, settings: Settings, run: RunRow, cause: str) -> None:
    if run.tries < settings.max_tries:
        _requeue(run, f"Try {run.tries} of {settings.max_tries} failed: {cause}")
    else:
        lifecycle.end(session, run, "failed", f"Failed after {run.tries} tries (DLMP_MAX_TRIES): {cause}")


def _requeue(run: RunRow, message: str) -> None:
    run.status, run.message = "queued", message
    run.lease = run.lease_ends_at = run.progress = None
