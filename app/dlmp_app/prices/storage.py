"""Prices as rows: one for each bus, connection and period of a cleared result."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from dlmp.arrays import Floats
from dlmp.connections import Point
from dlmp.scarcity.cap import price_table
from dlmp.schema.result import Result, by_point
from dlmp_app.markets.state import horizon_of
from dlmp_app.prices.models import PriceParts
from dlmp_app.prices.selection import position_of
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
    "phases": str,
}
"""The columns of a flat price, which is what an export holds."""

Flat = tuple[Any, ...]


def add(session: Session, result_id: int, result: Result, published: Result) -> None:
    """`published` is the result at capped prices."""
    periods = range(result.horizon.periods)
    starts = [result.horizon.start_of(period) for period in periods]
    points, place_of = by_point(published), {bus.id: place for place, bus in enumerate(result.buses)}
    is_capped = (price_table(by_point(result).values()) != price_table(points.values())).any(axis=0)
    has_phases = len(points) > len(place_of)

    def rows() -> Iterator[Sequence[Any]]:
        for row, ((bus, phases), each) in enumerate(points.items()):
            parts = [getattr(of, part) for of in (each.components, each.reactive_components) for part in PARTS]
            place = map(repeat, (result_id, position_of(place_of[bus], phases, has_phases), bus, phases))
            numbers = each.price, each.reactive_price, *parts
            yield from zip(*place, periods, starts, *numbers, is_capped[row].tolist(), strict=False)

    columns = ("result_id", "position", "bus", "phases", "period", "starts_at", *NUMBERS, "capped")
    insert_many(session, PriceRow, columns, rows())


def read_table(session: Session, result_id: int | None, periods: int) -> tuple[list[Point], Floats]:
    """The points of a result, and their real and reactive prices as published, by point and period."""
    query = select(PriceRow.price, PriceRow.reactive_price, PriceRow.bus, PriceRow.phases)
    rows = session.execute(query.filter_by(result_id=result_id).order_by(PriceRow.position, PriceRow.period)).all()
    return [Point(*row[2:]) for row in rows[::periods]], np.array([row[:2] for row in rows]).T.reshape(2, -1, periods)


class Published:
    """One published market's prices: those of an earlier version's result, or else the latest."""

    def __init__(self, market: MarketRow, result_id: int | None = None) -> None:
        self.market, self._result_id = market, result_id or market.result_id
        self.horizon = horizon_of(market)
        self._starts: dict[int, datetime] = {}

    def query(self) -> Select[*tuple[Any, ...]]:
        numbers = (getattr(PriceRow, name) for name in NUMBERS)
        query = select(PriceRow.position, PriceRow.period, PriceRow.bus, *numbers, PriceRow.capped, PriceRow.phases)
        return query.where(PriceRow.result_id == self._result_id)

    def flat(self, row: Any) -> Flat:
        """A row of `query`, under `COLUMNS`."""
        period, market = row[1], self.market
        times = self.start_of(period), self.start_of(period + 1)
        return market.id, row[2], period, *times, market.currency, *row[3 : 5 + len(NUMBERS)]

    def start_of(self, period: int) -> datetime:
        if period not in self._starts:
            self._starts[period] = self.horizon.start_of(period)
        return self._starts[period]


def nested(flat: Flat) -> dict[str, Any]:
    """A flat price with the fields of `Price`."""
    first, second = -2 - 2 * len(PARTS), -2 - len(PARTS)
    return dict(
        zip(COLUMNS, flat[:first], strict=False),
        components=dict(zip(PARTS, flat[first:second], strict=True)),
        reactive_components=dict(zip(PARTS, flat[second:-2], strict=True)),
        capped=flat[-2],
        phases=flat[-1],
    )
