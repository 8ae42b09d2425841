"""Puts the web application together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from dlmp import __version__
from dlmp_app.accounts.routes import router as accounts
from dlmp_app.agents.routes import router as agents
from dlmp_app.auctions import schedule
from dlmp_app.auctions.routes import router as auctions
from dlmp_app.bids.routes import router as bids
from dlmp_app.broker import Broker
from dlmp_app.events.routes import router as events
from dlmp_app.http.cors import allow_origins
from dlmp_app.http.errors import handle_errors
from dlmp_app.http.head import HeadAsGet
from dlmp_app.http.intake import Intake
from dlmp_app.http.openapi import describe
from dlmp_app.http.pacing import pace_threads
from dlmp_app.http.prefix import Prefix
from dlmp_app.http.queries import refuse_repeats
from dlmp_app.http.rate import RateLimiter
from dlmp_app.http.service import Service
from dlmp_app.markets.routes import router as markets
from dlmp_app.networks.importing import router as network_imports
from dlmp_app.networks.routes import router as networks
from dlmp_app.openadr.errors import OpenAdrErrors
from dlmp_app.openadr.grant import router as openadr_tokens
from dlmp_app.openadr.routes import router as openadr
from dlmp_app.operations.metrics import Metrics
from dlmp_app.operations.routes import router as operations
from dlmp_app.operations.tracing import Tracing
from dlmp_app.prices.routes import router as prices
from dlmp_app.publishing.routes import router as publishing
from dlmp_app.readings.routes import router as readings
from dlmp_app.resources.routes import router as resources
from dlmp_app.runs.routes import router as runs
from dlmp_app.runs.sweeper import Sweeper
from dlmp_app.series.routes import router as series
from dlmp_app.settings import Settings
from dlmp_app.settlement.routes import router as settlement
from dlmp_app.statements.routes import router as statements
from dlmp_app.store.schema import open_database
from dlmp_app.web.data import router as dashboard_data
from dlmp_app.web.routes import router as dashboard
from dlmp_app.web.sign_in import router as sign_in
from dlmp_app.webhooks.courier import Courier
from dlmp_app.webhooks.routes import router as webhooks

ROUTERS = [
    networks,
    network_imports,
    auctions,
    series,
    markets,
    bids,
    agents,
    runs,
    publishing,
    prices,
    settlement,
    resources,
    readings,
    statements,
    events,
    webhooks,
    accounts,
    openadr_tokens,
    openadr,
    operations,
    dashboard,
    dashboard_data,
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
    sweeper = Sweeper(settings, database, broker, schedule.steps(settings, database))
    app = routed_app()
    app.state.service = Service(
        settings, database, broker, sweeper.nudge, RateLimiter(settings.max_requests_per_second)
    )
    app.state.sweeper, app.state.metrics = sweeper, Metrics(database)
    app.state.courier = Courier(settings, database)
    app.add_middleware(HeadAsGet)  # Each wraps those before it.
    app.add_middleware(Intake, max_bytes=settings.max_request_bytes)
    app.add_middleware(Tracing, metrics=app.state.metrics)
    app.add_middleware(OpenAdrErrors)
    app.add_middleware(Prefix, root_path=settings.root_path)
    if settings.cors_origins:
        allow_origins(app, settings.cors_origins.split(","))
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
        dependencies=[Depends(refuse_repeats)],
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
    app.state.sweeper.start()
    app.state.courier.start()
    pacing = asyncio.create_task(pace_threads())
    yield
    pacing.cancel()
    app.state.courier.stop()
    app.state.sweeper.stop()
    if service.broker:
        service.broker.close()
    service.database.close()
