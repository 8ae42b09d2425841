"""Connects to PostgreSQL without relying on its defaults, or on a session that outlasts a transaction.

A pooler such as PgBouncer may give each transaction another session, and refuses settings in the startup packet.
"""

import math
import re
import selectors
import sys
import time
from typing import Any
from urllib.parse import unquote

import orjson
import psycopg
from psycopg.adapt import PyFormat
from psycopg.types.json import Json, set_json_dumps
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.pool import ConnectionPoolEntry

from dlmp.errors import Fault, InputError

_UNLESS_IN_THE_URL = {
    "connect_timeout": "5",  # For each host.
    # A server that vanishes would leave its clients waiting: for hours if idle, and for minutes if sending.
    "keepalives_idle": "10",
    "keepalives_interval": "3",
    "tcp_user_timeout": "40000",
}
_IN_EACH_TRANSACTION = {
    "idle_in_transaction_session_timeout": "60s",  # A frozen process must not keep a market locked.
    "TimeZone": "UTC",
    # The only styles that the driver reads.
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",  # Below 1, numbers come back rounded.
}
_SET_UP = "; ".join(f"SET LOCAL {name} = '{value}'" for name, value in _IN_EACH_TRANSACTION.items())
_TRUSTED_SECONDS = 0.5

_URL = re.compile(r"(?P<start>[\w+]+://(?:[^:/]*(?::[^@]*)?@)?)(?P<hosts>[^/?]*)(?P<end>.*)", re.DOTALL)
_HOST = re.compile(r"(?:\[(?P<ipv6>[^\]@]+)\]|(?P<name>[^:@\[\]]*))(?::(?P<port>[0-9]*))?")


def parse_url(url: str) -> tuple[URL, str]:
    """The URL, and how to show it. SQLAlchemy reads libpq's `HOST:PORT,HOST:PORT` only from the query."""
    parts = _URL.fullmatch(url)
    assert parts
    entries = parts["hosts"].split(",")
    hosts = [host for entry in entries if (host := _HOST.fullmatch(entry))]
    if len(hosts) < len(entries):
        raise _bad("should name its servers as HOST:PORT,HOST:PORT. In a password, write @ as %40.")
    parsed = make_url(parts["start"] + parts["end"]).set(drivername="postgresql+psycopg")
    shown = parsed.set(drivername="postgresql", host="HOSTS", query={}).render_as_string(hide_password=True)
    names = ",".join(unquote(host["ipv6"] or host["name"]) for host in hosts)
    ports = [host["port"] or "" for host in hosts]
    if len(hosts) == 1:
        parsed = parsed.set(host=names or None, port=int(ports[0]) if ports[0] else None)
    else:
        parsed = parsed.set(query={"host": names, **({"port": ",".join(ports)} if any(ports) else {}), **parsed.query})
    return parsed, shown.replace("HOSTS", parts["hosts"])


def engine(url: URL, **options: Any) -> Engine:
    defaults = dict(_UNLESS_IN_THE_URL)
    if "," in ",".join(url.normalized_query.get("host", ())):
        defaults["target_session_attrs"] = "read-write"  # Or the first host would do, even if it is a standby.
    try:
        made = create_engine(
            url.set(query={**defaults, **url.query}),
            # `_begin` starts each transaction, in the same message as its settings.
            connect_args={"client_encoding": "utf8", "prepare_threshold": None, "autocommit": True},
            **options,
        )
    except exc.ArgumentError as error:
        raise _bad(f"{error}.") from None
    event.listen(made, "connect", _write_mappings_as_json)
    event.listen(made, "checkin", _note_time)
    event.listen(made, "checkout", _check)
    event.listen(made, "begin", _begin)
    event.listen(made, "handle_error", _reconnect_if_read_only)
    return made


def write_scratch(connection: Connection, size: int) -> None:
    """Raises unless the server takes writes, and has room for this many bytes where the tables are.

    A function's rows spill to a temporary file, which needs no right, and leaves nothing in the tables or the WAL.
    """
    if connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on":
        connection.invalidate()  # Another host may have taken over.
        raise psycopg.OperationalError("the server is read-only")
    connection.exec_driver_sql("SET LOCAL work_mem = '64kB'; SET LOCAL temp_tablespaces = ''")
    try:
        connection.exec_driver_sql(f"SELECT count(*) FROM unnest(array_fill(repeat('x', 8192), ARRAY[{size // 8192}]))")
    except exc.OperationalError as error:
        if not isinstance(error.orig, psycopg.errors.ConfigurationLimitExceeded):  # `temp_file_limit` is not the disk.
            raise


def _write_mappings_as_json(connection: psycopg.Connection, _: Any) -> None:
    """For rows that are written past SQLAlchemy."""
    set_json_dumps(orjson.dumps, connection)
    connection.adapters.register_dumper(dict, connection.adapters.get_dumper(Json, PyFormat.TEXT))


def _note_time(_: Any, entry: ConnectionPoolEntry) -> None:
    entry.info["last_used"] = time.monotonic()


def _check(connection: psycopg.Connection, entry: ConnectionPoolEntry, _: Any) -> None:
    """Has the pool replace a broken connection. One that has just worked and has heard nothing since is sound."""
    with selectors.SelectSelector() if sys.platform == "win32" else selectors.PollSelector() as selector:
        try:
            selector.register(connection.fileno(), selectors.EVENT_READ)
            if time.monotonic() - entry.info.get("last_used", -math.inf) > _TRUSTED_SECONDS or selector.select(0):
                connection.execute("")
        except psycopg.Error as error:
            raise exc.InvalidatePoolError from error


def _begin(connection: Connection) -> None:
    options = connection.get_execution_options()
    if not options.get("is_one_statement"):
        # What is read after waiting for a lock must be what its holder wrote.
        level = "REPEATABLE READ" if options.get("is_snapshot") else "READ COMMITTED"
        connection.exec_driver_sql(f"BEGIN ISOLATION LEVEL {level}; {_SET_UP}")


def _reconnect_if_read_only(context: ExceptionContext) -> Exception | None:
    """A server that has stopped taking writes is an outage, and another host may have taken over."""
    if not isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        return None
    context.is_disconnect = True
    return exc.OperationalError(None, None, context.original_exception)


def _bad(detail: str) -> InputError:
    return InputError([Fault("DLMP_DATABASE_URL", detail)])
