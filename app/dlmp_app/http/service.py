"""What a running API process holds, and how a route gets at it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from dlmp_app.broker import Broker
from dlmp_app.http.rate import RateLimiter
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database


@dataclass(frozen=True, eq=False)
class Service:
    settings: Settings
    database: Database
    broker: Broker | None
    """None in the embedded mode, whose worker watches the database."""
    nudge: Callable[[], None]
    """Has the sweeper wake a worker at once. Called after a run's commit."""
    rate_limiter: RateLimiter


def service_of(request: Request) -> Service:
    """For other dependencies, since each one that FastAPI resolves adds to every request."""
    return request.app.state.service


async def _service(request: Request) -> Service:
    return service_of(request)


async def _database(request: Request) -> Database:
    return service_of(request).database


Running = Annotated[Service, Depends(_service)]
Db = Annotated[Database, Depends(_database)]
