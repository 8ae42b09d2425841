"""One attempt to deliver one event, as standardwebhooks.com specifies it."""

import asyncio
import hmac
import secrets
import ssl
import time
from base64 import b64decode, b64encode
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import httpx

from dlmp import __version__
from dlmp_app.events.models import Event
from dlmp_app.settings import Settings
from dlmp_app.webhooks import addresses
from dlmp_app.webhooks.addresses import Address, Forbidden

_PREFIX = "whsec_"


class Failure(NamedTuple):
    cause: str
    is_gone: bool = False
    """The receiver wants no more."""
    wait_seconds: int = 0
    """What the receiver has asked for."""


def new_secret() -> str:
    return _PREFIX + b64encode(secrets.token_bytes(32)).decode()


def send(settings: Settings, address: str, secret: str, event: Event) -> Failure | None:
    """The host is resolved once, and the connection goes to an address that was checked. No redirect is followed."""
    url = addresses.parse(address)
    if not (found := addresses.resolve(url)):
        return Failure("The URL's host has no address.")
    body = event.model_dump_json().encode()
    try:
        addresses.check(url.scheme, found, settings.webhook_ranges)
        answer = asyncio.run(_post(url, found, _signed(secret, event.id, body), body, settings.webhook_seconds))
    except Forbidden as error:
        return Failure(f"The URL {error}.")
    except (TimeoutError, httpx.TimeoutException):
        return Failure(f"There was no answer in {settings.webhook_seconds:g} seconds.")
    except httpx.ConnectError as error:
        return Failure(f"Cannot connect: {error}.")
    except (httpx.HTTPError, OSError):
        return Failure("The connection ended without a valid answer.")
    if answer.is_success:
        return None
    wait = answer.headers.get("retry-after", "")[:9]
    cause = f"The answer was {answer.status_code}." + " Redirects are not followed." * answer.is_redirect
    return Failure(cause, answer.status_code == httpx.codes.GONE, int(wait) if wait.isdecimal() else 0)


def _signed(secret: str, id: str, body: bytes) -> dict[str, str]:
    timestamp = str(int(time.time()))
    signature = hmac.digest(b64decode(secret.removeprefix(_PREFIX)), f"{id}.{timestamp}.".encode() + body, "sha256")
    return {
        "webhook-id": id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{b64encode(signature).decode()}",
    }


async def _post(
    url: httpx.URL, found: Sequence[Address], signed: dict[str, str], body: bytes, seconds: float
) -> httpx.Response:
    """It is asynchronous for the sake of one deadline over all: an answer that trickles in would outlast any other."""
    headers = {"Host": url.netloc.decode(), "Content-Type": "application/json", "User-Agent": f"dlmp/{__version__}"}
    client = httpx.AsyncClient(
        headers=headers | signed, verify=_trusted(), trust_env=False, timeout=httpx.Timeout(None, connect=seconds / 2)
    )

    async def post(address: Address) -> httpx.Response:
        pinned, name = url.copy_with(host=str(address)), {"sni_hostname": url.raw_host.decode()}
        async with client.stream("POST", pinned, content=body, extensions=name) as answer:
            return answer  # Its body is never read.

    async with asyncio.timeout(seconds), client:
        for address in found[:-1]:
            try:
                return await post(address)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue
        return await post(found[-1])


@cache
def _trusted() -> ssl.SSLContext:
    """The usual authorities, or those in SSL_CERT_FILE."""
    return httpx.create_ssl_context()
