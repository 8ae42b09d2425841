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


async def _service(request: Request) -> Service:
    return request.app.state.service


async def _database(request: Request) -> Database:
    return request.app.state.service.database


Running = Annotated[Service, Depends(_service)]
Db = Annotated[Database, Depends(_database)]
