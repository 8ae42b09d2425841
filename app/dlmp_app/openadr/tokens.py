"""Tokens. Each hangs on the key that it was issued for, and ends with it."""

import secrets
from datetime import timedelta
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import delete, select

from dlmp_app.accounts import keys
from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Credentials, authenticate, unauthorized
from dlmp_app.http.service import Running, Service
from dlmp_app.store.database import now
from dlmp_app.store.tables import KeyRow, TokenRow

_MARK = "dlmp_token_"


def reads_all(service: Service, caller: Caller) -> bool:
    """Whether it has the scope `read_all`. Without it, an object that has targets is listed only by naming one."""
    return caller.is_operator or not service.settings.openadr_needs_targets


def issue(service: Service, caller: Caller) -> str:
    token = _MARK + secrets.token_hex(32)
    with service.database.write() as session:
        moment = now(session)
        expired = select(TokenRow.digest).where(TokenRow.expires_at <= moment).with_for_update(skip_locked=True)
        session.execute(delete(TokenRow).where(TokenRow.digest.in_(expired)))
        expiry = moment + timedelta(seconds=service.settings.token_seconds)
        session.add(TokenRow(digest=keys.digest(token), key_id=caller.key_id, expires_at=expiry))
    return token


def _bearer_of(service: Service, token: str) -> Caller:
    with service.database.read() as session:
        key = select(TokenRow.key_id).where(TokenRow.digest == keys.digest(token), TokenRow.expires_at > now(session))
        caller = keys.owner_where(session, KeyRow.id.in_(key))
    if caller is None:
        raise unauthorized("This token is unknown or has expired, or its key has been revoked. Fetch another.")
    service.rate_limiter.admit(caller.key_id)
    return caller


def _reader(service: Running, request: Request, credentials: Credentials) -> Caller:
    if credentials is None:
        raise unauthorized("Fetch a token from /openadr3/auth/token, and send it as `Authorization: Bearer TOKEN`.")
    secret = credentials.credentials
    caller = _bearer_of(service, secret) if secret.startswith(_MARK) else authenticate(service, secret)
    request.state.account = caller.account
    return caller


Reader = Annotated[Caller, Depends(_reader)]
"""Any account, by a token or by a key."""
