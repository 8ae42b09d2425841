"""What an operator, or gate closure, does to a run: start it, and end it."""

from sqlalchemy.orm import Session

from dlmp.schema.options import Options
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.agents import seats
from dlmp_app.markets import state, storage
from dlmp_app.problems import conflict, found, invalid
from dlmp_app.runs import connections, held
from dlmp_app.runs.models import UNFINISHED, NewRun, RunStatus
from dlmp_app.store.database import now
from dlmp_app.store.tables import Json, MarketRow, RunRow, new_id


def find(session: Session, run_id: str) -> RunRow:
    return found(session.get(RunRow, run_id), "run", run_id)


def lock(session: Session, run_id: str) -> RunRow:
    run = session.get(RunRow, run_id, with_for_update={"key_share": True}, populate_existing=True)
    return found(run, "run", run_id)


def start(
    session: Session,
    caller: Caller | None,
    market: MarketRow,
    new: NewRun,
    terms: Json | None = None,
    correction: Json | None = None,
) -> RunRow:
    """Queues a run of a locked market as it stands. With no caller, it is the run of gate closure.

    A `correction` runs a published market under other `terms`. Its agents have left, and the terms stand in for them.
    """
    if correction is None:
        state.require_unpublished(market)
    if new.warm_start:
        _check_warm_start(session, market, new.warm_start)
    given = new.model_dump(include=Options.model_fields.keys() - {"method"})
    options = Options(**given, method=new.method or market.method)
    state.check_method(session, market.id, options.method)
    if new.shards > 1 and not options.method.startswith("pda-"):
        raise invalid("/shards", f"{options.method} needs every bid in one process. Use pda-svc or pda-opt.")
    # An auction's market reads its series again at its gate, so a run before then keeps those that it had.
    early = {"profiles": market.profiles} if market.auction_id and market.due_at else {}
    run = RunRow(
        id=new_id("run"),
        market_id=market.id,
        revision=market.revision,
        terms={"name": market.name, **(terms or market.terms), **early},
        correction=correction,
        options=options.model_dump(),
        warm_start=new.warm_start,
        shards=new.shards,
        round_seconds=new.round_seconds,
        at_gate_closure=caller is None,
        status="queued",
        message="",
        tries=0,
        created_at=now(session),
    )
    session.add(run)
    if correction is None:
        seats.reserve(session, run)
    run.connections = [[str(name) for name in point] for point in sorted(connections.needed(session, market))] or None
    run.held = held.note(session, market, run)
    market.snapshot_revision = market.revision
    audit.record(session, caller, "run.created", market.id, run=run.id, revision=run.revision, method=options.method)
    return run


def end(session: Session, run: RunRow, status: RunStatus, message: str) -> None:
    """Gives a locked run its final status. Its worker, if it has one, finds that it has lost the lease."""
    run.status, run.message, run.finished_at = status, message, now(session)
    run.lease = run.lease_ends_at = None
    seats.release(session, run.id)
    if run.at_gate_closure and status != "cleared":
        storage.tell_if_held(session, state.find(session, run.market_id))


def cancel(session: Session, caller: Caller, run_id: str) -> RunRow:
    run = lock(session, run_id)
    if run.status in UNFINISHED:
        end(session, run, "cancelled", f"Cancelled by {caller.account}.")
        audit.record(session, caller, "run.cancelled", run.market_id, run=run.id)
    elif run.status != "cancelled":
        raise conflict("run_finished", f"This run has already ended as `{run.status}`.")
    return run


def _check_warm_start(session: Session, market: MarketRow, run_id: str) -> None:
    earlier = session.get(RunRow, run_id)
    if earlier is None:
        raise invalid("/warm_start", f'there is no run "{run_id}".')
    if earlier.result_id is None:
        raise invalid("/warm_start", f'run "{run_id}" is `{earlier.status}`, and has no result to start from.')
    its_market = state.find(session, earlier.market_id)
    if its_market.network_id != market.network_id or its_market.horizon["periods"] != market.horizon["periods"]:
        raise invalid("/warm_start", f'run "{run_id}" is on another network, or has another number of periods.')
