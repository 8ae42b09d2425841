"""Live agents."""

import time
from typing import Annotated

from anyio import sleep, to_thread
from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import undefer

from dlmp.schema.validation import Model
from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.agents import registration, seats
from dlmp_app.agents.models import NewRegistration, OpenRound, Registration, RegistrationPage, RoundAnswer
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.bulk import read_json, size_of, validate_bulk
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Paging
from dlmp_app.http.service import Db, Running
from dlmp_app.markets import state
from dlmp_app.problems import check_limit, found
from dlmp_app.settings import Settings
from dlmp_app.store.tables import AgentRow

router = APIRouter(prefix="/v1/markets/{market_id}", tags=["agents"])

Whose = Annotated[str | None, Query(description="Whose agent; by default your own. An operator can name anyone.")]

_LEAST_PAUSE, _MOST_PAUSE = 0.003, 0.25


@router.put("/agent", openapi_extra=takes(NewRegistration), responses=refuses(409))
def join_market(caller: Anyone, service: Running, market_id: str, body: Body) -> Registration:
    """Registers your live agent, or replaces its buses and ranges, until gate closure. Runs then wait for it."""
    new = _parse(NewRegistration, body, service.settings)
    with service.database.write() as session:
        return Registration.model_validate(registration.join(session, caller, market_id, new))


@router.get("/agent")
def get_agent(caller: Anyone, database: Db, market_id: str, account: Whose = None) -> Registration:
    """Your agent's registration, and once the market is published the totals that it is settled on."""
    with database.read() as session:
        market = state.find(session, market_id)
        return registration.describe(session, market, registration.find(session, market.id, _named(caller, account)))


@router.delete("/agent", status_code=204, responses=refuses(409))
def leave_market(caller: Anyone, database: Db, market_id: str, account: Whose = None) -> None:
    """Withdraws your agent, until gate closure. An operator can remove anyone's, until the market is published."""
    with database.write() as session:
        registration.leave(session, caller, market_id, _named(caller, account))


@router.get("/agents")
def list_agents(_: Operator, database: Db, pager: Paging, market_id: str) -> RegistrationPage:
    """Every live agent of a market."""
    with database.read() as session:
        query = select(AgentRow).filter_by(market_id=state.find(session, market_id).id).options(undefer(AgentRow.buses))
        rows, cursor = pager.fetch(session, query, AgentRow.account)
        return RegistrationPage(items=[Registration.model_validate(row[0]) for row in rows], next=cursor)


@router.get(
    "/round",
    response_model=OpenRound,
    responses={204: {"description": "No round opened in time. Ask again."}} | refuses(409),
)
async def get_round(
    caller: Anyone,
    database: Db,
    request: Request,
    market_id: str,
    wait: Annotated[float, Query(ge=0, le=30, description="How long to wait for a round, in seconds.")] = 10,
) -> Response:
    """Long-polls for prices that wait for your answer. It is 409 `market_published` once there will be no more."""
    began = time.monotonic()
    while not (shown := await to_thread.run_sync(seats.open_round, database, market_id, caller.account)):
        waited = time.monotonic() - began
        if waited >= wait or await request.is_disconnected():
            return Response(status_code=204)
        # Within a run the next round comes soon, and between runs an idle agent should cost little.
        await sleep(min(max(waited / 5, _LEAST_PAUSE), _MOST_PAUSE))
    return Response(shown, media_type="application/json")


@router.put("/rounds/{round}", status_code=204, openapi_extra=takes(RoundAnswer), responses=refuses(409))
def answer_round(
    caller: Anyone, service: Running, market_id: str, round: Annotated[int, Path(ge=1)], body: Body
) -> None:
    """Answers a round with your demand curves. A refused answer can be corrected until the round's deadline."""
    seats.accept(service.database, market_id, caller.account, round, _parse(RoundAnswer, body, service.settings))


def _named(caller: Caller, account: str | None) -> str:
    name = account or caller.account
    return found(name if caller.sees_account(name) else None, "agent", name)


def _parse(model: type[Model], body: bytes, settings: Settings) -> Model:
    document = read_json(body)
    check_limit(settings, "max_buses", size_of(document, "buses"), "buses", "/buses")
    return validate_bulk(model, document, ["buses"], lambda _: (), settings.max_periods)
