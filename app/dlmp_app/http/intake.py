"""Bounds a request's body as it arrives, with or without a length, and unpacks gzip.

Every route may read `SPARE_BYTES`. Only `Body` allows more: as much as the route's model can hold.
"""

import zlib

from anyio import to_thread
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dlmp.errors import Fault
from dlmp_app.http.errors import invalid_request, problem
from dlmp_app.problems import Refusal

SPARE_BYTES = 2**20
"""Room for padding, and for a mistake to reach validation, which names it."""

_GZIP = 16 + zlib.MAX_WBITS


class Intake:
    def __init__(self, app: ASGIApp, max_bytes: int) -> None:
        self._app = app
        self._max_bytes = max_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
        # PostgreSQL cannot so much as compare text that holds a NUL.
        elif "\0" in scope["path"]:
            await problem(404, "not_found", "No id holds a NUL.")(scope, receive, send)
        elif b"%00" in scope["query_string"]:
            await invalid_request([Fault("/query", "holds a NUL. Remove it.")])(scope, receive, send)
        else:
            body = scope[__name__] = BoundedBody(receive, Headers(scope=scope), self._max_bytes)
            await self._app(scope, body.receive, send)


def intake_of(scope: Scope) -> "BoundedBody":
    return scope[__name__]


class BoundedBody:
    def __init__(self, receive: Receive, headers: Headers, max_bytes: int) -> None:
        self._receive = receive
        self._ceiling = max_bytes
        self._declared = int(headers.get("content-length", 0))
        self._is_chunked = "transfer-encoding" in headers
        self._encoding = headers.get("content-encoding", "identity").strip().lower()
        self._inflater = zlib.decompressobj(_GZIP)
        self._received = self._unpacked = 0
        self.allow(0)

    def allow(self, valid_bytes: int) -> None:
        self._max_bytes = min(valid_bytes + SPARE_BYTES, self._ceiling)

    def is_within(self, size: int) -> bool:
        """Whether the headers alone show that."""
        return self._encoding == "identity" and not self._is_chunked and self._declared <= size

    async def receive(self) -> Message:
        self._check_size(self._declared)
        if self._encoding not in ("identity", "gzip", "x-gzip"):
            raise Refusal(415, "unsupported_encoding", "Send the body as it is, or with `Content-Encoding: gzip`.")
        message = await self._receive()
        if message["type"] != "http.request":
            return message
        body = message.get("body", b"")
        self._received += len(body)
        self._check_size(self._received)
        if self._encoding == "identity" or not self._received:
            return message
        return {**message, "body": await to_thread.run_sync(self._unpack, body, not message.get("more_body"))}

    def _unpack(self, data: bytes, is_last: bool) -> bytes:
        pieces = []
        while data:
            if self._inflater.eof:  # A gzip file may be several, end to end.
                self._inflater = zlib.decompressobj(_GZIP)
            try:
                pieces.append(self._inflater.decompress(data, self._max_bytes - self._unpacked + 1))
            except zlib.error:
                raise Refusal(400, "bad_gzip", "The body is not gzip, though `Content-Encoding` says so.") from None
            self._unpacked += len(pieces[-1])
            self._check_size(self._unpacked)
            data = self._inflater.unused_data
        if is_last and not self._inflater.eof:
            raise Refusal(400, "bad_gzip", "The gzip body ends too soon; it may have been cut off.")
        return b"".join(pieces)

    def _check_size(self, size: int) -> None:
        if size <= self._max_bytes:
            return
        cause = ": no valid body of this request is so large."
        if self._max_bytes == self._ceiling:
            cause = " (DLMP_MAX_REQUEST_BYTES). Send bids in several requests."
        detail = f"The body is over the limit of {self._max_bytes:,} bytes after decompression{cause}"
        raise Refusal(413, "too_large", detail)
