"""A network's prices across its published markets, by start, then publication, then bus.

The markets' horizons say which rows are on a page, and those are then read by primary key. So a page costs the same
however many prices are stored.
"""

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, partial
from typing import NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dlmp_app.http.paging import ROWS_AT_ONCE, Pager, cursor_after
from dlmp_app.markets.state import IS_PUBLISHED
from dlmp_app.prices.selection import Positions, Selection
from dlmp_app.prices.storage import Flat, Published
from dlmp_app.store.database import Database
from dlmp_app.store.tables import MarketRow, PriceRow


class _Slot(NamedTuple):
    """One period of one market. The first three fields are the order."""

    start: datetime
    published_at: datetime
    market_id: str
    period: int
    prices: Published


@dataclass(frozen=True)
class History:
    selection: Selection
    since: datetime | None = None
    until: datetime | None = None
    period_minutes: int | None = None

    def page(self, session: Session, pager: Pager) -> tuple[list[Flat], str | None]:
        after, after_position = None, -1
        if pager.cursor:
            *key, after_position = pager.last(
                MarketRow.starts_at, MarketRow.published_at, MarketRow.id, PriceRow.position
            )
            after = tuple(key)
        since = max(filter(None, (self.since, after[0] if after else None)), default=None)
        pieces: list[tuple[_Slot, Positions]] = []
        room, cursor = pager.limit, None
        positions_in = cache(partial(self.selection.positions, session))
        for slot in self._slots(session, since):
            positions = positions_in(slot.prices.market.result_id)
            if after and slot[:3] <= after:
                positions = positions[bisect_right(positions, after_position) :] if slot[:3] == after else ()
            if positions and room:
                pieces.append((slot, positions[:room]))
            if len(positions) > room:
                cursor = cursor_after(*pieces[-1][0][:3], pieces[-1][1][-1])
                break
            room -= len(positions)
        return _read(session, pieces, self.selection), cursor

    def whole(self, database: Database) -> Iterator[Flat]:
        cursor = None
        while True:
            with database.read() as session:
                prices, cursor = self.page(session, Pager(ROWS_AT_ONCE, cursor))
            yield from prices
            if cursor is None:
                return

    def _slots(self, session: Session, since: datetime | None) -> Iterator[_Slot]:
        """Merges the markets' periods, opening each market only when its first period may be next."""
        heap: list[_Slot] = []

        def push(prices: Published, period: int) -> None:
            market = prices.market
            if period < prices.horizon.periods and (self.until is None or prices.start_of(period) < self.until):
                assert market.published_at
                heapq.heappush(heap, _Slot(prices.start_of(period), market.published_at, market.id, period, prices))

        def drain(before: datetime | None) -> Iterator[_Slot]:
            while heap and (before is None or heap[0].start < before):
                slot = heapq.heappop(heap)
                push(slot.prices, slot.period + 1)
                yield slot

        for market in self._markets(session, since):
            yield from drain(market.starts_at)
            elapsed = max(since - market.starts_at, timedelta()) if since else timedelta()
            push(Published(market), -(-elapsed // timedelta(minutes=market.period_minutes)))
        yield from drain(None)

    def _markets(self, session: Session, since: datetime | None) -> Iterator[MarketRow]:
        on_network = MarketRow.network_id == self.selection.network.id
        query = select(MarketRow).where(on_network, IS_PUBLISHED)
        if self.period_minutes:
            query = query.where(MarketRow.period_minutes == self.period_minutes)
        if since:
            longest = session.scalar(select(func.max(MarketRow.minutes)).where(on_network)) or 0
            query = query.where(MarketRow.starts_at > since - timedelta(minutes=longest))
        if self.until:
            query = query.where(MarketRow.starts_at < self.until)
        cursor = None
        while True:
            rows, cursor = Pager(200, cursor).fetch(session, query, MarketRow.starts_at, MarketRow.id)
            yield from (row[0] for row in rows)
            if cursor is None:
                return


def _read(session: Session, pieces: list[tuple[_Slot, Positions]], selection: Selection) -> list[Flat]:
    """One query for all of a market's periods that want the same buses."""
    periods = defaultdict(list)
    for slot, positions in pieces:
        periods[slot.prices, positions].append(slot.period)
    found = {}
    for (prices, positions), wanted in periods.items():
        buses = PriceRow.position.between(positions[0], positions[-1]) & selection.condition()
        for row in session.execute(prices.query().where(buses, PriceRow.period.between(wanted[0], wanted[-1]))):
            found[prices, row[0], row[1]] = prices.flat(row)
    return [found[slot.prices, position, slot.period] for slot, positions in pieces for position in positions]
