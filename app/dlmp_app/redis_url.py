"""Reads the broker's URL once for every client.

Left to themselves, redis-py and Celery accept different options, and Celery checks no certificate.
"""

import inspect
import math
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from redis.connection import SSLConnection, parse_url

from dlmp.errors import Fault, InputError, suggestion

SOCKET_OPTIONS = (
    "client_name",
    "health_check_interval",
    "max_connections",
    "retry_on_timeout",
    "socket_connect_timeout",
    "socket_keepalive",
    "socket_timeout",
)
"""Those that redis-py and Celery's transport both take."""
TLS_OPTIONS = tuple(name for name in inspect.signature(SSLConnection).parameters if name.startswith("ssl_"))

_ADDRESS = ("host", "port", "db", "username", "password")
_TIMEOUTS = {"socket_connect_timeout": 2.0, "socket_timeout": 2.0}
_TLS_PATHS = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_VERIFY_MODES = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}


class RedisUrl:
    """`bare` is the URL with no options. Those are in `socket`, and for `rediss://` in `tls`."""

    def __init__(self, url: str) -> None:
        given = _parse(url)
        is_tls = given.pop("connection_class", None) is SSLConnection
        for name in given:
            if name in TLS_OPTIONS and not is_tls:
                raise _bad(f"{name} needs a URL that starts with rediss://.")
            if name not in (known := (*_ADDRESS, *SOCKET_OPTIONS, *TLS_OPTIONS)):
                raise _bad(f'has the unknown option "{name}".{suggestion(name, known)}')
        self.bare = _bare("rediss" if is_tls else "redis", **{name: given[name] for name in _ADDRESS if name in given})
        self.socket: dict[str, Any] = _TIMEOUTS | {name: given[name] for name in SOCKET_OPTIONS if name in given}
        self.tls = _tls({name: given[name] for name in TLS_OPTIONS if name in given}) if is_tls else {}
        for name in _TIMEOUTS:
            if not 0 < self.socket[name] < math.inf:
                raise _bad(f"{name} should be a number of seconds above 0.")


def _parse(url: str) -> dict[str, Any]:
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:  # Its own words may quote a password.
        raise _bad("has a bad host or port. In a password, write / as %2F, ? as %3F and # as %23.") from None
    if (number := parts.path.strip("/")) and not number.isdecimal():
        raise _bad("should have a database's number after the host, as in redis://HOST:PORT/0.")
    try:
        return parse_url(url)
    except ValueError as error:
        raise _bad(str(error)) from None


def _bare(
    scheme: str, host: str = "localhost", port: int = 6379, db: int = 0, username: str = "", password: str = ""
) -> str:
    login = f"{quote(username, safe='')}:{quote(password, safe='')}@" if username or password else ""
    return f"{scheme}://{login}{f'[{host}]' if ':' in host else host}:{port}/{db}"


def _tls(given: dict[str, Any]) -> dict[str, Any]:
    # Celery's manual writes `CERT_REQUIRED`, and redis-py's `required`.
    mode = _VERIFY_MODES.get(given.get("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    if mode is None:
        raise _bad("ssl_cert_reqs should be required, optional or none.")
    for name in _TLS_PATHS:
        if name in given and not Path(given[name]).exists():
            raise _bad(f"{name} names {given[name]}, which does not exist.")
    checks_name = mode != ssl.CERT_NONE and given.get("ssl_check_hostname", True)
    return given | {"ssl_cert_reqs": mode, "ssl_check_hostname": checks_name}


def _bad(detail: str) -> InputError:
    return InputError([Fault("DLMP_BROKER_URL", detail)])
