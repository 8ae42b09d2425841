"""Lets pages of other origins call the API with a key.

Credentials and `X-Requested-With` are never allowed, so no such page can use the dashboard's cookie.
"""

from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware

_SENT = ("Authorization", "Content-Type", "Content-Encoding", "Idempotency-Key", "X-Request-Id")
_SHOWN = ("Content-Disposition", "Idempotent-Replayed", "Location", "Retry-After", "WWW-Authenticate", "X-Request-Id")


def allow_origins(app: FastAPI, origins: list[str]) -> None:
    app.add_middleware(
        CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=_SENT, expose_headers=_SHOWN
    )
