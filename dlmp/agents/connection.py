"""Requests about one market or auction, which ride out an outage."""

import logging
import os
import re
import time
from typing import Any
from urllib.parse import quote

import httpx
import orjson

from dlmp.errors import Fault, InputError
from dlmp.text import shown

FIRST_CONTACT_SECONDS = 20.0
"""A service that has never answered is more likely a wrong address than an outage."""
_PASSING = {408, 429, 500, 502, 503, 504}
_LOOPBACK = ("localhost", "127.0.0.1", "::1")

log = logging.getLogger("dlmp.agent")


class Refused(InputError):
    """The service's refusal. `code` is that of its problem document."""

    def __init__(self, code: str, faults: list[Fault] | str) -> None:
        super().__init__(faults)
        self.code = code


class Connection:
    """Every request that an agent makes can safely be made twice."""

    def __init__(self, url: str, id: str, key: str | None, patience: float, kind: str = "market") -> None:
        key = (key or os.environ.get("DLMP_KEY", "")).strip()
        try:
            address = httpx.URL(url.strip())
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError(f"{shown(url)} is not the service's address. Give one like https://HOST:PORT.")
        if not re.fullmatch(r"[!-~]+", key):
            raise InputError("Set DLMP_KEY to your account's key, which the operator gives you.")
        if not id.strip(". "):
            raise InputError(f"Give the {kind}'s id, as `GET /v1/{kind}s` lists it.")
        root = str(address.copy_with(userinfo=b"", query=None, fragment=None)).rstrip("/").removesuffix("/v1")
        self._root, self._own = root, f"{root}/v1/{kind}s/{quote(id.strip(), safe='')}"
        self._patience, self._has_answered = patience, False
        self._client = httpx.Client(
            headers={"Authorization": f"Bearer {key}", "Content-Type": "application/json"},
            timeout=httpx.Timeout(30, connect=5),
            trust_env=address.host not in _LOOPBACK,
        )

    def call(self, method: str, path: str = "", body: Any = None, **query: Any) -> Any:
        """The answer's JSON, or None if it has none. Raises `Refused`, or `ConnectionError` when patience ends.

        A `path` that does not begin with /v1 goes on from that of the market or auction.
        """
        url = (self._root if path.startswith("/v1/") else self._own) + path
        content = None if body is None else orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)
        patience = self._patience if self._has_answered else min(self._patience, FIRST_CONTACT_SECONDS)
        failed_at, pause = None, 0.1
        while True:
            try:
                response = self._client.request(method, url, content=content, params=query)
                if response.status_code not in _PASSING:
                    self._has_answered = True
                    return self._read(response)
                cause = f"it answers {response.status_code} {response.reason_phrase}"
            except httpx.RequestError as error:
                cause = str(error).rstrip(".") or type(error).__name__
            if failed_at is None:
                failed_at = time.monotonic()
                log.warning("Cannot reach %s: %s. Trying again for %g seconds.", self._root, cause, patience)
            if time.monotonic() - failed_at >= patience:
                raise ConnectionError(f"Cannot reach {self._root}: {cause}.")
            time.sleep(pause)
            pause = min(2 * pause, 1.0)

    def close(self) -> None:
        self._client.close()

    def _read(self, response: httpx.Response) -> Any:
        if response.status_code == 204:
            return None
        try:
            document = orjson.loads(response.content)
        except orjson.JSONDecodeError:
            document = None
        if not isinstance(document, dict) or not (response.is_success or {"code", "detail"} <= document.keys()):
            status = f"{response.status_code} {response.reason_phrase}"
            raise InputError(f"{self._root} answers {status}, and not as a dlmp service does. Check the address.")
        if response.is_success:
            return document
        faults = [Fault("", fault["detail"]) for fault in document.get("errors", ())]
        raise Refused(document["code"], faults or document["detail"])
