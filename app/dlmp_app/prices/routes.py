"""Published prices, which every account may read."""

from collections.abc import Iterable
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import WithJsonSchema
from sqlalchemy import select

from dlmp.connections import Connection
from dlmp_app.accounts.auth import Anyone
from dlmp_app.http.exports import JsonCsvOrParquet, also_as, export
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Paging, every_row, page_of_documents
from dlmp_app.http.queries import Moment
from dlmp_app.http.service import Db
from dlmp_app.markets import state, versions
from dlmp_app.markets.versions import WhichVersion
from dlmp_app.networks import storage as networks
from dlmp_app.prices.history import History
from dlmp_app.prices.models import PricePage
from dlmp_app.prices.selection import Selection
from dlmp_app.prices.storage import COLUMNS, Flat, Published, nested
from dlmp_app.store.database import json_text
from dlmp_app.store.tables import MarketRow, PriceRow

router = APIRouter(prefix="/v1", tags=["prices"])


Buses = Annotated[
    list[str] | None,
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}, {"type": "null"}]}),
    Query(description="Only these buses. Repeat it for each."),
]
WhichPhases = Annotated[
    Literal[Connection, "abc", "all"] | None,
    Query(description="One connection, or `all` for every row. By default, each bus's mean over its own connections."),
]


@router.get("/markets/{market_id}/prices", response_model=PricePage, responses=refuses(409) | also_as("csv", "parquet"))
def list_market_prices(
    _: Anyone,
    database: Db,
    pager: Paging,
    market_id: str,
    bus: Buses = None,
    phases: WhichPhases = None,
    format: JsonCsvOrParquet = "json",
    version: WhichVersion = None,
) -> Response:
    """A published market's prices, bus by bus in the network's order, and each bus's by period."""
    with database.read() as session:
        market = state.find(session, market_id)
        prices = Published(market, versions.result_id(session, market, version))
        query = prices.query().where(Selection.asked(session, market.network_id, bus, phases).condition())
        keys = PriceRow.position, PriceRow.period
        if format == "json":
            rows, cursor = pager.fetch(session, query, *keys)
            return _page(map(prices.flat, rows), cursor)
        texts = [market.currency, *networks.bus_ids(session, market.network_id)]
    return export(format, f"{market.id}-prices", COLUMNS, map(prices.flat, every_row(database, query, *keys)), texts)


@router.get("/networks/{network_id}/prices", response_model=PricePage, responses=also_as("csv", "parquet"))
def list_network_prices(
    _: Anyone,
    database: Db,
    pager: Paging,
    network_id: str,
    bus: Buses = None,
    phases: WhichPhases = None,
    since: Annotated[Moment | None, Query(alias="from", description="Only periods that start then or later.")] = None,
    until: Annotated[Moment | None, Query(alias="to", description="Only periods that start before then.")] = None,
    period_minutes: Annotated[int | None, Query(ge=1, le=1440, description="Only markets with such periods.")] = None,
    format: JsonCsvOrParquet = "json",
) -> Response:
    """The prices of every published market on a network: by start, then by publication, then by bus."""
    with database.read() as session:
        network = networks.find(session, network_id)
        history = History(Selection.asked(session, network.id, bus, phases), since, until, period_minutes)
        if format == "json":
            return _page(*history.page(session, pager))
        currencies = session.scalars(select(MarketRow.currency).filter_by(network_id=network.id).distinct())
        texts = [*currencies, *networks.bus_ids(session, network.id)]
    return export(format, f"{network.id}-prices", COLUMNS, history.whole(database), texts)


def _page(prices: Iterable[Flat], cursor: str | None) -> Response:
    return page_of_documents((json_text(nested(price)) for price in prices), cursor)
