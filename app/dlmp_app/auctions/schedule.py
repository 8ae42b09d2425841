"""What an auction does by the clock. Every API process sweeps, and a lock on a row makes each step happen once."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp_app import events
from dlmp_app.accounts import audit
from dlmp_app.auctions import storage
from dlmp_app.markets import state
from dlmp_app.markets.calendar import Calendar
from dlmp_app.markets.state import IS_AN_AUCTIONS
from dlmp_app.networks import family
from dlmp_app.publishing.publication import lock_market
from dlmp_app.runs import lifecycle
from dlmp_app.runs.models import UNFINISHED, NewRun
from dlmp_app.runs.sweeper import for_each
from dlmp_app.settings import Settings
from dlmp_app.standing import filling
from dlmp_app.store.database import Database, now
from dlmp_app.store.tables import AuctionRow, MarketRow, RunRow

OPENED_AT_ONCE = 50
"""By one transaction. The next sweep goes on."""
MISSED_ONE_BY_ONE = 200
"""Any earlier markets of the same outage share one event."""
GATE_GRACE = timedelta(seconds=10)
QUEUE_GRACE = timedelta(minutes=10)
"""After its gate, a market has these times to get a run and a worker, even if its delivery begins sooner."""
RETRY = timedelta(seconds=3)
"""How often a market that lacks a series looks for it again."""

log = logging.getLogger(__name__)


def steps(settings: Settings, database: Database) -> list[Callable[[], None]]:
    def open_markets() -> None:
        def act(session: Session, id: str) -> None:
            open_due(session, settings, storage.lock(session, id))

        for_each(database, lambda moment: select(AuctionRow.id).where(AuctionRow.due_at <= moment), act)

    def miss_unclaimed_runs() -> None:
        stranded = select(RunRow.id).join(MarketRow, MarketRow.id == RunRow.market_id)
        stranded = stranded.where(RunRow.status == "queued", RunRow.at_gate_closure, IS_AN_AUCTIONS)
        for_each(
            database,
            lambda moment: stranded.where(MarketRow.starts_at <= moment, MarketRow.gate_closure < moment - QUEUE_GRACE),
            _miss_unclaimed,
        )

    def close_auction_gates() -> None:
        due = select(MarketRow.id).where(IS_AN_AUCTIONS)
        for_each(
            database,
            lambda moment: due.where(MarketRow.due_at <= moment),
            lambda session, id: _close_gate(session, settings, id),
        )

    return [open_markets, miss_unclaimed_runs, close_auction_gates]


def open_due(session: Session, settings: Settings, auction: AuctionRow, why_missed: str = "downtime") -> None:
    """Opens a locked auction's markets whose time has come, and reports those whose delivery has begun."""
    if auction.paused:
        return
    moment, calendar = now(session), Calendar.of(auction.rules)
    coming = min(calendar.first_after(moment), calendar.first_after(moment - GATE_GRACE + calendar.gate_before.usual))
    missed = range(auction.next_number, coming)
    together = missed if why_missed == "paused" else missed[:-MISSED_ONE_BY_ONE]
    for numbers in filter(None, (together, *([number] for number in missed[len(together) :]))):
        extent = {"start": calendar.start(numbers[0]), "end": calendar.end(numbers[-1]), "count": len(numbers)}
        ids = {"market_id": None, "auction_id": auction.id, "network_id": auction.network_id}
        events.record(session, "market.missed", ids | extent | {"reason": why_missed}, public=True)
    number = max(auction.next_number, coming)
    last = number + OPENED_AT_ONCE
    while number < last and calendar.opening(number) <= moment:
        storage.open_market(session, settings, auction, calendar, number)
        number += 1
    auction.next_number, auction.due_at = number, calendar.opening(number)


def _close_gate(session: Session, settings: Settings, market_id: str) -> None:
    market, moment = lock_market(session, market_id), now(session)
    if market.due_at is None or market.due_at > moment:
        return
    if _is_late(market, moment):
        if market.waits_for:
            market.due_at = None
        else:
            _miss(session, market, "downtime")
    elif _is_behind_another(session, market, moment):
        return
    elif filling.fill(session, settings, market):
        market.due_at = None
        run = lifecycle.start(session, None, market, NewRun())
        log.info("The gate has closed.", extra={"market_id": market.id, "run_id": run.id})
    else:
        market.due_at = moment + RETRY


def _is_late(market: MarketRow, moment: datetime) -> bool:
    return moment >= max(market.starts_at, (market.gate_closure or market.starts_at) + GATE_GRACE)


def _is_behind_another(session: Session, market: MarketRow, moment: datetime) -> bool:
    """A market starts from the states that earlier ones publish, so those whose gates have closed go first."""
    networks = family.ids(session, market.network_id)
    columns = MarketRow.network_id, MarketRow.starts_at, MarketRow.gate_closure, MarketRow.id
    # The network is left out of the queries, so that they go by the few rows that are due or running.
    due = select(*columns).where(MarketRow.due_at <= moment, MarketRow.waits_for.is_(None))
    running = select(*columns).join(RunRow, RunRow.market_id == MarketRow.id)
    running = running.where(RunRow.status.in_(UNFINISHED), RunRow.at_gate_closure)
    place = market.starts_at, market.gate_closure, market.id
    return any(
        row[0] in networks and tuple(row[1:]) < place for row in session.execute(due.union_all(running)) if row[2]
    )


def _miss_unclaimed(session: Session, run_id: str) -> None:
    market = state.lock(session, lifecycle.find(session, run_id).market_id)
    run = lifecycle.lock(session, run_id)
    if run.status == "queued" and market.published_at is None:
        _miss(session, market, "no_worker")
        lifecycle.end(session, run, "cancelled", "No worker took it before its market's delivery began.")


def _miss(session: Session, market: MarketRow, reason: str) -> None:
    """Its schedules would come too late to follow, so the earlier positions stand."""
    market.cancelled_at, market.due_at = now(session), None
    market.notes = [{"text": "It was missed: its delivery began before it could be cleared.", "public": True}]
    audit.record(session, None, "market.missed", market.id, reason=reason)
    events.record(session, "market.missed", events.about(market) | {"count": 1, "reason": reason}, public=True)
