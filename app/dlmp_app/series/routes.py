"""Series."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from sqlalchemy import or_, select

from dlmp.fields import Id
from dlmp_app.accounts.auth import Anyone
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.bulk import read_json, validate_bulk
from dlmp_app.http.openapi import refuses
from dlmp_app.http.overrides import SeriesOverrides
from dlmp_app.http.paging import Paging
from dlmp_app.http.queries import Moment
from dlmp_app.http.service import Db, Running
from dlmp_app.http.uploads import is_table, or_table
from dlmp_app.problems import found, invalid
from dlmp_app.series import storage, tables
from dlmp_app.series.models import NewValues, SeriesPage, SeriesSummary, SeriesValues
from dlmp_app.series.values import Piece, seconds
from dlmp_app.store.tables import SeriesRow

router = APIRouter(prefix="/v1/series", tags=["series"])

SeriesName = Annotated[Id, Path(description="What a `profile` calls it.")]
_LAST_TIME = datetime(3000, 1, 1, tzinfo=UTC)


@router.put(
    "/{name}", openapi_extra=or_table(takes(NewValues), tables.DESCRIPTION, tables.EXAMPLE), responses=refuses(403)
)
def put_series(
    caller: Anyone,
    service: Running,
    request: Request,
    name: SeriesName,
    body: Body,
    overrides: SeriesOverrides,
    shared: Annotated[bool | None, Query(description="For a table: as the field `shared`.")] = None,
) -> SeriesSummary:
    """Adds values to your series of this name. They replace earlier ones for the same time."""
    reading = None
    if is_table(request.headers.get("content-type", ""), body):
        pieces, reading = tables.read(service.settings, body, name, overrides)
    else:
        new = validate_bulk(NewValues, read_json(body), ["values"], lambda _: ())
        start, step, shared = seconds(new.start), 60 * new.period_minutes, shared if new.shared is None else new.shared
        pieces = [Piece(start + at * step, start + (at + 1) * step, value) for at, value in enumerate(new.values)]
    if pieces[-1].end > seconds(_LAST_TIME):
        raise invalid("/values", f"run past the year {_LAST_TIME.year - 1}.")
    if shared:
        caller.require_operator()
    with service.database.write() as session:
        return storage.summary(storage.put(session, caller, name, pieces, shared), reading)


@router.get("")
def list_series(
    caller: Anyone,
    database: Db,
    pager: Paging,
    stale: Annotated[bool | None, Query(description="Only those that are stale, or only those that are not.")] = None,
) -> SeriesPage:
    """Your series and the shared ones, without their values. An operator sees everyone's."""
    query = select(SeriesRow).where(or_(caller.sees(SeriesRow), SeriesRow.shared))
    if stale is not None:
        query = query.where(SeriesRow.stale_since.is_not(None) if stale else SeriesRow.stale_since.is_(None))
    with database.read() as session:
        rows, cursor = pager.fetch(session, query, SeriesRow.account, SeriesRow.name)
    return SeriesPage(items=[storage.summary(row[0]) for row in rows], next=cursor)


@router.get("/{name}")
def get_series(
    caller: Anyone,
    database: Db,
    name: SeriesName,
    account: Annotated[Id | None, Query(description="Whose series. An operator can name anyone.")] = None,
    since: Annotated[Moment | None, Query(alias="from", description="Only values that end after then.")] = None,
    until: Annotated[Moment | None, Query(alias="to", description="Only values that start before then.")] = None,
) -> SeriesValues:
    """The values of your series of this name, or else of a shared one."""
    with database.read() as session:
        query = select(SeriesRow).filter_by(name=name).where(or_(caller.sees(SeriesRow), SeriesRow.shared))
        meant = None if account else storage.named(session, caller.account, [name], of_operators=caller.is_operator)
        series = (meant or {}).get(name) or session.scalar(query.filter_by(account=account or caller.account))
        return storage.with_values(session, found(series, "series", name), since, until)
