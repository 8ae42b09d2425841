"""The OAuth 2 client-credentials grant (RFC 6749, section 4.4): an account's name and key for a token."""

from base64 import b64decode
from http import HTTPStatus
from typing import Annotated, Any
from urllib.parse import parse_qsl, unquote_plus

from fastapi import APIRouter, Depends, Request, Response

from dlmp_app.accounts import keys
from dlmp_app.accounts.access import Caller
from dlmp_app.http.bodies import takes
from dlmp_app.http.service import Running, Service
from dlmp_app.openadr import PREFIX, tokens
from dlmp_app.openadr.errors import refuses
from dlmp_app.openadr.models import OpenAdrAuthServer, OpenAdrCredentials, OpenAdrToken, OpenAdrTokenProblem
from dlmp_app.problems import Refusal

_FORM = "application/x-www-form-urlencoded"
_SCOPES = ("read_all", "read_targets", "read_ven_objects")
_LONGEST_FORM = 16_384

router = APIRouter(prefix=f"{PREFIX}/auth", tags=["openadr"])


class _GrantError(Exception):
    def __init__(self, error: str, description: str) -> None:
        self.error, self.description = error, description

    def response(self) -> Response:
        status = HTTPStatus.UNAUTHORIZED if self.error == "invalid_client" else HTTPStatus.BAD_REQUEST
        problem = OpenAdrTokenProblem(
            type="about:blank",
            title=status.phrase,
            status=status,
            code=self.error,
            detail=self.description,
            error=self.error,
            error_description=self.description,
        )
        challenge = {"WWW-Authenticate": 'Basic realm="dlmp"'} if status == HTTPStatus.UNAUTHORIZED else None
        return Response(problem.model_dump_json(), status, challenge, "application/json")


async def _short_body(request: Request) -> bytes:
    """Anyone may post here, so no more is read than a grant can need."""
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > _LONGEST_FORM:
            raise Refusal(413, "too_large", f"A grant takes {_LONGEST_FORM:,} bytes at most.")
    return body


def _takes_form() -> dict[str, Any]:
    extra = takes(OpenAdrCredentials)
    content = extra["requestBody"]["content"]
    content[_FORM] = content.pop("application/json")
    return extra


@router.get("/server")
async def get_auth_server(request: Request) -> OpenAdrAuthServer:
    """Where to fetch a token. Needs no key."""
    return OpenAdrAuthServer(tokenURL=str(request.url_for("create_token")))


@router.post(
    "/token",
    response_model=OpenAdrToken,
    openapi_extra=_takes_form(),
    responses=refuses(400, 401, model=OpenAdrTokenProblem),
)
def create_token(service: Running, request: Request, body: Annotated[bytes, Depends(_short_body)]) -> Response:
    """Trades an account's name and key for a token that reads the programs and events."""
    try:
        form = _form(body)
        caller = _client(service, form, request.headers.get("authorization", ""))
        scope = _granted(form.get("scope", "").replace(",", " ").split(), tokens.reads_all(service, caller))
    except _GrantError as error:
        return error.response()
    request.state.account = caller.account
    seconds = service.settings.token_seconds
    token = OpenAdrToken(
        access_token=tokens.issue(service, caller), token_type="Bearer", expires_in=seconds, scope=scope
    )
    headers = {"Cache-Control": "no-store", "Pragma": "no-cache"}
    return Response(token.model_dump_json(), headers=headers, media_type="application/json")


def _form(body: bytes) -> dict[str, str]:
    fields = parse_qsl(body.decode(errors="replace").strip())
    form = dict(fields)
    if len(form) < len(fields):
        raise _GrantError("invalid_request", "A field is given twice.")
    if "grant_type" not in form:
        raise _GrantError("invalid_request", f"Send grant_type=client_credentials, in a body of type {_FORM}.")
    if form["grant_type"] != "client_credentials":
        raise _GrantError("unsupported_grant_type", "The only grant_type is client_credentials.")
    return form


def _client(service: Service, form: dict[str, str], authorization: str) -> Caller:
    name, key = _basic(authorization) or (form.get("client_id"), form.get("client_secret"))
    if not name or not key:
        raise _GrantError("invalid_request", "Send the account's name as client_id and its key as client_secret.")
    caller = keys.owner_of(service.database, key)
    # The RFC has a name form-encoded inside HTTP Basic, and many clients leave it plain.
    if caller is None or caller.account not in (name, unquote_plus(name)):
        raise _GrantError("invalid_client", "The client_secret is not a key in force of the account in client_id.")
    service.rate_limiter.admit(caller.key_id)
    return caller


def _basic(authorization: str) -> tuple[str, str] | None:
    scheme, _, encoded = authorization.partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        name, _, key = b64decode(encoded).decode().rpartition(":")
    except ValueError:
        raise _GrantError("invalid_request", "The Basic credentials are not UTF-8 text in base64.") from None
    return name, key


def _granted(asked: list[str], reads_all: bool) -> str:
    offered = [scope for scope in _SCOPES if reads_all or scope != "read_all"]
    granted = [scope for scope in offered if scope in asked or not asked]
    if not granted:
        raise _GrantError("invalid_scope", f"This server is read-only. Your scopes are {', '.join(offered)}.")
    return " ".join(granted)
