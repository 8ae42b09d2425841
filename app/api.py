"""Puts the web application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.accounts.routes import router as accounts
from app.agents.routes import router as agents
from app.bids.routes import router as bids
from app.http.errors import handle_errors
from app.http.intake import Intake
from app.http.openapi import describe
from app.http.rate import RateLimiter
from app.markets.routes import router as markets
from app.networks.importing import router as network_imports
from app.networks.routes import router as networks
from app.openadr.errors import OpenAdrErrors
from app.openadr.grant import router as openadr_tokens
from app.openadr.routes import router as openadr
from app.operations.metrics import Metrics
from app.operations.routes import router as operations
from app.operations.tracing import Tracing
from app.prices.routes import router as prices
from app.runs.broker import Broker
from app.runs.routes import router as runs
from app.runs.sweeper import Sweeper
from app.service import Service
from app.settings import Settings
from app.settlement.routes import router as settlement
from app.store.schema import open_database
from app.web.routes import router as dashboard
from app.web.sign_in import router as sign_in
from dlmp import __version__

ROUTERS = [
    networks,
    network_imports,
    markets,
    bids,
    agents,
    runs,
    prices,
    settlement,
    accounts,
    openadr_tokens,
    openadr,
    operations,
    dashboard,
    sign_in,
]

DESCRIPTION = """\
Clears electricity markets on distribution feeders, with real and reactive prices at every bus.

Power is in kW and kvar, and consumption is positive. Prices are in the market's currency per MWh and per Mvarh.
Send a key as `Authorization: Bearer KEY`. Errors are RFC 9457 problems.
"""


def create_app(settings: Settings) -> FastAPI:
    """The service on its database, which must be reachable and have this release's schema. It starts no worker."""
    database = open_database(settings.database_url)
    broker = Broker(settings) if settings.broker_url else None
    sweeper = Sweeper(settings, database, broker)
    service = Service(
        settings, database, broker, sweeper, RateLimiter(settings.max_requests_per_second), Metrics(database)
    )
    app = routed_app()
    app.state.service = service
    app.add_middleware(Intake, max_bytes=settings.max_request_bytes)
    app.add_middleware(Tracing, metrics=service.metrics)
    app.add_middleware(OpenAdrErrors)
    return app


def routed_app() -> FastAPI:
    """The routes alone, which are enough for the OpenAPI document."""
    app = FastAPIOffline(
        title="dlmp",
        version=__version__,
        description=DESCRIPTION,
        redoc_url=None,
        static_url="/docs/static",
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    for router in ROUTERS:
        app.include_router(router)
    handle_errors(app)
    app.openapi = cache(lambda: describe(app))  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    service.sweeper.start()
    yield
    service.sweeper.stop()
    if service.broker:
        service.broker.close()
    service.database.close()
