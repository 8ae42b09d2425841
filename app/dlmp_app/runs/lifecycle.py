"""What an operator, or gate closure, does to a run: start it, cancel it, publish it."""

from sqlalchemy.orm import Session

from dlmp.errors import listing
from dlmp.schema.options import Options
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.agents import seats
from dlmp_app.markets import state
from dlmp_app.problems import Refusal, conflict, found, invalid
from dlmp_app.runs.models import UNFINISHED, NewRun, Publication, RunStatus, Summary
from dlmp_app.store.database import now
from dlmp_app.store.tables import MarketRow, RunRow, new_id


def find(session: Session, run_id: str) -> RunRow:
    return found(session.get(RunRow, run_id), "run", run_id)


def lock(session: Session, run_id: str) -> RunRow:
    run = session.get(RunRow, run_id, with_for_update={"key_share": True}, populate_existing=True)
    return found(run, "run", run_id)


def start(session: Session, caller: Caller | None, market: MarketRow, new: NewRun) -> RunRow:
    """Queues a run of a locked market as it stands. With no caller, it is the run of gate closure."""
    state.require_unpublished(market)
    if new.warm_start:
        _check_warm_start(session, market, new.warm_start)
    given = new.model_dump(include=Options.model_fields.keys() - {"method"})
    options = Options(**given, method=new.method or market.method)
    state.check_method(session, market.id, options.method)
    if new.shards > 1 and not options.method.startswith("pda-"):
        raise invalid("/shards", f"{options.method} needs every bid in one process. Use pda-svc or pda-opt.")
    run = RunRow(
        id=new_id("run"),
        market_id=market.id,
        revision=market.revision,
        terms={"name": market.name, **market.terms},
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
    seats.reserve(session, run)
    market.snapshot_revision = market.revision
    audit.record(session, caller, "run.created", market.id, run=run.id, revision=run.revision, method=options.method)
    return run


def end(session: Session, run: RunRow, status: RunStatus, message: str) -> None:
    """Gives a locked run its final status. Its worker, if it has one, finds that it has lost the lease."""
    run.status, run.message, run.finished_at = status, message, now(session)
    run.lease = run.lease_ends_at = None
    seats.release(session, run.id)


def cancel(session: Session, caller: Caller, run_id: str) -> RunRow:
    run = lock(session, run_id)
    if run.status in UNFINISHED:
        end(session, run, "cancelled", f"Cancelled by {caller.account}.")
        audit.record(session, caller, "run.cancelled", run.market_id, run=run.id)
    elif run.status != "cancelled":
        raise conflict("run_finished", f"This run has already ended as `{run.status}`.")
    return run


def publish(session: Session, caller: Caller | None, run_id: str, accepted: Publication) -> RunRow:
    market = state.lock(session, find(session, run_id).market_id)
    run = lock(session, run_id)
    state.require_unpublished(market)
    _check_publishable(market, run, accepted)
    market.published_at = run.published_at = now(session)
    market.published_run_id, market.result_id, market.due_at = run.id, run.result_id, None
    audit.record(session, caller, "run.published", market.id, run=run.id, **dict(accepted))
    return run


def publish_at_gate(session: Session, run: RunRow) -> None:
    """Publishes the run of gate closure if nothing needs the operator's word, or else says what does."""
    try:
        publish(session, None, run.id, Publication())
    except Refusal as refusal:
        run.message = f"{run.message} Not published at gate closure: {refusal.detail}".strip()
        audit.record(session, None, "run.withheld", run.market_id, run=run.id, code=refusal.code)


def _check_publishable(market: MarketRow, run: RunRow, accepted: Publication) -> None:
    if run.status != "cleared":
        raise conflict("not_cleared", f"Only a cleared run can be published, and this one is `{run.status}`.")
    if run.revision != market.revision:
        detail = f"This run cleared revision {run.revision}, and the market is now at {market.revision}. Run it again."
        raise conflict("stale_run", detail)
    summary = Summary.model_validate(run.summary)
    if summary.violation_count and not accepted.accept_violations:
        detail = f"Its result lists {summary.violation_count:,} violations. To publish it, set `accept_violations`."
        raise conflict("has_violations", detail)
    if summary.absent_agents and not accepted.accept_absent_agents:
        detail = f"It lost the agent of {listing(summary.absent_agents)}. To publish it, set `accept_absent_agents`."
        raise conflict("absent_agents", detail)


def _check_warm_start(session: Session, market: MarketRow, run_id: str) -> None:
    earlier = session.get(RunRow, run_id)
    if earlier is None:
        raise invalid("/warm_start", f'there is no run "{run_id}".')
    if earlier.result_id is None:
        raise invalid("/warm_start", f'run "{run_id}" is `{earlier.status}`, and has no result to start from.')
    its_market = state.find(session, earlier.market_id)
    if its_market.network_id != market.network_id or its_market.horizon["periods"] != market.horizon["periods"]:
        raise invalid("/warm_start", f'run "{run_id}" is on another network, or has another number of periods.')
