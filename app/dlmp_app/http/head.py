"""Answers HEAD wherever GET is answered. The server leaves the body out."""

from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send


class _HeadIsSent(Exception):
    """Stops a download that nobody would get."""


class HeadAsGet:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            await self._app(scope, receive, send)
            return

        async def send_once(message: Message) -> None:
            if message.get("more_body"):
                await send({"type": "http.response.body", "body": b""})
                raise _HeadIsSent
            await send(message)

        as_get = {**scope, "method": "GET"}
        try:
            with suppress(_HeadIsSent):
                await self._app(as_get, receive, send_once)
        finally:
            scope.update(as_get, method="HEAD")  # The route and the account, for the log.
