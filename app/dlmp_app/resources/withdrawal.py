"""Takes the bids of resources that are no longer approved out of the markets that are `registered_only`."""

from collections.abc import Collection, Mapping

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.errors import listing
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.bids import register
from dlmp_app.bids.withdrawal import take_out, tell_withdrawn
from dlmp_app.markets import state
from dlmp_app.runs import lifecycle
from dlmp_app.runs.models import UNFINISHED, NewRun
from dlmp_app.store.database import now
from dlmp_app.store.tables import AgentRow, MarketRow, RunRow


def withdraw_bids(
    session: Session, caller: Caller, ids_of: Mapping[str, Collection[str]], reason: str, after_gate: bool
) -> list[str]:
    """`ids_of` has the resources of each account, which is locked. Returns what was withdrawn, in words.

    A bid binds its owner from gate closure on, so only the operator's suspension reaches `after_gate`.
    """
    states = ("open", "closed") if after_gate else ("open",)
    pending = select(MarketRow.id).filter_by(registered_only=True, published_at=None, cancelled_at=None)
    warnings = []
    for market_id in session.scalars(pending.order_by(MarketRow.id)).all():
        market = state.lock(session, market_id)
        if state.state_of(market, now(session)) not in states:
            continue
        gone = []
        for account, ids in ids_of.items():
            withdrawn = take_out(session, caller, market, account, list(ids), reason)
            withdrawn += _remove_agent(session, caller, market, account, reason)
            gone += [caller.id_of(account, id) for id in withdrawn]
        if gone:
            _clear_again(session, market)
            warnings.append(f"Withdrawn from {market.id}: {listing(gone)}.")
    return warnings


def _remove_agent(session: Session, caller: Caller, market: MarketRow, account: str, reason: str) -> list[str]:
    """If its ranges no longer fit. It may join again with smaller ones."""
    agent = session.get(AgentRow, (market.id, account))
    if agent is None or not any(register.range_faults(session, market, account, agent.buses)):
        return []
    session.delete(agent)
    market.revision += 1
    audit.record(session, caller, "agent.left", market.id, agent=account, revision=market.revision, reason=reason)
    tell_withdrawn(session, market, account, "agent", is_agent=True, reason=reason)
    return ["agent"]


def _clear_again(session: Session, market: MarketRow) -> None:
    """A run of gate closure that is under way has the old bids, and would leave the market held."""
    under_way = select(RunRow).filter_by(market_id=market.id, at_gate_closure=True).where(RunRow.status.in_(UNFINISHED))
    if stale := session.scalars(under_way.with_for_update(key_share=True)).all():
        lifecycle.start(session, None, market, NewRun())
    for run in stale:
        lifecycle.end(session, run, "cancelled", "A resource was suspended, and another run has taken its place.")
