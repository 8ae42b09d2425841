"""Programs and events, which every account may read."""

from typing import Annotated, Any, NoReturn

import orjson
from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from dlmp_app.http.service import Db, Running
from dlmp_app.openadr import PREFIX, events, programs
from dlmp_app.openadr.errors import refuses
from dlmp_app.openadr.models import OpenAdrEvent, OpenAdrNotifiers, OpenAdrProgram
from dlmp_app.openadr.targets import LONGEST_TARGET
from dlmp_app.openadr.tokens import Reader, reads_all
from dlmp_app.problems import Refusal

router = APIRouter(prefix=PREFIX, tags=["openadr"], responses=refuses(400, 401))

_PAGE = 50
_OBJECT_ID: dict[str, Any] = {"pattern": "^[a-zA-Z0-9_-]*$", "min_length": 1, "max_length": 128}

ObjectId = Annotated[str, Path(description="The object's `id`.", **_OBJECT_ID)]
OneProgram = Annotated[str | None, Query(alias="programID", description="Only this network's.", **_OBJECT_ID)]
Target = Annotated[str, Field(min_length=1, max_length=LONGEST_TARGET)]
Targets = Annotated[list[Target] | None, Query(description="Only those with any of these buses. Repeat it for each.")]
Skip = Annotated[int, Query(ge=0, lt=2**31, description="How many to pass over.")]
Limit = Annotated[int, Query(ge=0, le=_PAGE, description="The most to return.")]


@router.get("/programs")
def list_programs(
    _: Reader, database: Db, targets: Targets = None, skip: Skip = 0, limit: Limit = _PAGE
) -> list[OpenAdrProgram]:
    """A program for each network, oldest first."""
    with database.read() as session:
        return programs.page(session, targets or (), skip, limit)


@router.get("/programs/{program_id}", responses=refuses(404))
def get_program(_: Reader, database: Db, program_id: ObjectId) -> OpenAdrProgram:
    """One network's program."""
    with database.read() as session:
        return programs.find(session, program_id)


@router.get("/events", response_model=list[OpenAdrEvent])
def list_events(
    caller: Reader,
    service: Running,
    program_id: OneProgram = None,
    targets: Targets = None,
    active: Annotated[bool, Query(description="Leave out those whose last interval has ended.")] = False,
    skip: Skip = 0,
    limit: Limit = _PAGE,
) -> Response:
    """An event for each published market and bus: the market that starts last comes first, then by bus."""
    if not targets and not reads_all(service, caller):
        return _json([])  # Every event has a target.
    with service.database.read() as session:
        return _json(events.Search(program_id, targets or (), active).page(session, skip, limit))


@router.get("/events/{event_id}", response_model=OpenAdrEvent, responses=refuses(404))
def get_event(_: Reader, database: Db, event_id: ObjectId) -> Response:
    """One published market's prices at one bus."""
    with database.read() as session:
        return _json(events.find(session, event_id))


@router.get("/notifiers")
def list_notifiers(_: Reader) -> OpenAdrNotifiers:
    """Says that there are no webhooks."""
    return OpenAdrNotifiers(WEBHOOK=False)


def _json(body: Any) -> Response:
    return Response(orjson.dumps(body, option=orjson.OPT_UTC_Z), media_type="application/json")


def _list_nothing(_: Reader) -> list[Any]:
    return []


def _find_nothing(_: Reader) -> NoReturn:
    raise Refusal(404, "not_found", "This server holds only programs and events.")


def _refuse_change(_: Reader) -> NoReturn:
    raise Refusal(403, "read_only", "This server is read-only. Poll /openadr3/events for prices.")


def _add_the_rest_of_the_standard() -> None:
    """Controllers try these as they start, and cope best with the answers that the standard lists."""
    empty = ("reports", "subscriptions", "vens", "resources")
    hidden: dict[str, Any] = {"include_in_schema": False, "response_model": None}
    for kind in empty:
        router.add_api_route(f"/{kind}", _list_nothing, **hidden)
        router.add_api_route(f"/{kind}/{{id}}", _find_nothing, **hidden)
    for kind in ("programs", "events", *empty):
        router.add_api_route(f"/{kind}", _refuse_change, methods=["POST"], **hidden)
        router.add_api_route(f"/{kind}/{{id}}", _refuse_change, methods=["PUT", "DELETE"], **hidden)


_add_the_rest_of_the_standard()
