"""Starts the run of a correction. The market stays as it is until that run is published."""

from collections import defaultdict

import orjson
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.connections import agent_id, point_at
from dlmp.errors import Fault, InputError
from dlmp.text import shown
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller, qualified, unqualified
from dlmp_app.bids import site_rows
from dlmp_app.bids.versions import in_force
from dlmp_app.markets import state, storage
from dlmp_app.publishing.models import NewCorrection
from dlmp_app.runs import lifecycle
from dlmp_app.runs.models import NewRun
from dlmp_app.store.tables import BidRow, Json, MarketRow, ResultRow, RunRow


def start(session: Session, caller: Caller, market: MarketRow, new: NewCorrection) -> RunRow:
    state.require_published(market)
    state.require_unpruned(market)
    wanted = list(dict.fromkeys(qualified(*caller.bid_named(id)) for id in new.withdraw))
    bids, agents = _bid_rows(session, market) if wanted else {}, _agents_totals(session, market)
    unknown = (
        Fault(f"/withdraw/{index}", f"there is no bid {shown(id)} in this market. Name it as ACCOUNT/ID.")
        for index, id in enumerate(new.withdraw)
        if (name := qualified(*caller.bid_named(id))) not in bids and name not in agents
    )
    if faults := list(unknown):
        raise InputError(faults)
    wanted += _stranded(session, market, wanted)
    changes = storage.terms_of(new)
    terms = market.terms | changes
    if kept := agents.keys() - (set(wanted) - bids.keys()):
        terms["curves"] = [curve for id, curve in agents.items() if id in kept]
    shown_fields = {"reason": new.reason, "fields": sorted(changes), "withdraw": wanted}
    correction = shown_fields | {"bid_rows": [bids[id] for id in wanted if id in bids]}
    published = lifecycle.find(session, str(market.published_run_id))
    options = NewRun(**published.options | (new.options.model_dump(exclude_unset=True) if new.options else {}))
    run = lifecycle.start(session, caller, market, options, terms, correction)
    audit.record(session, caller, "correction.started", market.id, run=run.id, **shown_fields)
    return run


def _stranded(session: Session, market: MarketRow, withdrawn: list[str]) -> list[str]:
    """The bids whose sites cannot keep their limits without those that are withdrawn."""
    leaving = defaultdict(list)
    for account, bid_id in map(unqualified, withdrawn):
        leaving[account].append(bid_id)
    return [
        qualified(account, each.bid_id)
        for account, ids in leaving.items()
        for each in site_rows.stranded(session, market, account, ids)
    ]


def _bid_rows(session: Session, market: MarketRow) -> dict[str, int]:
    rows = session.execute(select(BidRow.account, BidRow.bid_id, BidRow.id).where(in_force(market.id)))
    return {qualified(account, bid_id): id for account, bid_id, id in rows}


def _agents_totals(session: Session, market: MarketRow) -> dict[str, Json]:
    """Live agents keep their published totals. Their last curves have no ends, and would move them beyond reason."""
    curves = orjson.loads(session.get_one(ResultRow, market.result_id).curves)
    totals = (
        {name: curve[name] for name in ("agent", "bus", "phases", "kw", "kvar") if name in curve} for curve in curves
    )
    return {qualified(total["agent"], agent_id(point_at(total["bus"], total.get("phases")))): total for total in totals}
