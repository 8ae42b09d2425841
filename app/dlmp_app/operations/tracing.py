"""Gives each request an id, a line in the log and a count in the metrics."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dlmp_app import logs
from dlmp_app.http.errors import problem
from dlmp_app.operations.metrics import Metrics

_PROBES = ("/health", "/ready", "/metrics")

log = logging.getLogger(__name__)


class Tracing:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if re.fullmatch(r"[A-Za-z0-9._-]{1,64}", given) else secrets.token_hex(8)
        status, began = 0, time.perf_counter()

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message)["X-Request-Id"] = request_id
            await send(message)

        with logs.about(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except Exception:
                if status:
                    raise  # The server then cuts the connection, so that half a download cannot pass for a whole one.
                log.exception("The request failed.")
                detail = f"The service failed. Its log has the cause, under the request id {request_id}."
                await problem(500, "internal_error", detail)(scope, receive, send_with_id)
            finally:
                self._record(scope, status, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "OTHER"
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.count_request(method, route, status, seconds)
        ids = {name: value for name, value in scope.get("path_params", {}).items() if name in ("market_id", "run_id")}
        facts = {
            "account": scope.get("state", {}).get("account"),
            "status": status,
            "seconds": round(seconds, 4),
            **ids,
        }
        level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
        log.log(level, "%s %s", method, route, extra=facts)
