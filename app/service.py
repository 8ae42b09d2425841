"""What a running API process holds, and how a route gets at it."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from app.http.rate import RateLimiter
from app.operations.metrics import Metrics
from app.runs.broker import Broker
from app.runs.sweeper import Sweeper
from app.settings import Settings
from app.store.database import Database


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    broker: Broker | None
    """None in the embedded mode, whose worker watches the database."""
    sweeper: Sweeper
    rate_limiter: RateLimiter
    metrics: Metrics


async def _service(request: Request) -> Service:
    return request.app.state.service


async def _database(request: Request) -> Database:
    return request.app.state.service.database


Running = Annotated[Service, Depends(_service)]
Db = Annotated[Database, Depends(_database)]
