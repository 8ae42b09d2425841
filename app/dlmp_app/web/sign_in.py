"""Signing in to the dashboard, and out."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response

from dlmp_app.accounts import sign_ins
from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Credentials, authenticate, unauthorized
from dlmp_app.accounts.sign_ins import COOKIE, LIFETIME
from dlmp_app.http.prefix import prefix_of
from dlmp_app.http.service import Db, Running
from dlmp_app.store.database import Database

router = APIRouter(
    prefix="/dashboard/sign-in", include_in_schema=False, dependencies=[Depends(sign_ins.require_same_origin)]
)

Token = Annotated[str, Depends(sign_ins.token_of)]
Who = dict[str, str] | None


def link(database: Database, url: str, key_id: str) -> str:
    """An address that signs in once. Its token is in the fragment, which no server or proxy is sent."""
    with database.write() as session:
        return f"{url}/#sign-in={sign_ins.begin(session, key_id, is_link=True)}"


@router.get("")
def get_sign_in(database: Db, response: Response, token: Token) -> Who:
    response.headers["Cache-Control"] = "no-store"
    with database.read() as session:
        return _who(sign_ins.owner_of(session, token))


@router.post("")
def sign_in_with_key(service: Running, request: Request, response: Response, credentials: Credentials) -> Who:
    caller = authenticate(service, credentials.credentials if credentials else None)
    with service.database.write() as session:
        _set_cookie(request, response, sign_ins.begin(session, caller.key_id))
    return _who(caller)


@router.post("/link")
def sign_in_with_link(database: Db, request: Request, response: Response, credentials: Credentials) -> Who:
    token = credentials.credentials if credentials else ""
    with database.read() as session:
        caller = sign_ins.owner_of(session, token, is_link=True)
    if caller:
        with database.write() as session:
            if sign_ins.end(session, token):
                _set_cookie(request, response, sign_ins.begin(session, caller.key_id))
                return _who(caller)
    raise unauthorized("This link has been used or has expired. Sign in with a key.")


@router.delete("", status_code=204)
def sign_out(database: Db, request: Request, response: Response, token: Token) -> None:
    with database.read() as session:
        caller = sign_ins.owner_of(session, token)
    if caller:
        with database.write() as session:
            sign_ins.end(session, token)
    response.delete_cookie(COOKIE, **_guards(request))


def _set_cookie(request: Request, response: Response, token: str) -> None:
    response.set_cookie(COOKIE, token, int(LIFETIME.total_seconds()), **_guards(request))


def _guards(request: Request) -> dict[str, Any]:
    # Behind a proxy that ends TLS, only the browser's `Origin` tells.
    is_https = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    return {"path": f"{prefix_of(request)}/", "secure": is_https, "httponly": True, "samesite": "strict"}


def _who(caller: Caller | None) -> Who:
    return {"account": caller.account, "role": caller.role} if caller else None
