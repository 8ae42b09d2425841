"""Serves under the path prefix of a proxy, whether or not the proxy strips it.

Routes write a `Location` as if there were none, and it is added here.
"""

import re

from fastapi import Request
from starlette.datastructures import URL, Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dlmp_app.settings import PATH_PREFIX

_HEADER = "X-Forwarded-Prefix"


def prefix_of(request: Request) -> str:
    return request.scope.get("root_path", "")


def own_path(request: Request) -> str:
    """The same under any prefix."""
    return request.url.path.removeprefix(prefix_of(request))


class Prefix:
    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root_path = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        known = self._root_path or scope.get("root_path", "")
        prefix = scope["root_path"] = known or _forwarded(scope)
        if not _is_under(scope["path"], prefix):
            scope["path"] = prefix + scope["path"]  # As ASGI has it, the path includes the root path.

        async def send_located(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if "location" in headers:
                    headers["Location"] = _located(headers["Location"], prefix, scope)
                if prefix and not known:
                    headers.add_vary_header(_HEADER)
            await send(message)

        await self._app(scope, receive, send_located)


def _forwarded(scope: Scope) -> str:
    """Anyone may send the header, so it can name nothing but a plain path."""
    prefix = Headers(scope=scope).get(_HEADER, "").rstrip("/")
    return prefix if re.fullmatch(PATH_PREFIX, prefix) else ""


def _is_under(path: str, prefix: str) -> bool:
    return not prefix or f"{path}/".startswith(f"{prefix}/")


def _located(location: str, prefix: str, scope: Scope) -> str:
    if location.startswith("/"):
        return prefix + location
    # The router's redirects have the prefix, but also a scheme and a host, which may be those behind the proxy.
    own = URL(scope=scope)
    return location.removeprefix(f"{own.scheme}://{own.netloc}") if prefix else location
