"""Turns standing bids into one market's bids, each starting from the state that it was last scheduled to reach."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import orjson
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from dlmp.bids.past import LONGEST_STAY, Past, Track
from dlmp.bids.standing import standing_bid
from dlmp.horizon import Horizon, Timeline
from dlmp_app.bids import sites
from dlmp_app.markets.state import IS_PUBLISHED
from dlmp_app.networks import family
from dlmp_app.store.tables import BidRow, Json, MarketRow, ScheduleRow

Key = tuple[str, str]
"""An account and a bid's id."""

_MARKETS_BEFORE_A_GAP = (4, 200)
"""How far to look for a bid that no market has at the start: first a little, and then further."""
_IDS_IN_A_QUERY = 5000


def renewed(
    session: Session | None, network_id: str, horizon: Horizon, documents: Mapping[Key, Json]
) -> dict[Key, Json]:
    """The documents name no series, and their lists have this horizon's length. With no session they have no past."""
    bids = {key: standing_bid(sites.bare(document)) for key, document in documents.items()}
    since = {key: moment for key, bid in bids.items() if (moment := bid.looks_back_to(horizon))}
    tracks, timeline = _tracks(session, network_id, horizon, since) if session and since else {}, Timeline(horizon, {})
    return {key: bid.carried(documents[key], timeline, Past(tracks.get(key, ()))) for key, bid in bids.items()}


def _tracks(
    session: Session, network_id: str, horizon: Horizon, since: Mapping[Key, datetime]
) -> dict[Key, list[Track]]:
    columns = MarketRow.id, MarketRow.result_id, MarketRow.starts_at, MarketRow.period_minutes, MarketRow.sequence
    published = select(*columns).where(IS_PUBLISHED)
    start, found = horizon.start, dict[Key, list[Track]]()

    def read(keys: Collection[Key], markets: Select[*tuple[Any, ...]]) -> None:
        for key, track in _read(session, session.execute(markets).all(), keys, horizon):
            found.setdefault(key, []).append(track)

    if with_state := {key for key, moment in since.items() if moment == start}:
        read(
            with_state,
            published.where(family.overlapping(session, network_id, start - timedelta.resolution, horizon.end)),
        )
    for most in _MARKETS_BEFORE_A_GAP:
        lacking = {key for key in with_state if not any(track.start <= start for track in found.get(key, ()))}
        if lacking:
            ended = published.where(
                MarketRow.network_id.in_(family.ids(session, network_id)), MarketRow.ends_at < start
            )
            read(lacking, ended.order_by(MarketRow.ends_at.desc()).limit(most))
    if staying := since.keys() - with_state:
        first = max(min(since.values()), start - LONGEST_STAY)
        read(staying, published.where(family.overlapping(session, network_id, first, start)))
    return found


def _read(session: Session, markets: Sequence[Any], keys: Collection[Key], horizon: Horizon) -> list[tuple[Key, Track]]:
    """The last to be published first."""
    ids = {bid_id for _, bid_id in keys}

    def documents(table: type[BidRow | ScheduleRow], owner: Any, owners: list[Any], *more: Any) -> Any:
        query = select(owner, table.account, table.bid_id, table.document).where(owner.in_(owners), *more)
        found: dict[Any, dict[Key, Json]] = defaultdict(dict)
        query = query.where(table.bid_id.in_(ids)) if len(ids) <= _IDS_IN_A_QUERY else query
        for id, account, bid_id, document in session.execute(query) if owners else ():
            if (account, bid_id) in keys:
                found[id][account, bid_id] = orjson.loads(document)
        return found

    step = {market.id: timedelta(minutes=market.period_minutes) for market in markets}
    # Only in a market's first period is the state before it needed, which is in the bid.
    edges = horizon.start, horizon.end
    young = [it.id for it in markets if any(it.starts_at <= edge < it.starts_at + step[it.id] for edge in edges)]
    bids = documents(BidRow, BidRow.market_id, young, BidRow.removed_in.is_(None))
    schedules = documents(ScheduleRow, ScheduleRow.result_id, [it.result_id for it in markets], ~ScheduleRow.is_agent)
    return [
        (key, Track(market.starts_at, step[market.id], bids[market.id].get(key, {}), schedule))
        for market in sorted(markets, key=lambda market: -market.sequence)
        for key, schedule in schedules[market.result_id].items()
    ]
