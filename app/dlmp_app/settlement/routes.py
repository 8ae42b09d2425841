"""A published market's schedules and settlement."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import chain, repeat
from typing import Any

import orjson
from fastapi import APIRouter, Response
from sqlalchemy import Select, select

from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Anyone
from dlmp_app.http.exports import JsonOrCsv, also_as, export
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Paging, every_row, page_of_documents
from dlmp_app.http.service import Db
from dlmp_app.markets import state
from dlmp_app.settlement.models import Payment, SchedulePage, Settlement
from dlmp_app.settlement.money import decimal
from dlmp_app.store.database import Database, json_text
from dlmp_app.store.tables import MarketRow, PaymentRow, ResultRow, ScheduleRow

router = APIRouter(prefix="/v1/markets/{market_id}", tags=["settlement"], responses=refuses(409) | also_as("csv"))

Table = type[ScheduleRow] | type[PaymentRow]

_SERIES = ("kw", "kvar", "stored_kwh", "charge_kw", "discharge_kw", "indoor_c")
_SCHEDULE_COLUMNS = {"id": str, "bus": str, "period": int, "start": datetime, "end": datetime}
_AMOUNTS = {"kwh": float, "kvarh": float, "real_payment": Decimal, "reactive_payment": Decimal, "payment": Decimal}


@router.get("/schedules", response_model=SchedulePage)
def list_schedules(caller: Anyone, database: Db, pager: Paging, market_id: str, format: JsonOrCsv = "json") -> Response:
    """Your published schedules. An operator sees everyone's, each id as `ACCOUNT/ID`."""
    with database.read() as session:
        market = state.published(session, market_id)
        query = _visible(caller, market, ScheduleRow, "is_agent", "document")
        if format == "json":
            rows, cursor = pager.fetch(session, query, ScheduleRow.position)
            return page_of_documents((_schedule_json(caller, row) for row in rows), cursor)
    lines = _by_period(caller, market, every_row(database, query, ScheduleRow.position))
    columns = _SCHEDULE_COLUMNS | dict.fromkeys(_SERIES, float)
    return export(format, f"{market.id}-schedules", columns, lines, _texts(database, caller, market, ScheduleRow))


@router.get("/settlement", response_model=Settlement)
def get_settlement(caller: Anyone, database: Db, pager: Paging, market_id: str, format: JsonOrCsv = "json") -> Any:
    """What each of your bids pays, and the total. An operator sees the whole books."""
    with database.read() as session:
        market = state.published(session, market_id)
        query = _visible(caller, market, PaymentRow, "is_agent", *_AMOUNTS)
        if format == "json":
            rows, cursor = pager.fetch(session, query, PaymentRow.position)
            items = [Payment(id=caller.id_of(row.account, row.bid_id), **row._mapping) for row in rows]
            return Settlement(
                items=items, next=cursor, **_totals(caller, market, session.get_one(ResultRow, market.result_id))
            )
    lines = (
        (caller.id_of(row.account, row.bid_id), row.bus, market.currency, *(getattr(row, name) for name in _AMOUNTS))
        for row in every_row(database, query, PaymentRow.position)
    )
    texts = chain([market.currency], _texts(database, caller, market, PaymentRow))
    return export(format, f"{market.id}-settlement", {"id": str, "bus": str, "currency": str, **_AMOUNTS}, lines, texts)


def _visible(caller: Caller, market: MarketRow, table: Table, *columns: str) -> Select[*tuple[Any, ...]]:
    query = select(table.account, table.bid_id, table.bus, *(getattr(table, name) for name in columns))
    return query.where(table.result_id == market.result_id, caller.sees(table))


def _texts(database: Database, caller: Caller, market: MarketRow, table: Table) -> Iterator[str]:
    for row in every_row(database, _visible(caller, market, table), table.position):
        yield caller.id_of(row.account, row.bid_id) + row.bus


def _schedule_json(caller: Caller, row: Any) -> str:
    head = json_text({"id": caller.id_of(row.account, row.bid_id), "bus": row.bus, "is_agent": row.is_agent})
    return f"{head[:-1]},{row.document[1:]}"


def _by_period(caller: Caller, market: MarketRow, rows: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    horizon = state.horizon_of(market)
    starts = [horizon.start_of(period) for period in range(horizon.periods + 1)]
    for row in rows:
        schedule = orjson.loads(row.document)
        series = (schedule.get(name) or repeat(None) for name in _SERIES)
        owner = repeat(caller.id_of(row.account, row.bid_id)), repeat(row.bus)
        yield from zip(*owner, range(horizon.periods), starts, starts[1:], *series, strict=False)


def _totals(caller: Caller, market: MarketRow, result: ResultRow) -> dict[str, Any]:
    books = {"currency": market.currency, "settles_against": market.settles_against, **(result.books or {})}
    if not caller.is_operator:
        own = (bill["total"] for bill in books["accounts"] if caller.sees_account(bill["account"]))
        books["total"] = next(own, decimal(0))
    return caller.visible("settlement", books)
