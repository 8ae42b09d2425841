"""Transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import Connection, Table, create_engine, event, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from dlmp_app.store.tables import Row

# Without keepalives, a server that vanishes would leave its clients waiting for hours.
POSTGRES_OPTIONS = {"connect_timeout": 5, "client_encoding": "utf8", "keepalives_idle": 10, "keepalives_interval": 3}
SQLITE_OPTIONS = {"timeout": 60, "check_same_thread": False, "isolation_level": None}


class Database:
    def __init__(self, url: str) -> None:
        self.url = make_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = create_engine(
            self.url,
            connect_args=SQLITE_OPTIONS if self.is_sqlite else POSTGRES_OPTIONS,
            pool_size=10,
            max_overflow=32,  # Enough for each of the server's 40 threads, and the sweeper.
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,  # Or an error would carry bids into the log.
            json_serializer=json_text,
            json_deserializer=orjson.loads,
        )
        event.listen(self.engine, "connect", _set_up_sqlite if self.is_sqlite else _set_up_postgres)
        if self.is_sqlite:
            event.listen(self.engine, "begin", _begin_sqlite)
        self._writer = self.engine.execution_options(writes=True)

    @property
    def address(self) -> str:
        """The URL without any secret."""
        return self.url.set(drivername=self.url.get_backend_name(), query={}).render_as_string(hide_password=True)

    @contextmanager
    def read(self) -> Iterator[Session]:
        """A transaction that changes nothing. Its rows stay readable afterwards."""
        with Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """A transaction that commits unless it raises. Lock an account, a market and its runs in that order."""
        with Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    def create_file(self) -> None:
        """Makes an SQLite database's file, for its owner's eyes only: it will hold sealed bids."""
        path = Path(self.url.database or "")
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)

    def close(self) -> None:
        self.engine.dispose()


def json_text(value: Any) -> str:
    return orjson.dumps(value).decode()


def now(session: Session) -> datetime:
    """The database's clock, so that all machines agree on gate closures and leases."""
    if _is_sqlite(session):
        return datetime.now(UTC)
    return session.execute(select(func.clock_timestamp())).scalar_one().astimezone(UTC)


def insert_if_absent(session: Session, table: type[Row], **values: Any) -> bool:
    """Whether the row is new. If another transaction is inserting the same one, this waits for its outcome."""
    insert = sqlite.insert(table) if _is_sqlite(session) else postgresql.insert(table)
    return (
        session.scalar(insert.values(values).on_conflict_do_nothing().returning(*_table(table).primary_key)) is not None
    )


def insert_many(session: Session, table: type[Row], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Writes rows at the driver's speed: COPY on PostgreSQL, one prepared statement on SQLite."""
    session.flush()
    connection = session.connection()
    target = f"{_table(table).name} ({', '.join(columns)})"
    driver: Any = connection.connection.driver_connection
    if _is_sqlite(session):
        rows = _converted(rows, [_table(table).c[name].type.bind_processor(connection.dialect) for name in columns])
        driver.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows)
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def _converted(rows: Iterable[Sequence[Any]], converters: list[Any]) -> Iterator[Sequence[Any]]:
    needed = [(index, convert) for index, convert in enumerate(converters) if convert]
    for row in rows:
        values = list(row)
        for index, convert in needed:
            values[index] = convert(values[index])
        yield values


def _table(table: type[Row]) -> Table:
    return Row.metadata.tables[table.__tablename__]


def _is_sqlite(session: Session) -> bool:
    return session.get_bind().dialect.name == "sqlite"


def _set_up_sqlite(connection: Any, _record: Any) -> None:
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


def _begin_sqlite(connection: Connection) -> None:
    # SQLite has no row locks. A writer takes the one write lock first, so that what it then reads stays true.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")


def _set_up_postgres(connection: Any, _record: Any) -> None:
    # A frozen process must not keep a market locked.
    connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    connection.execute("SET TIME ZONE 'UTC'")
    connection.commit()
