"""Prices as rows: one for each bus and period of a cleared result."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import repeat
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from dlmp.scarcity.cap import price_table
from dlmp.schema.result import Result
from dlmp_app.markets.state import horizon_of
from dlmp_app.prices.models import PriceParts
from dlmp_app.store.database import insert_many
from dlmp_app.store.tables import MarketRow, PriceRow

PARTS = tuple(PriceParts.model_fields)
NUMBERS = ("price", "reactive_price", *(f"{of}_{part}" for of in ("price", "reactive_price") for part in PARTS))
COLUMNS: dict[str, type] = {
    "market_id": str,
    "bus": str,
    "period": int,
    "start": datetime,
    "end": datetime,
    "currency": str,
    **dict.fromkeys(NUMBERS, float),
    "capped": bool,
}
"""The columns of a flat price, which is what an export holds."""

Flat = tuple[Any, ...]


def add(session: Session, result_id: int, result: Result, published: Result) -> None:
    """`published` is the result at capped prices."""
    periods = range(result.horizon.periods)
    starts = [result.horizon.start_of(period) for period in periods]

    is_capped = (price_table(result.buses) != price_table(published.buses)).any(axis=0)

    def rows() -> Iterator[Sequence[Any]]:
        for position, bus in enumerate(published.buses):
            parts = [getattr(of, part) for of in (bus.components, bus.reactive_components) for part in PARTS]
            place = repeat(result_id), repeat(position), periods, repeat(bus.id), starts
            yield from zip(*place, bus.price, bus.reactive_price, *parts, is_capped[position].tolist(), strict=False)

    insert_many(session, PriceRow, ("result_id", "position", "period", "bus", "starts_at", *NUMBERS, "capped"), rows())


class Published:
    """One published market's prices: those of an earlier version's result, or else the latest."""

    def __init__(self, market: MarketRow, result_id: int | None = None) -> None:
        self.market, self._result_id = market, result_id or market.result_id
        self.horizon = horizon_of(market)
        self._starts: dict[int, datetime] = {}

    def query(self) -> Select[*tuple[Any, ...]]:
        numbers = (getattr(PriceRow, name) for name in NUMBERS)
        query = select(PriceRow.position, PriceRow.period, PriceRow.bus, *numbers, PriceRow.capped)
        return query.where(PriceRow.result_id == self._result_id)

    def flat(self, row: Any) -> Flat:
        """A row of `query`, under `COLUMNS`."""
        period, market = row[1], self.market
        times = self.start_of(period), self.start_of(period + 1)
        return market.id, row[2], period, *times, market.currency, *row[3 : 4 + len(NUMBERS)]

    def start_of(self, period: int) -> datetime:
        if period not in self._starts:
            self._starts[period] = self.horizon.start_of(period)
        return self._starts[period]


def nested(flat: Flat) -> dict[str, Any]:
    """A flat price with the fields of `Price`."""
    first, second = -1 - 2 * len(PARTS), -1 - len(PARTS)
    return dict(
        zip(COLUMNS, flat[:first], strict=False),
        components=dict(zip(PARTS, flat[first:second], strict=True)),
        reactive_components=dict(zip(PARTS, flat[second:-1], strict=True)),
        capped=flat[-1],
    )
