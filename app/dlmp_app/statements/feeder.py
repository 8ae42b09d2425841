"""What was last published on one feeder, slice by slice: each bid's position, and the prices."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from sqlalchemy import select

from dlmp.arrays import Bools, Floats
from dlmp.connections import Point
from dlmp_app.settlement.positions import BidKey
from dlmp_app.statements.slices import Periods, Slices, changes
from dlmp_app.statements.sources import Sources
from dlmp_app.store.tables import MarketRow, PriceRow

NONE = -1
_MOST_BUSES_NAMED = 2000


def periods_of(market: MarketRow) -> Periods:
    return Periods(market.starts_at, market.ends_at, market.period_minutes)


class Feeder:
    """An array's last axis is the slice. Where it has real and reactive parts, they are its first."""

    def __init__(self, sources: Sources, markets: Sequence[MarketRow], slices: Slices) -> None:
        self._sources, self.markets, self._slices = sources, markets, slices
        self._covers = [slices.within(market.starts_at, market.ends_at) for market in markets]
        self.last = np.full(slices.count, NONE)
        """The market that was published last, by its place in `markets`."""
        self._period = np.zeros(slices.count, dtype=np.int64)
        for index, (market, covers) in enumerate(zip(markets, self._covers, strict=True)):
            self.last[covers], self._period[covers] = index, slices.period_of(periods_of(market))[covers]
        self.slot = changes(self.last, self._period).cumsum()
        """Numbers the periods of those markets, as far as each is the last."""
        self.fee = np.array([market.deviation_fee for market in markets])[self.last]
        currencies = np.array([market.currency for market in markets])[self.last]
        self.in_currency = {str(name): (currencies == name) & (self.last != NONE) for name in set(currencies)}
        self.row_of: dict[BidKey, int] = {}
        self.number_of: dict[Point, int] = {}
        self._read_positions()

    def number(self, point: Point) -> int:
        return self.number_of.setdefault(point, len(self.number_of))

    def row(self, bid: BidKey) -> int:
        """Its row in `power`, `source` and `point`. The last is that of any bid with no position."""
        return self.row_of.get(bid, NONE)

    def prices(self, numbers: Collection[int]) -> Floats:
        """By the number of each point, for those asked for. Where the last market lacks the bus, they are NaN."""
        wanted = [(point, number) for point, number in self.number_of.items() if number in numbers]
        buses = {point.bus for point, _ in wanted}
        table = np.full((2, len(self.number_of) + 1, self._slices.count), np.nan)
        for index in set(self.last.tolist()) - {NONE} if wanted else ():
            columns = np.flatnonzero(self.last == index)
            periods = self._period[columns]
            found = self._read_prices(self.markets[index], buses, int(periods[0]), int(periods[-1]))
            for point, number in wanted:
                if prices := found.get(point) or found.get(Point(point.bus)):
                    table[:, number, columns] = np.transpose(prices)[:, periods - periods[0]]
        return table

    def _read_prices(self, market: MarketRow, buses: set[str], first: int, last: int) -> dict[Point, list[list[float]]]:
        query = select(PriceRow.bus, PriceRow.phases, PriceRow.price, PriceRow.reactive_price)
        query = query.where(PriceRow.result_id == market.result_id, PriceRow.period.between(first, last))
        if len(buses) <= _MOST_BUSES_NAMED:
            query = query.where(PriceRow.bus.in_(buses))
        found: dict[Point, list[list[float]]] = {}
        for bus, phases, *prices in self._sources.session.execute(query.order_by(PriceRow.position, PriceRow.period)):
            found.setdefault(Point(bus, phases), []).append(prices)
        return found

    def _read_positions(self) -> None:
        """`source` is the market that each bid's position is from, and `point` the number of its place there."""
        parts = []
        for index, counts in self._counting():
            holdings, columns = (
                self._sources.holdings(str(self.markets[index].published_run_id)),
                np.flatnonzero(counts),
            )
            rows = [self.row_of.setdefault(holder.bid, len(self.row_of)) for holder in holdings.holders]
            points = [self.number(holder.point) for holder in holdings.holders]
            periods = self._slices.period_of(periods_of(self.markets[index]))[columns]
            parts.append((index, np.array(rows, int), np.array(points, int), columns, holdings.power[:, :, periods]))
        shape = len(self.row_of) + 1, self._slices.count
        self.power, self.source, self.point = np.zeros((2, *shape)), np.full(shape, NONE), np.full(shape, NONE)
        for index, bids, places, columns, power in reversed(parts):
            cells = bids[:, None], columns
            self.source[cells], self.point[cells], self.power[:, *cells] = index, places[:, None], power

    def _counting(self) -> Iterator[tuple[int, Bools]]:
        """Each market, latest first, with the slices in which no later one has sold its positions back.

        A market settles against the last of its predecessors that covers a slice. Under `hold`, it passes on what it
        has no bid for. One that nothing settles against keeps its positions, but for bids that a later one has too.
        """
        index_of = {market.id: index for index, market in enumerate(self.markets)}
        is_sold = np.zeros((len(self.markets), self._slices.count), dtype=bool)
        for index, market in reversed(list(enumerate(self.markets))):
            if (counts := self._covers[index] & ~is_sold[index]).any():
                yield index, counts
            sells = is_sold[index].copy() if market.unbid == "hold" else self._covers[index].copy()
            for earlier in (index_of[id] for id in reversed(market.predecessors or ()) if id in index_of):
                is_sold[earlier] |= sells & self._covers[earlier]
                sells &= ~self._covers[earlier]


def feeders_of(sources: Sources, markets: Sequence[MarketRow], slices: Slices) -> dict[str, Feeder]:
    on_feeder = defaultdict(list)
    for market in markets:
        on_feeder[sources.feeder_of(market.network_id)].append(market)
    return {id: Feeder(sources, its_markets, slices) for id, its_markets in on_feeder.items()}
