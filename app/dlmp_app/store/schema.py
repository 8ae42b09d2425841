"""Brings a database to this release's schema, and refuses one that has another."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import psycopg
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, func, select

from dlmp.errors import InputError
from dlmp_app.store.database import Database

OUTAGES = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    sqlite3.OperationalError,
)
"""What a database raises when it is down, busy or full. Bulk writes raise the drivers' own errors."""

_MIGRATION_LOCK = int.from_bytes(b"dlmp")


def open_database(url: str) -> Database:
    """A database that is ready for use. SQLite is migrated; PostgreSQL must have been."""
    database = Database(url)
    if database.is_sqlite:
        migrate(database)
    with explained(database):
        check(database)
    return database


def migrate(database: Database) -> None:
    """Applies the missing migrations in one transaction. Safe to run from several processes at once."""
    with explained(database):
        if database.is_sqlite:
            database.create_file()
        with database.read() as session:
            if _revision(session.connection()) == _revisions()[0]:
                return
        with database.write() as session:
            if not database.is_sqlite:
                session.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            _revision(session.connection())
            command.upgrade(alembic_config(session.connection()), "head")


def check(database: Database) -> None:
    with database.read() as session:
        if _revision(session.connection()) != _revisions()[0]:
            raise InputError("The database's schema is missing or out of date. Run `dlmp migrate`.")


def alembic_config(connection: Connection | None = None) -> Config:
    # A wheel carries the migrations beside this file; a checkout has them at its root.
    here = Path(__file__).parent
    folder = here / "migrations" if (here / "migrations").is_dir() else here.parents[2] / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def cause_of(error: Exception) -> str:
    """The driver's own words, without the statement."""
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()]


def _revision(connection: Connection) -> str | None:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in _revisions():
        raise InputError(
            f"The database's schema ({revision}) is newer than this release's ({_revisions()[0]}). Upgrade dlmp."
        )
    return revision


@contextmanager
def explained(database: Database) -> Iterator[None]:
    """For commands: a database that fails is bad input, not a crash."""
    try:
        yield
    except (*OUTAGES, exc.DatabaseError, OSError) as error:
        raise InputError(f"Cannot use the database {database.address} (DLMP_DATABASE_URL): {cause_of(error)}") from None
