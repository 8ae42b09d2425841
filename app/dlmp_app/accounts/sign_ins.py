"""A browser trades a key, or a link that works once, for a token in a cookie. The token ends with its key."""

import secrets
from datetime import timedelta

from fastapi import Request
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from dlmp_app.accounts import keys
from dlmp_app.accounts.access import Caller
from dlmp_app.problems import Refusal
from dlmp_app.store.database import now
from dlmp_app.store.tables import KeyRow, SignInRow

COOKIE = "dlmp_sign_in"
LIFETIME = timedelta(hours=12)


def begin(session: Session, key_id: str, *, is_link: bool = False) -> str:
    """A new token, of which only the hash is stored."""
    token, moment = secrets.token_urlsafe(32), now(session)
    session.execute(delete(SignInRow).where(SignInRow.ends_at <= moment))
    session.add(SignInRow(digest=keys.digest(token), key_id=key_id, is_link=is_link, ends_at=moment + LIFETIME))
    return token


def owner_of(session: Session, token: str, *, is_link: bool = False) -> Caller | None:
    key_id = select(SignInRow.key_id).filter_by(digest=keys.digest(token), is_link=is_link)
    return keys.owner_where(session, KeyRow.id.in_(key_id.where(SignInRow.ends_at > now(session))))


def end(session: Session, token: str) -> bool:
    """Whether it was this call that ended it, so that of two uses of a link only one counts."""
    ending = delete(SignInRow).filter_by(digest=keys.digest(token)).returning(SignInRow.digest)
    return session.scalar(ending) is not None


def token_of(request: Request) -> str:
    """A service at a shorter path of this host may have set the cookie too. Browsers send the longest path's first."""
    cookies = (cookie.strip().partition("=") for cookie in ";".join(request.headers.getlist("cookie")).split(";"))
    return next((value for name, _, value in cookies if name == COOKIE), "")


def require_same_origin(request: Request) -> None:
    """`SameSite` still lets in a site's other hosts and ports. No other origin may set this header, even with CORS."""
    is_foreign = request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
    if is_foreign or (request.method != "GET" and request.headers.get("x-requested-with") != "dlmp"):
        raise Refusal(403, "cross_site", "Only the dashboard's own page may use its cookie. Send a key instead.")
