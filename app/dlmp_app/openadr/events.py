"""An event is one published market's prices at one bus, or on one of its connections.

No event is stored. Counting buses says which fall on a page, and only their prices are read.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dlmp_app.http.paging import Pager
from dlmp_app.markets.state import IS_PUBLISHED
from dlmp_app.openadr.models import OpenAdrPayloadDescriptor, PayloadType
from dlmp_app.openadr.targets import target_of, targeted
from dlmp_app.prices.selection import ALL, Selection
from dlmp_app.problems import found
from dlmp_app.store.database import now
from dlmp_app.store.tables import MarketRow, NetworkRow, PriceRow, RunRow

Event = dict[str, Any]
"""The fields of `OpenAdrEvent`. A page can hold 100,000 small objects, too many to make a model of each."""

REAL: PayloadType = "PRICE"
REACTIVE: PayloadType = "PRICE_ALTERNATE"
KWH_PER_MWH = 1000
FIRST_PRIORITY = 1_000_000_000
"""The lower number wins, so a network's markets count down from here, and no event's priority ever has to change."""

_EVENT_ID = re.compile(r"(?P<market>.+)-(?P<position>0|[1-9][0-9]{0,8})")


def descriptors(currency: str | None = None) -> list[OpenAdrPayloadDescriptor]:
    common: dict[str, Any] = {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "currency": currency}
    return [
        OpenAdrPayloadDescriptor(payloadType=REAL, units="KWH", **common),
        OpenAdrPayloadDescriptor(payloadType=REACTIVE, units="KVARH", **common),
    ]


@dataclass(frozen=True)
class Search:
    program_id: str | None
    targets: Collection[str]
    active: bool

    def page(self, session: Session, skip: int, limit: int) -> list[Event]:
        """The latest market comes first, so that a controller that reads one page never runs out of prices."""
        events: list[Event] = []
        for market_id, positions in self._matches(session):
            if wanted := positions[skip : skip + limit - len(events)]:
                events += _events(session, session.get_one(MarketRow, market_id), wanted)
            if len(events) == limit:
                break
            skip = max(0, skip - len(positions))
        return events

    def _matches(self, session: Session) -> Iterator[tuple[str, Sequence[int]]]:
        """Each market that matches, with the places of its buses that do."""
        moment = now(session)
        query = select(MarketRow.id, MarketRow.network_id, MarketRow.starts_at, MarketRow.minutes, MarketRow.result_id)
        query = query.add_columns(NetworkRow).join(NetworkRow).where(IS_PUBLISHED)
        buses = targeted(session, self.targets, self.program_id) if self.targets else None
        if buses is not None:
            query = query.where(MarketRow.network_id.in_(buses))
        elif self.program_id:
            query = query.where(MarketRow.network_id == self.program_id)
        if self.active:
            query = query.where(MarketRow.starts_at > moment - _longest_market(session))
        pager = Pager(200)
        while True:
            markets, cursor = pager.fetch(session, query, MarketRow.starts_at, MarketRow.id, descending=True)
            for market in markets:
                if not self.active or market.starts_at + timedelta(minutes=market.minutes) > moment:
                    yield market.id, _positions(session, market, None if buses is None else buses[market.network_id])
            if cursor is None:
                return
            pager = Pager(5000, cursor)


def _positions(session: Session, market: Any, wanted: Collection[int] | None) -> Sequence[int]:
    """Those that a market has prices for. `market` is a row that has its network."""
    network = market.NetworkRow
    if wanted is None:
        return Selection(network, phases=ALL if network.has_phases else None).positions(session, market.result_id)
    if not network.has_phases:
        return list(wanted)
    priced = select(PriceRow.position).filter_by(result_id=market.result_id, period=0)
    return sorted(session.scalars(priced.where(PriceRow.position.in_(wanted))))


def find(session: Session, event_id: str) -> Event:
    events = []
    if parts := _EVENT_ID.fullmatch(event_id):
        market = session.get(MarketRow, parts["market"])
        if market and market.result_id:
            events = _events(session, market, [int(parts["position"])])
    return found(next(iter(events), None), "event", event_id)


def _longest_market(session: Session) -> timedelta:
    """Asked network by network, which an index answers however many markets there are."""
    longest = select(func.max(MarketRow.minutes)).where(MarketRow.network_id == NetworkRow.id).scalar_subquery()
    return timedelta(minutes=session.scalar(select(func.max(longest)).select_from(NetworkRow)) or 0)


def _events(session: Session, market: MarketRow, positions: Sequence[int]) -> list[Event]:
    minutes = market.period_minutes
    duration = f"PT{minutes}M" if minutes % 60 else f"PT{minutes // 60}H"
    starts = (market.starts_at + timedelta(minutes=elapsed) for elapsed in range(0, market.minutes, minutes))
    periods = [{"start": start, "duration": duration} for start in starts]
    common = {
        "objectType": "EVENT",
        "createdDateTime": market.published_at,
        "modificationDateTime": session.get_one(RunRow, market.published_run_id).published_at,
        "programID": market.network_id,
        "priority": FIRST_PRIORITY - (market.sequence or 0),
        "payloadDescriptors": [descriptor.model_dump() for descriptor in descriptors(market.currency)],
        "intervalPeriod": periods[0],
    }
    query = select(
        PriceRow.position, PriceRow.bus, PriceRow.phases, PriceRow.period, PriceRow.price, PriceRow.reactive_price
    )
    query = query.where(PriceRow.result_id == market.result_id, PriceRow.position.in_(list(positions)))
    rows = session.execute(query.order_by(PriceRow.position, PriceRow.period))
    return [
        {
            "id": f"{market.id}-{position}",
            "eventName": f"{market.name or market.id}: bus {bus}" + (f" on {phases}" if phases else ""),
            "targets": [target_of(bus, phases)],
            **common,
            "intervals": [_interval(period, periods[period], real, reactive) for *_, period, real, reactive in prices],
        }
        for (position, bus, phases), prices in groupby(rows, lambda row: row[:3])
    ]


def _interval(id: int, period: dict[str, Any], price: float, reactive_price: float) -> dict[str, Any]:
    payloads = [
        {"type": REAL, "values": [price / KWH_PER_MWH]},
        {"type": REACTIVE, "values": [reactive_price / KWH_PER_MWH]},
    ]
    return {"id": id, "intervalPeriod": period, "payloads": payloads}
