"""The part of the markets' settlements that falls in a stretch of time.

A market that lies inside it counts with its books as they are. One that an end of it cuts is split by what had accrued
at that moment, so that its parts add up to its books exactly.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from sqlalchemy import select

from dlmp.connections import Point
from dlmp_app.markets import links, state
from dlmp_app.prices.storage import read_table
from dlmp_app.settlement.money import units, units_in
from dlmp_app.settlement.positions import last_holdings
from dlmp_app.statements.lines import Item, Span
from dlmp_app.statements.sources import Sources
from dlmp_app.store.tables import BooksRow, MarketRow, PaymentRow, VersionRow


def market_payments(sources: Sources, markets: Iterable[MarketRow], span: Span) -> Counter[Item]:
    total = Counter[Item]()
    for market in markets:
        total.update(_accrued(sources, market, span.end))
        total.subtract(_accrued(sources, market, span.start))
    return total


def _accrued(sources: Sources, market: MarketRow, moment: datetime) -> dict[Item, int]:
    if moment <= market.starts_at:
        return {}
    books_id = select(VersionRow.books_id).filter_by(market_id=market.id, version=market.version).scalar_subquery()
    if moment < market.ends_at:
        stretches: Any = sources.session.scalar(select(BooksRow.stretches).where(BooksRow.id == books_id))
        return _accrued_within(sources, market, stretches, moment)
    query = select(PaymentRow.account, PaymentRow.bid_id, PaymentRow.is_agent, PaymentRow.payment)
    paid = Counter[Item]()
    for account, id, is_agent, payment in sources.session.execute(
        query.where(PaymentRow.books_id == books_id, sources.wants(PaymentRow))
    ):
        paid[Item(account, market.currency, id, is_agent)] += units_in(payment)
    return paid


def _accrued_within(
    sources: Sources, market: MarketRow, stretches: list[links.Stretch] | None, moment: datetime
) -> dict[Item, int]:
    """As the market was settled, but with nothing after this moment. An earlier release's books have no stretches."""
    session = sources.session
    horizon, own = state.horizon_of(market), sources.holdings(str(market.published_run_id))
    elapsed = (moment - market.starts_at) / timedelta(minutes=market.period_minutes)
    begun = [
        links.Stretch(**stretch | {"end": min(datetime.fromisoformat(stretch["end"]), moment).isoformat()})
        for stretch in (links.stretches(session, market) if stretches is None else stretches)
        if datetime.fromisoformat(stretch["start"]) < moment
    ]
    earlier = last_holdings(horizon, begun, sources.holdings)
    if market.unbid == "hold":
        earlier, _ = earlier.split({holder.bid for holder in own.holders})
    charged = replace(own, power=own.power * (elapsed - np.arange(horizon.periods)).clip(0, 1)).less(earlier)
    points, prices = read_table(session, market.result_id, horizon.periods)
    row_of = {point: row for row, point in enumerate(points)}
    amounts: dict[Item, float] = defaultdict(float)
    for holder, power in zip(charged.holders, charged.power.swapaxes(0, 1), strict=True):
        if (row := row_of.get(holder.point, row_of.get(Point(holder.bus)))) is not None:
            item = Item(holder.account, market.currency, holder.bid_id, holder.is_agent)
            amounts[item] += float((power * prices[:, row]).sum()) * horizon.hours / 1000
    return {item: units(amount) for item, amount in amounts.items()}
