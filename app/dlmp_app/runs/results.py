"""Stores a run's result whole or not at all, and reads it back."""

import zlib
from collections.abc import Iterator, Sequence

import orjson
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp.schema.market import AgentCurve
from dlmp.schema.result import Result
from dlmp_app.accounts.access import qualified
from dlmp_app.http.paging import every_row
from dlmp_app.markets import state
from dlmp_app.overviews import storage as overviews
from dlmp_app.prices import storage as prices
from dlmp_app.runs import leases, lifecycle
from dlmp_app.runs.leases import Lease
from dlmp_app.runs.models import Progress, Summary
from dlmp_app.settlement import storage as settlement
from dlmp_app.settlement.books import Books
from dlmp_app.store.database import Database, insert_many, json_text
from dlmp_app.store.documents import json_list, with_id
from dlmp_app.store.tables import ResultPartRow, ResultRow, ScheduleRow

_PART_BYTES = 8 * 2**20


def store(
    database: Database, lease: Lease, case: Case, result: Result, books: Books | None, curves: Sequence[AgentCurve] = ()
) -> None:
    """Ends a run with its result, in one transaction that commits only while the lease is held.

    `books` is the settlement of a result that cleared, and `curves` are the live agents' last ones.
    """
    head = result.__pydantic_serializer__.to_json(result, exclude={"bids"})[:-1]
    parts = [zlib.compress(head[start : start + _PART_BYTES], 1) for start in range(0, len(head), _PART_BYTES)]
    drawn = overviews.prepare(case, result)
    leases.check(database, lease)
    with database.write() as session:
        row = ResultRow(curves=json_text([curve.model_dump(mode="json") for curve in curves]))
        session.add(row)
        session.flush()
        numbered = ((row.id, position, part) for position, part in enumerate(parts))
        insert_many(session, ResultPartRow, ("result_id", "position", "data"), numbered)
        settlement.add_schedules(session, row.id, case, result)
        overviews.add(session, row.id, drawn)
        if books:
            prices.add(session, row.id, result)
            settlement.add_books(session, row, books)
        _finish(session, lease, row.id, result)


def _finish(session: Session, lease: Lease, result_id: int, result: Result) -> None:
    """Locks come last, so that the long writes before them hold up neither bids nor the lease's renewal."""
    run = lifecycle.find(session, lease.run_id)
    if run.at_gate_closure:
        state.lock(session, run.market_id)
    run = leases.hold(session, lease)
    lifecycle.end(session, run, result.status, result.message)
    run.result_id, run.rounds, run.seconds = result_id, result.rounds, result.seconds
    last = dict(result.history[-1]) if result.history else {}
    run.progress = Progress(stage="storing", **last).model_dump()
    run.summary = Summary(
        cost=result.cost,
        penalty=result.penalty,
        violation_count=len(result.violations),
        absent_agents=result.absent_agents,
        certificate=result.certificate,
    ).model_dump()
    session.flush()
    if run.at_gate_closure:
        lifecycle.publish_at_gate(session, run)


def result_json(database: Database, result_id: int, *, with_bids: bool = True) -> Iterator[bytes]:
    parts = select(ResultPartRow.data).filter_by(result_id=result_id)
    for part in every_row(database, parts, ResultPartRow.position, at_once=4):
        yield zlib.decompress(part.data)
    query = select(ScheduleRow.account, ScheduleRow.bid_id, ScheduleRow.document)
    rows = every_row(database, query.filter_by(result_id=result_id, is_agent=False), ScheduleRow.position)
    yield b',"bids":'
    yield from json_list(with_id(qualified(row[0], row[1]), row[2]) for row in (rows if with_bids else ()))
    yield b"}"


def read_result(database: Database, result_id: int, *, with_bids: bool = True) -> Result:
    with collector_paused():
        return Result.model_validate(orjson.loads(b"".join(result_json(database, result_id, with_bids=with_bids))))
