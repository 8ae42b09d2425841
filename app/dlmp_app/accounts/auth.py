"""Who is calling. A route takes `Anyone` or `Operator` as its first parameter."""

from typing import Annotated

from fastapi import Depends, Request, Security
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from dlmp_app.accounts import keys, sign_ins
from dlmp_app.accounts.access import Caller
from dlmp_app.http.service import Running, Service
from dlmp_app.problems import Refusal

bearer = HTTPBearer(scheme_name="key", description="A key from `dlmp keys create`.", auto_error=False)
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(bearer)]


def authenticate(service: Service, key: str | None) -> Caller:
    """The owner of a key that is in force and within its rate."""
    if not key:
        raise unauthorized("Send a key in the header `Authorization: Bearer KEY`.")
    caller = keys.owner_of(service.database, key)
    if caller is None:
        raise unauthorized("This key is unknown or has been revoked.")
    service.rate_limiter.admit(caller.key_id)
    return caller


def _signed_in(service: Service, request: Request) -> Caller:
    """The owner of the dashboard's cookie."""
    sign_ins.require_same_origin(request)
    with service.database.read() as session:
        caller = sign_ins.owner_of(session, sign_ins.token_of(request))
    if caller is None:
        raise unauthorized("Your sign-in has ended. Sign in again.")
    service.rate_limiter.admit(caller.key_id)
    return caller


def unauthorized(detail: str) -> Refusal:
    return Refusal(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})


def _anyone(service: Running, request: Request, credentials: Credentials) -> Caller:
    if sign_ins.COOKIE in request.cookies and "authorization" not in request.headers:
        caller = _signed_in(service, request)
    else:
        caller = authenticate(service, credentials.credentials if credentials else None)
    request.state.account = caller.account
    if request.method not in ("GET", "HEAD"):
        caller.require_writer()
    return caller


Anyone = Annotated[Caller, Depends(_anyone)]


async def _operator(caller: Anyone, _documented: Annotated[object, Security(bearer, scopes=["operator"])]) -> Caller:
    caller.require_operator()
    return caller


Operator = Annotated[Caller, Depends(_operator)]
