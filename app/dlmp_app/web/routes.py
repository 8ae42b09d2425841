"""The dashboard's page, files and overviews. They serve that page alone, so the OpenAPI document leaves them out."""

import gzip
from functools import lru_cache
from pathlib import Path

from fastapi import APIRouter, Request, Response

from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.http.service import Db
from dlmp_app.markets import state
from dlmp_app.overviews import storage
from dlmp_app.overviews.payload import encoded
from dlmp_app.overviews.published import published_overview
from dlmp_app.problems import conflict, found
from dlmp_app.runs import lifecycle
from dlmp_app.web.assets import PLOTLY, STATIC, policy

router = APIRouter(include_in_schema=False)

_SELF = ["'self'"]
_HEADERS = {
    "Content-Security-Policy": policy(script=_SELF, style=_SELF, connect=_SELF, img=_SELF) + "; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Vary": "Accept-Encoding",
}
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {path.name: path for path in (*STATIC.iterdir(), PLOTLY) if path.suffix in _MEDIA_TYPES}


@router.get("/")
def get_dashboard(request: Request) -> Response:
    return _file(request, STATIC / "index.html")


@router.get("/dashboard/static/{name}")
def get_dashboard_file(request: Request, name: str) -> Response:
    return _file(request, found(_FILES.get(name), "file", name))


@router.get("/dashboard/runs/{run_id}")
def get_run_overview(_: Operator, database: Db, request: Request, run_id: str) -> Response:
    with database.read() as session:
        run = lifecycle.find(session, run_id)
        state.require_unpruned(state.find(session, run.market_id))
        packed = storage.find(session, run.result_id, storage.WHOLE)
    if packed is None:
        cause = "Its worker's log says why; its result can still be downloaded." if run.result_id else run.message
        raise conflict("no_overview", f"This run is `{run.status}`, and has nothing to draw. {cause}".strip())
    return _packed(request, packed, "application/json", {"Cache-Control": "no-store"})


@router.get("/dashboard/markets/{market_id}")
def get_published_overview(caller: Anyone, database: Db, request: Request, market_id: str) -> Response:
    with database.read() as session:
        state.require_unpruned(market := state.published(session, market_id))
        payload = published_overview(session, caller, market)
    return _packed(request, gzip.compress(encoded(payload), 1), "application/json", {"Cache-Control": "no-store"})


def _file(request: Request, path: Path) -> Response:
    status = path.stat()
    headers = {"Cache-Control": "no-cache", "ETag": f'W/"{status.st_mtime_ns:x}-{status.st_size:x}"'}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=_HEADERS | headers)
    return _packed(request, _compressed(path, headers["ETag"]), _MEDIA_TYPES[path.suffix], headers)


@lru_cache
def _compressed(path: Path, _version: str) -> bytes:
    return gzip.compress(path.read_bytes(), 4)


def _packed(request: Request, packed: bytes, media_type: str, headers: dict[str, str]) -> Response:
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, 200, _HEADERS | headers | {"Content-Encoding": "gzip"}, media_type)
    return Response(gzip.decompress(packed), 200, _HEADERS | headers, media_type)
