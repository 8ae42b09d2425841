"""Connects to SQLite so that its transactions behave like PostgreSQL's."""

import sqlite3
import time
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url

from dlmp.errors import InputError

_FIRST_WITH_RETURNING = (3, 35)


def parse_url(url: str) -> tuple[URL, str]:
    """The URL, and how to show it."""
    return make_url(url), url.partition("?")[0]


def engine(url: URL, **options: Any) -> Engine:
    if sqlite3.sqlite_version_info < _FIRST_WITH_RETURNING:
        found, needed = (".".join(map(str, each)) for each in (sqlite3.sqlite_version_info, _FIRST_WITH_RETURNING))
        raise InputError(
            f"This Python has SQLite {found}, and dlmp needs {needed} or later. "
            "Use a Python with a newer one, or set DLMP_DATABASE_URL to a PostgreSQL database."
        )
    connect_args = {"timeout": 60, "check_same_thread": False, "isolation_level": None}
    made = create_engine(url, connect_args=connect_args, **options)
    event.listen(made, "connect", _set_up)
    event.listen(made, "begin", _begin)
    return made


def write_scratch(connection: Connection, size: int) -> None:
    """Raises unless this many bytes fit beside the database. Unlike a write to it, this waits for no lock."""
    try:
        with TemporaryFile(dir=Path(connection.engine.url.database or "").resolve().parent) as scratch:
            scratch.write(bytes(size))
    except OSError as error:
        raise sqlite3.OperationalError(error.strerror) from None


def _set_up(connection: Any, _record: Any) -> None:
    # When processes open a new file at once, SQLite fails this switch rather than wait.
    for tries_left in reversed(range(100)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if not tries_left or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            time.sleep(0.05)
    for pragma in ("synchronous = FULL", "foreign_keys = ON", f"journal_size_limit = {64 * 2**20}"):
        connection.execute(f"PRAGMA {pragma}")


def _begin(connection: Connection) -> None:
    # SQLite has no row locks. A writer takes the one write lock first, so that what it then reads stays true.
    options = connection.get_execution_options()
    if not options.get("is_one_statement"):
        connection.exec_driver_sql("BEGIN IMMEDIATE" if options.get("writes") else "BEGIN")
