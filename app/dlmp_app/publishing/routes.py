"""Publishing, and putting right what was published. Only an operator does these."""

from typing import Any

from fastapi import APIRouter
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp_app.accounts.auth import Operator
from dlmp_app.accounts.idempotency import Once
from dlmp_app.http.bodies import Body, parse, takes
from dlmp_app.http.bulk import read_json
from dlmp_app.http.exports import JsonOrCsv, also_as
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Paging
from dlmp_app.http.service import Db, Running
from dlmp_app.markets import checks, links, state, storage
from dlmp_app.markets.models import Market
from dlmp_app.publishing import corrections, publication
from dlmp_app.publishing.ledger import Ledger
from dlmp_app.publishing.models import Cancellation, NewCorrection, Publication
from dlmp_app.runs import lifecycle
from dlmp_app.runs.models import NewRun, Run
from dlmp_app.runs.routes import queue
from dlmp_app.settlement.models import Settlement
from dlmp_app.settlement.showing import show_books
from dlmp_app.store.database import now
from dlmp_app.store.tables import VersionRow

router = APIRouter(prefix="/v1", responses=refuses(409))


@router.get("/runs/{run_id}/settlement", tags=["runs"], response_model=Settlement, responses=also_as("csv"))
def preview_settlement(caller: Operator, database: Db, pager: Paging, run_id: str, format: JsonOrCsv = "json") -> Any:
    """What publishing this run now would settle; or what it did settle, when it was published."""
    with database.read() as session:
        run = lifecycle.find(session, run_id)
        market = state.find(session, run.market_id)
        publication.require_settleable(session, market, run)
        if first := session.scalar(select(VersionRow).filter_by(run_id=run.id).order_by(VersionRow.version).limit(1)):
            return show_books(caller, database, pager, format, market, first.books_id, version=first.version)
        state.require_uncancelled(market)
        stretches = links.stretches(session, market)
        books = Ledger(session).stored(run, stretches)
        followers = [other.id for other in links.followers(session, market)] if run.correction else None
    if books is None:
        with database.write() as session:
            state.lock(session, market.id)  # Or pruning could take the run away meanwhile.
            books = Ledger(session).books(lifecycle.find(session, run_id), stretches)
    return show_books(caller, database, pager, format, market, books.id, followers=followers)


@router.post("/runs/{run_id}/publish", tags=["runs"], openapi_extra=takes(Publication, required=False))
def publish_run(caller: Operator, once: Once, run_id: str, body: Body) -> Run:
    """Makes a cleared run's prices, schedules and settlement its market's next version."""
    accepted = parse(Publication, body)
    return once(Run, lambda session: Run.model_validate(publication.publish(session, caller, run_id, accepted)))


@router.post("/markets/{market_id}/corrections", tags=["markets"], status_code=202, openapi_extra=takes(NewCorrection))
def correct_market(caller: Operator, service: Running, once: Once, market_id: str, body: Body) -> Run:
    """Clears a published market again with something put right. Nothing changes until that run is published."""
    new = checks.checked_change(service.database, service.settings, market_id, NewCorrection, read_json(body))
    options = new.options or NewRun()
    return queue(
        service, once, options, market_id, lambda session, market: corrections.start(session, caller, market, new)
    )


@router.post("/markets/{market_id}/cancel", tags=["markets"], openapi_extra=takes(Cancellation))
def cancel_market(caller: Operator, once: Once, market_id: str, body: Body) -> Market:
    """Reverses a market's money and takes its prices out of the history, for good. It need not be published."""
    reason = parse(Cancellation, body).reason

    def cancel(session: Session) -> Market:
        return storage.describe(session, caller, publication.cancel(session, caller, market_id, reason), now(session))

    return once(Market, cancel)
