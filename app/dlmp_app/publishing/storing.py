"""Stores a run's result whole or not at all, with what publishing it would settle."""

from collections.abc import Sequence

from sqlalchemy.orm import Session

from dlmp.scarcity.cap import capped, price_table
from dlmp.schema.case import Case
from dlmp.schema.market import AgentCurve
from dlmp.schema.result import Result, by_point
from dlmp_app.markets import links, state
from dlmp_app.markets.links import Stretch
from dlmp_app.overviews import storage as overviews
from dlmp_app.prices import storage as prices
from dlmp_app.publishing import publication
from dlmp_app.publishing.ledger import Ledger
from dlmp_app.runs import connections, leases, lifecycle, results
from dlmp_app.runs.leases import Lease
from dlmp_app.runs.models import Progress, Summary
from dlmp_app.settlement import storage as settlement
from dlmp_app.settlement.books import Books
from dlmp_app.settlement.positions import Holdings, Supply
from dlmp_app.store.database import Database, insert_many, json_text
from dlmp_app.store.tables import ResultPartRow, ResultRow


def store(database: Database, lease: Lease, case: Case, result: Result, curves: Sequence[AgentCurve] = ()) -> None:
    """Ends a run with its result, in one transaction that commits only while the lease is held.

    `curves` are the live agents' last ones.
    """
    holdings, published, is_cleared = Holdings.of(case, result), capped(case, result), result.status == "cleared"
    parts, drawn = results.pack(result), overviews.prepare(case, result, holdings)
    settled = _settle(database, lease, case, published, holdings) if is_cleared else None
    leases.check(database, lease)
    with database.write() as session:
        row = ResultRow(curves=json_text([curve.model_dump(mode="json") for curve in curves]))
        session.add(row)
        session.flush()
        numbered = ((row.id, position, part) for position, part in enumerate(parts))
        insert_many(session, ResultPartRow, ("result_id", "position", "data"), numbered)
        settlement.add_schedules(session, row.id, holdings.holders, result, published)
        overviews.add(session, row.id, drawn)
        if is_cleared:
            prices.add(session, row.id, result, published)
        if settled:
            settlement.add_books(session, row.id, *settled)
        _finish(session, lease, row.id, result)


def _settle(
    database: Database, lease: Lease, case: Case, published: Result, holdings: Holdings
) -> tuple[list[Stretch], Books] | None:
    """The worker does this ahead, so that publishing is quick unless the last positions change meanwhile."""
    with database.read() as session:
        run = lifecycle.find(session, lease.run_id)
        market, points = state.find(session, run.market_id), by_point(published)
        stretches = links.stretches(session, market)
        if not connections.needed(session, market) <= points.keys():
            return None
        quantities = holdings, Supply.of(case, published, len(run.terms["loads"]))
        return stretches, Ledger(session).settle(
            run, case, (list(points), price_table(points.values())), *quantities, stretches
        )


def _finish(session: Session, lease: Lease, result_id: int, result: Result) -> None:
    """Locks come last, so that the long writes before them hold up neither bids nor the lease's renewal."""
    run = lifecycle.find(session, lease.run_id)
    if run.at_gate_closure:
        publication.lock_market(session, run.market_id)
    run = leases.hold(session, lease)
    lifecycle.end(session, run, result.status, result.message)
    run.result_id, run.rounds, run.seconds = result_id, result.rounds, result.seconds
    last = dict(result.history[-1]) if result.history else {}
    run.progress = Progress(stage="storing", **last).model_dump()
    summary = Summary(
        cost=result.cost,
        penalty=result.penalty,
        violation_count=len(result.violations),
        is_short=bool(result.scarce),
        absent_agents=result.absent_agents,
        certificate=result.certificate,
    )
    run.summary = summary.model_dump() | {"causes": result.causes}
    session.flush()
    if run.at_gate_closure:
        publication.publish_at_gate(session, run)
