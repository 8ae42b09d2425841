"""Meter readings."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from sqlalchemy import ColumnElement, select

from dlmp.horizon import MOST_PERIODS
from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.bulk import read_json, validate_bulk
from dlmp_app.http.exports import JsonOrCsv, also_as, export
from dlmp_app.http.overrides import SeriesOverrides
from dlmp_app.http.paging import Pager, Paging
from dlmp_app.http.queries import Moment
from dlmp_app.http.service import Db, Running
from dlmp_app.http.uploads import is_table, or_table
from dlmp_app.readings import meters, storage, tables
from dlmp_app.readings.models import MeterReading, ReadingBatch, ReadingPage, ReadingReceipt
from dlmp_app.store.database import Database
from dlmp_app.store.tables import ReadingRow, ResourceRow

router = APIRouter(prefix="/v1/readings", tags=["statements"])

_COLUMNS = {"resource": str, "start": datetime, "end": datetime, "kwh": float, "kvarh": float}
_COLUMNS |= {"received_at": datetime, "replaced": bool}


@router.put("", openapi_extra=or_table(takes(ReadingBatch), tables.DESCRIPTION, tables.EXAMPLE))
def store_readings(
    caller: Operator,
    service: Running,
    request: Request,
    body: Body,
    overrides: SeriesOverrides,
    meter: Annotated[str | None, Query(description="For a table: its meter, if it names none.")] = None,
) -> ReadingReceipt:
    """Stores what meters have read, all or nothing. A later reading replaces an earlier one, and both are kept."""

    def store(document: Any) -> ReadingReceipt:
        batch = validate_bulk(ReadingBatch, document, ["readings"], lambda _: (), MOST_PERIODS)
        with service.database.write() as session:
            return storage.add(session, caller, batch.readings)

    if not is_table(request.headers.get("content-type", ""), body):
        return store(read_json(body))
    rows, reading = tables.read(service.settings, body, meter, overrides)
    with service.database.read() as session:
        readings = meters.readings_of(session, rows)
    receipt = store({"readings": readings})
    return receipt.model_copy(update={"warnings": [*reading.warnings, *receipt.warnings], "reading": reading})


@router.get("", response_model=ReadingPage, responses=also_as("csv"))
def list_readings(
    caller: Anyone,
    database: Db,
    pager: Paging,
    resource: Annotated[str | None, Query(description="Only this resource's. An operator says `ACCOUNT/ID`.")] = None,
    account: Annotated[str | None, Query(description="Only this account's.")] = None,
    start: Annotated[Moment | None, Query(alias="from", description="Only those that end after this.")] = None,
    end: Annotated[Moment | None, Query(alias="to", description="Only those that start before this.")] = None,
    format: JsonOrCsv = "json",
) -> Any:
    """Your resources' readings as they were sent, replaced ones too. An operator sees everyone's."""
    wanted = caller.sees(ReadingRow)
    if resource:
        owner, id = caller.bid_named(resource)
        wanted &= (ReadingRow.account == owner) & (ReadingRow.resource_id == id)
    if account:
        wanted &= ReadingRow.account == account
    if start:
        wanted &= ReadingRow.ends_at > start
    if end:
        wanted &= ReadingRow.starts_at < end
    if format == "json":
        return _page(database, caller, wanted, pager)
    with database.read() as session:
        names = session.scalars(select(ResourceRow.account + ResourceRow.id).where(caller.sees(ResourceRow))).all()
    return export(format, "readings", _COLUMNS, _by_period(_every(database, caller, wanted), start, end), names)


def _page(database: Database, caller: Caller, wanted: ColumnElement[bool], pager: Pager) -> ReadingPage:
    with database.read() as session:
        rows, cursor = pager.fetch(session, select(ReadingRow).where(wanted), ReadingRow.id)
        return ReadingPage(items=storage.describe(session, caller, wanted, [row[0] for row in rows]), next=cursor)


def _every(database: Database, caller: Caller, wanted: ColumnElement[bool]) -> Iterator[MeterReading]:
    pager = Pager(200)
    while True:
        page = _page(database, caller, wanted, pager)
        yield from page.items
        if page.next is None:
            return
        pager = Pager(pager.limit, page.next)


def _by_period(
    readings: Iterable[MeterReading], since: datetime | None, until: datetime | None
) -> Iterator[tuple[Any, ...]]:
    for it in readings:
        step, replaced = timedelta(minutes=it.period_minutes), set(it.replaced_periods)
        for period, kwh in enumerate(it.kwh):
            start, end = it.start + period * step, it.start + (period + 1) * step
            if (since is None or since < end) and (until is None or start < until):
                yield it.resource, start, end, kwh, it.kvarh and it.kvarh[period], it.received_at, period in replaced
