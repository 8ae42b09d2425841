"""OpenADR's errors are problems too, but sent as plain JSON, and with 400 for an invalid request."""

from typing import Any

import orjson
from fastapi import Response
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dlmp_app.http.errors import MEDIA_TYPE, Problem
from dlmp_app.openadr import PREFIX

_MEANINGS = {
    400: "The request is invalid.",
    401: "The credentials are missing, unknown, expired or revoked.",
    404: "There is no such object.",
    "default": "Any other failure, such as 429 or 503, after which to wait for `Retry-After` seconds.",
}


def refuses(*statuses: int, model: type[Problem] = Problem) -> dict[int | str, dict[str, Any]]:
    """The `responses` of an OpenADR route."""
    models: dict[int | str, type[Problem]] = {**dict.fromkeys(statuses, model), "default": Problem}
    return {status: {"description": _MEANINGS[status], "model": body} for status, body in models.items()}


class OpenAdrErrors:
    """Restates every problem under the prefix, whichever layer of the service raised it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].removeprefix(scope.get("root_path", "")).startswith(PREFIX):
            await self._app(scope, receive, send)
            return
        held: MutableHeaders | None = None

        async def restate(message: Message) -> None:
            nonlocal held
            if held is not None:
                await _restated(message["body"], held)(scope, receive, send)
            elif "status" in message and MutableHeaders(scope=message).get("content-type") == MEDIA_TYPE:
                held = MutableHeaders(scope=message)
            else:
                await send(message)

        await self._app(scope, receive, restate)


def _restated(body: bytes, headers: MutableHeaders) -> Response:
    problem = orjson.loads(body)
    if problem["status"] == 422:
        problem |= {"status": 400, "title": "Bad Request"}
    del headers["content-type"], headers["content-length"]
    return Response(orjson.dumps(problem), problem["status"], headers, "application/json")
