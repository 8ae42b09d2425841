"""Runs. Only an operator sees them."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.schema.case import Case
from dlmp.schema.result import Result
from dlmp_app.accounts.auth import Operator
from dlmp_app.accounts.idempotency import Idempotent, Once
from dlmp_app.http.bodies import Body, parse, takes
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Order, Paging
from dlmp_app.http.service import Db, Running, Service
from dlmp_app.markets import state
from dlmp_app.problems import conflict, invalid
from dlmp_app.runs import lifecycle, results, snapshot
from dlmp_app.runs.models import NewRun, Run, RunPage, RunStatus
from dlmp_app.standing import filling
from dlmp_app.store.tables import MarketRow, RunRow

router = APIRouter(prefix="/v1", tags=["runs"])


@router.post(
    "/markets/{market_id}/runs", status_code=202, openapi_extra=takes(NewRun, required=False), responses=refuses(409)
)
def create_run(caller: Operator, service: Running, once: Once, market_id: str, body: Body) -> Run:
    """Takes a snapshot of the market and queues its clearing. Poll the run until its status is final."""
    new = parse(NewRun, body)

    def start(session: Session, market: MarketRow) -> RunRow:
        filling.fill_for_a_run(session, service.settings, market)
        return lifecycle.start(session, caller, market, new)

    return queue(service, once, new, market_id, start)


def queue(
    service: Service, once: Idempotent, new: NewRun, market_id: str, start: Callable[[Session, MarketRow], RunRow]
) -> Run:
    """Makes a run of a market once, with the market locked, and wakes a worker for it."""
    if new.shards > 1 and service.broker is None:
        raise invalid("/shards", "needs Celery workers, and this service has no DLMP_BROKER_URL. Leave it out.")
    run = once(Run, lambda session: Run.model_validate(start(session, state.lock(session, market_id))))
    service.nudge()
    once.locate(f"/v1/runs/{run.id}")
    return run


@router.get("/markets/{market_id}/runs")
def list_market_runs(_: Operator, database: Db, pager: Paging, market_id: str, order: Order = "oldest") -> RunPage:
    """One market's runs, that of its gate closure too."""
    with database.read() as session:
        return _page(session, pager, order, market_id=state.find(session, market_id).id)


@router.get("/runs")
def list_runs(
    _: Operator,
    database: Db,
    pager: Paging,
    status: Annotated[RunStatus | None, Query(description="Only runs with this status.")] = None,
    order: Order = "oldest",
) -> RunPage:
    """The runs of every market."""
    with database.read() as session:
        return _page(session, pager, order, **({"status": status} if status else {}))


@router.get("/runs/{run_id}")
def get_run(_: Operator, database: Db, run_id: str) -> Run:
    """A run's status and progress."""
    with database.read() as session:
        return Run.model_validate(lifecycle.find(session, run_id))


@router.get("/runs/{run_id}/result", response_model=Result, responses=refuses(409))
def get_result(_: Operator, database: Db, run_id: str) -> Response:
    """The result, as `dlmp clear` writes it. Each bid's id is `ACCOUNT/ID`."""
    with database.read() as session:
        run = lifecycle.find(session, run_id)
        state.require_unpruned(state.find(session, run.market_id))
    if run.result_id is None:
        raise conflict("no_result", f"This run is `{run.status}`, and has no result. {run.message}".strip())
    return StreamingResponse(results.result_json(database, run.result_id), media_type="application/json")


@router.get("/runs/{run_id}/case", response_model=Case, responses=refuses(409))
def get_case(_: Operator, database: Db, run_id: str) -> Response:
    """The exact case that the run clears, which `dlmp clear` replays."""
    with database.read() as session:
        state.require_unpruned(state.find(session, lifecycle.find(session, run_id).market_id))
    return StreamingResponse(snapshot.case_json(database, run_id), media_type="application/json")


@router.post("/runs/{run_id}/cancel", responses=refuses(409))
def cancel_run(caller: Operator, once: Once, run_id: str) -> Run:
    """Stops a run that is queued or running."""
    return once(Run, lambda session: Run.model_validate(lifecycle.cancel(session, caller, run_id)))


def _page(session: Session, pager: Paging, order: Order, **wanted: str) -> RunPage:
    rows, cursor = pager.fetch(session, select(RunRow).filter_by(**wanted), RunRow.id, descending=order == "newest")
    return RunPage(items=[Run.model_validate(row[0]) for row in rows], next=cursor)
