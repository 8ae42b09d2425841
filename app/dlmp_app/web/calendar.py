"""What the dashboard's calendar draws: markets, those that were missed, and those still to open."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from dlmp_app.accounts.access import Caller
from dlmp_app.markets import state
from dlmp_app.markets.calendar import Calendar
from dlmp_app.runs.models import UNFINISHED
from dlmp_app.store.database import now
from dlmp_app.store.tables import AuctionRow, EventRow, Json, MarketRow, RunRow

MOST_MARKETS = 20_000
_NOTICE = timedelta(days=366)
"""No market is reported as missed longer than this before its delivery."""


def entries(session: Session, caller: Caller, start: datetime, end: datetime) -> Iterator[Json]:
    missed = list(_missed(session, start, end))
    yield from (entry for entry in missed if entry["id"] is None)
    missed_ids, moment = {entry["id"] for entry in missed}, now(session)
    is_clearing = exists().where(RunRow.market_id == MarketRow.id, RunRow.status.in_(UNFINISHED))
    query = select(MarketRow, is_clearing).where(MarketRow.starts_at < end, MarketRow.ends_at > start)
    for market, has_run in session.execute(query.order_by(MarketRow.starts_at).limit(MOST_MARKETS)):
        word: str = "missed" if market.id in missed_ids else state.state_of(market, moment)
        if word == "closed" and caller.is_operator and not has_run and (market.waits_for or not market.due_at):
            word = "held"
        yield _entry(market.auction_id, word, market.starts_at, market.ends_at) | {"id": market.id, "name": market.name}
    for auction in session.scalars(select(AuctionRow).filter_by(paused=False)):
        if (first := Calendar.of(auction.rules).start(auction.next_number)) < end:
            yield _entry(auction.id, "planned", max(first, start), end)


def _missed(session: Session, start: datetime, end: datetime) -> Iterator[Json]:
    query = select(EventRow.data).where(EventRow.type == "market.missed", EventRow.at > start - _NOTICE)
    for data in session.scalars(query.order_by(EventRow.serial.desc()).limit(MOST_MARKETS)):
        since, until = (datetime.fromisoformat(data[name]) for name in ("start", "end"))
        if since < end and start < until:
            yield _entry(data["auction_id"], "missed", since, until) | {"id": data["market_id"]}


def _entry(auction_id: str | None, word: str, start: datetime, end: datetime) -> Json:
    return {"id": None, "name": "", "auction_id": auction_id, "state": word, "start": start, "end": end}
