"""Who is calling. A route takes `Anyone` or `Operator` as its first parameter."""

from typing import Annotated

from anyio import to_thread
from fastapi import Depends, Request, Security
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from dlmp_app.accounts import keys, sign_ins
from dlmp_app.accounts.access import Caller
from dlmp_app.http.batches import Batches
from dlmp_app.http.service import Service, service_of
from dlmp_app.problems import Refusal

bearer = HTTPBearer(scheme_name="key", description="A key from `dlmp keys create`.", auto_error=False)
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(bearer)]


_owners: Batches[str, Caller | None] = Batches(keys.owners_of)


def authenticate(service: Service, key: str | None) -> Caller:
    """The owner of a key that is in force and within its rate."""
    return _admitted(service, keys.owner_of(service.database, _given(key)))


def _given(key: str | None) -> str:
    if not key:
        raise unauthorized("Send a key in the header `Authorization: Bearer KEY`.")
    return key


def _admitted(service: Service, owner: Caller | None) -> Caller:
    if owner is None:
        raise unauthorized("This key is unknown or has been revoked.")
    service.rate_limiter.admit(owner.key_id)
    return owner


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


async def _anyone(request: Request, credentials: Credentials) -> Caller:
    service = service_of(request)
    if "authorization" not in request.headers and sign_ins.COOKIE in request.cookies:
        caller = await to_thread.run_sync(_signed_in, service, request)
    else:
        key = _given(credentials.credentials if credentials else None)
        caller = _admitted(service, await _owners.outcome(key, service.database))
    request.state.account = caller.account
    if request.method not in ("GET", "HEAD"):
        caller.require_writer()
    return caller


Anyone = Annotated[Caller, Depends(_anyone)]


async def _operator(caller: Anyone, _documented: Annotated[object, Security(bearer, scopes=["operator"])]) -> Caller:
    caller.require_operator()
    return caller


Operator = Annotated[Caller, Depends(_operator)]
