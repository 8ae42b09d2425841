"""Gives markets their versions: by publishing a run, by cancelling, and by following a market that has changed."""

from sqlalchemy import exists, func, or_, select, update
from sqlalchemy.orm import Session

from dlmp.errors import listing
from dlmp_app import events
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller, unqualified
from dlmp_app.bids.withdrawal import tell_withdrawn
from dlmp_app.events.recording import EventType
from dlmp_app.markets import links, state, storage
from dlmp_app.networks import family
from dlmp_app.problems import Refusal, conflict
from dlmp_app.publishing.ledger import Ledger
from dlmp_app.publishing.models import Publication
from dlmp_app.runs import connections, held, lifecycle
from dlmp_app.runs.models import UNFINISHED, NewRun, Summary
from dlmp_app.store.database import now
from dlmp_app.store.tables import BidRow, MarketRow, PriceRow, RunRow, UnbilledRow, VersionRow

_EVENT_OF: dict[str, EventType] = {
    "published": "market.published",
    "corrected": "market.corrected",
    "followed": "market.corrected",
    "cancelled": "market.cancelled",
}


class _PositionsChanged(Refusal):
    def __init__(self) -> None:
        detail = "Since this run began, another market has changed positions that it must hold or price. Run it again."
        super().__init__(409, "stale_run", detail)


def lock_market(session: Session, market_id: str) -> MarketRow:
    """With its network, whose positions then stay as they are."""
    family.lock(session, state.find(session, market_id).network_id)
    return state.lock(session, market_id)


def publish(session: Session, caller: Caller | None, run_id: str, accepted: Publication) -> RunRow:
    """With no caller, gate closure does it."""
    market = lock_market(session, lifecycle.find(session, run_id).market_id)
    run = lifecycle.lock(session, run_id)
    if run.correction and not run.published_at:
        state.require_published(market)
        state.require_unpruned(market)
    else:
        state.require_unpublished(market)
    _check_publishable(session, market, run, accepted)
    if caller is None and Summary.model_validate(run.summary).is_short and not market.publish_when_short:
        raise conflict(
            "short", "It is short. Publish it by hand, at capped prices, or remove its causes and run again."
        )

    ledger = Ledger(session)
    run.published_at = now(session)
    audit.record(session, caller, "run.published", market.id, run=run.id, **dict(accepted))
    if run.correction is None:
        links.enter(session, market)
        market.published_at = run.published_at
        _add_version(session, ledger, market, run, "published", "")
        return run
    followers = links.followers(session, market)
    _apply_correction(session, market, run)
    reason, changes = run.correction["reason"], {name: run.correction[name] for name in ("fields", "withdraw")}
    _add_version(session, ledger, market, run, "corrected", reason)
    audit.record(session, caller, "market.corrected", market.id, version=market.version, reason=reason, **changes)
    _follow(session, caller, ledger, followers, f"{market.id} was corrected: {reason}")
    return run


def publish_at_gate(session: Session, run: RunRow) -> None:
    """Publishes the run of gate closure if nothing needs the operator's word, or else says what does."""
    market = state.find(session, run.market_id)
    try:
        publish(session, None, run.id, Publication(accept_violations=market.publish_when_short))
    except Refusal as refusal:
        run.message = f"{run.message} Not published at gate closure: {refusal.detail}".strip()
        audit.record(session, None, "run.withheld", run.market_id, run=run.id, code=refusal.code)
        if isinstance(refusal, _PositionsChanged):
            lifecycle.start(session, None, market, NewRun())
        if run.status == "cleared":
            storage.tell_if_held(session, market)


