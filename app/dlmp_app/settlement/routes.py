"""A published market's schedules and settlement."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import repeat
from typing import Any

import orjson
from fastapi import APIRouter, Response

from dlmp.connections import Point
from dlmp.schema.result import BID_SERIES
from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Anyone
from dlmp_app.http.exports import JsonOrCsv, also_as, export
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Paging, every_row, page_of_documents
from dlmp_app.http.service import Db
from dlmp_app.markets import state, versions
from dlmp_app.markets.versions import WhichVersion
from dlmp_app.settlement.models import SchedulePage, Settlement
from dlmp_app.settlement.showing import place_columns, show_books, texts, visible
from dlmp_app.store.database import json_text
from dlmp_app.store.tables import MarketRow, ScheduleRow

router = APIRouter(prefix="/v1/markets/{market_id}", tags=["settlement"], responses=refuses(409) | also_as("csv"))

_TIME_COLUMNS = {"period": int, "start": datetime, "end": datetime}


@router.get("/schedules", response_model=SchedulePage)
def list_schedules(
    caller: Anyone,
    database: Db,
    pager: Paging,
    market_id: str,
    format: JsonOrCsv = "json",
    version: WhichVersion = None,
) -> Response:
    """Your published schedules. An operator sees everyone's, each id as `ACCOUNT/ID`."""
    with database.read() as session:
        market = state.find(session, market_id)
        wanted = ScheduleRow.result_id == versions.result_id(session, market, version)
        query = visible(caller, ScheduleRow, wanted, "is_agent", "document", "capped_payment")
        if format == "json":
            rows, cursor = pager.fetch(session, query, ScheduleRow.position)
            return page_of_documents((_schedule_json(caller, row) for row in rows), cursor)
    place = place_columns(database, market)
    lines = _by_period(caller, market, place, every_row(database, query, ScheduleRow.position))
    columns = {"id": str, **place, **_TIME_COLUMNS} | dict.fromkeys(BID_SERIES, float)
    return export(format, f"{market.id}-schedules", columns, lines, texts(database, caller, ScheduleRow, wanted))


@router.get("/settlement", response_model=Settlement)
def get_settlement(
    caller: Anyone,
    database: Db,
    pager: Paging,
    market_id: str,
    format: JsonOrCsv = "json",
    version: WhichVersion = None,
) -> Any:
    """What each of your bids pays, and the total: nothing, once it is cancelled. An operator sees the whole books."""
    with database.read() as session:
        market = state.find(session, market_id)
        shown = versions.find(session, market, version)
    return show_books(caller, database, pager, format, market, shown.books_id, version=shown.version)


def _schedule_json(caller: Caller, row: Any) -> str:
    place = Point(row.bus, row.phases).as_fields()
    head = json_text({"id": caller.id_of(row.account, row.bid_id), **place, "is_agent": row.is_agent})
    document = row.document
    if row.capped_payment is not None:
        document = json_text(orjson.loads(document) | {"payment": row.capped_payment})
    return f"{head[:-1]},{document[1:]}"


def _by_period(
    caller: Caller, market: MarketRow, place: Iterable[str], rows: Iterable[Any]
) -> Iterator[tuple[Any, ...]]:
    horizon = state.horizon_of(market)
    starts = [horizon.start_of(period) for period in range(horizon.periods + 1)]
    for row in rows:
        schedule = orjson.loads(row.document)
        series = (schedule.get(name) or repeat(None) for name in BID_SERIES)
        owner = repeat(caller.id_of(row.account, row.bid_id)), *(repeat(getattr(row, name)) for name in place)
        yield from zip(*owner, range(horizon.periods), starts, starts[1:], *series, strict=False)
