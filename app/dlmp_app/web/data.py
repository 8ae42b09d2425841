"""What the dashboard's pages need beyond the API. The OpenAPI document leaves these routes out."""

from datetime import UTC, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Response

from dlmp.importers.items.reading import Rows, name_by_bus
from dlmp.importers.tables.reading import Context
from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.http.bodies import Body
from dlmp_app.http.queries import Moment
from dlmp_app.http.service import Db, Running
from dlmp_app.http.uploads import check_table_size, is_large
from dlmp_app.networks import storage as networks
from dlmp_app.overviews.payload import encoded
from dlmp_app.problems import invalid
from dlmp_app.series import storage as series
from dlmp_app.statements.lines import Span
from dlmp_app.statements.positions import schedule_and_meter
from dlmp_app.statements.sources import Sources
from dlmp_app.web import calendar

router = APIRouter(prefix="/dashboard", include_in_schema=False)

Since = Annotated[Moment, Query(alias="from")]
Until = Annotated[Moment, Query(alias="to")]
_LONGEST_PLOT = timedelta(days=7, hours=1)


@router.get("/calendar")
def get_calendar(caller: Anyone, database: Db, start: Since, end: Until) -> Response:
    with database.read() as session:
        return _answer(entries=list(calendar.entries(session, caller, start, end)))


@router.get("/position")
def get_position(caller: Anyone, database: Db, start: Since, end: Until, id: str, is_agent: bool = False) -> Response:
    if end <= start:
        raise invalid("/query/to", "`to` should be after `from`.")
    span, (account, bid_id) = Span(max(start, end - _LONGEST_PLOT).astimezone(UTC), end), caller.bid_named(id)
    with database.snapshot() as session:
        edges, scheduled, metered = schedule_and_meter(Sources(session, account), span, (account, bid_id, is_agent))
    return _answer(edges=(1000 * edges).round(), scheduled_kw=scheduled, metered_kw=metered, is_cut=start < span.start)


@router.post("/loads")
def read_loads(caller: Operator, service: Running, network_id: str, body: Body) -> Response:
    """Stores nothing: the page puts them into its auction, which checks them."""
    if is_large(body):
        raise invalid("", "A table of loads is CSV of up to 1 MB. Import it with `dlmp import loads`, and send that.")
    with service.database.read() as session:
        buses = networks.connections(session, networks.find(session, network_id).id)
        names = series.named(session, caller.account, of_operators=True)
    check_table_size(service.settings, body, service.settings.max_bids, "loads (DLMP_MAX_BIDS)")
    rows = Rows(body, "loads", names, context := Context())
    rows.match_buses(buses)
    name_by_bus(rows.documents)
    return _answer(loads=rows.documents, reading=context.reading.model_dump())


def _answer(**fields: object) -> Response:
    return Response(encoded(fields), media_type="application/json", headers={"Cache-Control": "no-store"})
