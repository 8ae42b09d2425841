"""Liveness, readiness and metrics."""

import logging

from anyio import move_on_after, to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from dlmp import __version__
from dlmp.fields import example
from dlmp_app.accounts.auth import Credentials, authenticate
from dlmp_app.http.models import Answer
from dlmp_app.http.openapi import refuses
from dlmp_app.http.service import Running
from dlmp_app.operations.readiness import NotReady, check_servers
from dlmp_app.problems import Refusal

_READY_SECONDS = 4

log = logging.getLogger(__name__)
router = APIRouter(tags=["operations"])


class Health(Answer):
    """Says that all is well."""

    model_config = example(status="ok", version="0.2.0")

    status: str
    """Always `ok`."""
    version: str
    """The release of dlmp."""


@router.get("/health")
async def get_health() -> Health:
    """Whether this process is alive. Needs no key."""
    return Health(status="ok", version=__version__)


@router.get("/ready", responses=refuses(503))
async def get_readiness(service: Running) -> Health:
    """Whether the database has this release's schema and room to write, and any broker answers. Needs no key."""
    with move_on_after(_READY_SECONDS):
        try:
            await to_thread.run_sync(check_servers, service.database, service.broker, abandon_on_cancel=True)
        except NotReady as fault:
            log.warning("Not ready: %s", fault)
            raise Refusal(503, fault.code, fault.summary, {"Retry-After": "2"}) from None
        return Health(status="ok", version=__version__)
    servers = "database or the broker" if service.broker else "database"
    raise Refusal(503, "database_unavailable", f"The {servers} has not answered in {_READY_SECONDS} seconds.")


@router.get("/metrics", response_class=PlainTextResponse, responses=refuses(403))
def get_metrics(service: Running, request: Request, credentials: Credentials) -> Response:
    """Prometheus metrics. Needs an operator's key, unless `DLMP_PUBLIC_METRICS` is set."""
    if not service.settings.public_metrics:
        authenticate(service, credentials.credentials if credentials else None).require_operator()
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)