def cancel(session: Session, caller: Caller, market_id: str, reason: str) -> MarketRow:
    """Cancelling again changes nothing."""
    market = lock_market(session, market_id)
    if market.cancelled_at:
        return market
    market.cancelled_at, market.due_at = now(session), None
    unfinished = select(RunRow).where(RunRow.market_id == market.id, RunRow.status.in_(UNFINISHED))
    for run in session.scalars(unfinished.with_for_update(key_share=True)).all():
        lifecycle.end(session, run, "cancelled", f"Its market was cancelled by {caller.account}.")
    ledger, followers = Ledger(session), links.followers(session, market) if market.version else []
    if market.version:
        _add_version(session, ledger, market, None, "cancelled", reason)
    else:
        _tell(session, market, "cancelled", reason)
    audit.record(session, caller, "market.cancelled", market.id, version=market.version, reason=reason)
    _follow(session, caller, ledger, followers, f"{market.id} was cancelled: {reason}")
    return market


def require_settleable(session: Session, market: MarketRow, run: RunRow) -> None:
    if run.status != "cleared":
        raise conflict("not_cleared", f"Only a cleared run can be published, and this one is `{run.status}`.")
    if "is_short" not in (run.summary or {}) and not run.published_at and market.scarcity_price:
        is_beyond = or_(
            *(func.abs(price) > market.scarcity_price for price in (PriceRow.price, PriceRow.reactive_price))
        )
        if session.scalar(select(exists().where(PriceRow.result_id == run.result_id, is_beyond))):
            raise conflict("stale_run", "This run is short, and an earlier release did not cap it. Run it again.")
    if not run.published_at and not connections.are_priced(session, market, run):
        raise _PositionsChanged


def _check_publishable(session: Session, market: MarketRow, run: RunRow, accepted: Publication) -> None:
    require_settleable(session, market, run)
    if run.revision != market.revision:
        detail = f"This run cleared revision {run.revision}, and the market is now at {market.revision}. Run it again."
        raise conflict("stale_run", detail)
    if held.have_changed(session, run, links.stretches(session, market)):
        raise _PositionsChanged
    summary = Summary.model_validate(run.summary)
    if summary.violation_count and not accepted.accept_violations:
        detail = f"Its result lists {summary.violation_count:,} violations. To publish it, set `accept_violations`."
        raise conflict("has_violations", detail)
    if summary.absent_agents and not accepted.accept_absent_agents:
        detail = f"It lost the agent of {listing(summary.absent_agents)}. To publish it, set `accept_absent_agents`."
        raise conflict("absent_agents", detail)


def _apply_correction(session: Session, market: MarketRow, run: RunRow) -> None:
    """The new revision makes every other correction of the old version stale."""
    assert run.correction
    market.revision += 1
    storage.set_terms(market, run.terms)
    withdrawn = run.correction["bid_rows"]
    session.connection().execute(update(BidRow).where(BidRow.id.in_(withdrawn)).values(removed_in=market.revision))
    market.bid_count -= len(withdrawn)
    for name in run.correction["withdraw"]:
        tell_withdrawn(session, market, *unqualified(name))


def _follow(session: Session, caller: Caller | None, ledger: Ledger, followers: list[MarketRow], reason: str) -> None:
    for market in followers:
        _add_version(session, ledger, market, lifecycle.find(session, str(market.published_run_id)), "followed", reason)
        audit.record(session, caller, "market.resettled", market.id, version=market.version, reason=reason)


def _add_version(
    session: Session, ledger: Ledger, market: MarketRow, run: RunRow | None, kind: str, reason: str
) -> None:
    market.version, market.due_at = (market.version or 0) + 1, None
    version = VersionRow(market_id=market.id, version=market.version, kind=kind, reason=reason, created_at=now(session))
    market.result_id = run.result_id if run else None
    if run:
        market.published_run_id = version.run_id = run.id
        version.books_id = ledger.books(run, links.stretches(session, market)).id
    session.add_all([version, UnbilledRow(starts_at=market.starts_at, ends_at=market.ends_at)])
    _tell(session, market, kind, reason)


def _tell(session: Session, market: MarketRow, kind: str, reason: str) -> None:
    data = events.about(market) | {"version": market.version, "kind": kind}
    events.record(session, _EVENT_OF[kind], data, public=True, for_operators={"reason": reason} if reason else None)
