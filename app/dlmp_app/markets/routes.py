"""Markets."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from sqlalchemy import bindparam, select
from sqlalchemy.orm import undefer

from dlmp.connections import own_connections, possible_connections
from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.accounts.idempotency import Once
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.bulk import read_json
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Order, Paging
from dlmp_app.http.queries import Moment
from dlmp_app.http.service import Db, Running
from dlmp_app.markets import checks, storage
from dlmp_app.markets.models import (
    Market,
    MarketBus,
    MarketBusPage,
    MarketChange,
    MarketPage,
    NewMarket,
    State,
    Version,
    VersionPage,
)
from dlmp_app.markets.state import find, in_state
from dlmp_app.networks import family
from dlmp_app.problems import found
from dlmp_app.store.database import ClockReading, moment_of, now
from dlmp_app.store.tables import BusRow, MarketRow, VersionRow

router = APIRouter(prefix="/v1/markets", tags=["markets"])

# Clients poll a market, so one statement brings all that everyone is shown.
_SHOWN = select(MarketRow, ClockReading()).options(undefer(MarketRow.profiles), undefer(MarketRow.notes))
_SHOWN = _SHOWN.where(MarketRow.id == bindparam("id"))


@router.post("", status_code=201, openapi_extra=takes(NewMarket))
def create_market(caller: Operator, service: Running, once: Once, body: Body) -> Market:
    """Opens a market for bids."""
    new = checks.checked_market(service.database, service.settings, read_json(body))
    market = once(Market, lambda session: storage.add(session, service.settings, caller, new))
    once.locate(f"/v1/markets/{market.id}")
    return market


@router.get("")
def list_markets(
    caller: Anyone,
    database: Db,
    pager: Paging,
    network_id: Annotated[
        str | None, Query(description="Only markets on this network, or on those that it replaces.")
    ] = None,
    auction_id: Annotated[str | None, Query(description="Only this auction's markets.")] = None,
    since: Annotated[Moment | None, Query(alias="from", description="Only those that start then or later.")] = None,
    until: Annotated[Moment | None, Query(alias="to", description="Only those that start before then.")] = None,
    state: Annotated[State | None, Query(description="Only markets in this state.")] = None,
    order: Order = "oldest",
) -> MarketPage:
    """Every market, by creation. With `auction_id`, `from` or `to`, by the start of delivery."""
    query = select(MarketRow).options(undefer(MarketRow.profiles))
    query = query.filter_by(auction_id=auction_id) if auction_id else query
    query = query.where(MarketRow.starts_at >= since) if since else query
    query = query.where(MarketRow.starts_at < until) if until else query
    keys: list[Any] = [MarketRow.starts_at, MarketRow.id] if auction_id or since or until else [MarketRow.id]
    with database.read() as session:
        if network_id:
            query = query.where(MarketRow.network_id.in_(family.up_to(session, network_id)))
        moment = now(session)
        query = query.where(in_state(state, moment)) if state else query
        rows, cursor = pager.fetch(session, query, *keys, descending=order == "newest")
        items = [storage.describe(session, caller, row[0], moment, whole=False) for row in rows]
    return MarketPage(items=items, next=cursor)


@router.get("/{market_id}")
def get_market(caller: Anyone, database: Db, market_id: str) -> Market:
    """One market. An operator also sees its wholesale prices, loads and penalty."""
    with database.read() as session:
        market, clock = found(session.execute(_SHOWN, {"id": market_id}).first(), "market", market_id)
        return storage.describe(session, caller, market, moment_of(clock))


@router.patch("/{market_id}", openapi_extra=takes(MarketChange), responses=refuses(409))
def update_market(caller: Operator, service: Running, market_id: str, body: Body) -> Market:
    """Changes a market that has not been published. Its earlier runs can then no longer be published."""
    change = checks.checked_change(service.database, service.settings, market_id, MarketChange, read_json(body))
    with service.database.write() as session:
        return storage.change(session, caller, market_id, change)


@router.get("/{market_id}/buses")
def list_buses(_: Anyone, database: Db, pager: Paging, market_id: str) -> MarketBusPage:
    """The buses where bids can connect, each with its connections if the network has phases."""
    with database.read() as session:
        query = select(BusRow.id, BusRow.conductors, BusRow.three_wire).filter_by(
            network_id=find(session, market_id).network_id
        )
        rows, cursor = pager.fetch(session, query, BusRow.position)
    return MarketBusPage(items=[_bus(row) for row in rows], next=cursor)


@router.get("/{market_id}/versions")
def list_versions(caller: Anyone, database: Db, pager: Paging, market_id: str) -> VersionPage:
    """What a market has published: at first, and after each correction or cancellation that touched it."""
    with database.read() as session:
        query = select(VersionRow).filter_by(market_id=find(session, market_id).id)
        rows, cursor = pager.fetch(session, query, VersionRow.version)
    items = [Version(**caller.visible("version", dict(Version.model_validate(row[0])))) for row in rows]
    return VersionPage(items=items, next=cursor)


def _bus(row: Any) -> MarketBus:
    if row.conductors is None:
        return MarketBus(id=row.id)
    possible, own = (list(of(row.conductors, row.three_wire)) for of in (possible_connections, own_connections))
    return MarketBus(id=row.id, connections=possible, own_connections=own)
