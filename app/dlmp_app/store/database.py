"""Transactions that behave alike on SQLite and PostgreSQL."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import chain, count, islice
from pathlib import Path
from typing import Any
from zlib import crc32

import orjson
from psycopg import RawCursor
from sqlalchemy import ARRAY, JSON, CursorResult, Executable, FunctionElement, Table, Text, bindparam, select
from sqlalchemy.dialects.postgresql import insert as postgres_insert
from sqlalchemy.dialects.sqlite import insert as sqlite_insert
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session

from dlmp_app.store import clock, postgres, sqlite
from dlmp_app.store.tables import Row, UtcTime

_SCRATCH_BYTES = 2**20
"""A disk with less room than this counts as full."""
_FEW_ROWS = 16
"""Up to so many go in one INSERT, since COPY takes three trips."""


class ClockReading(FunctionElement[datetime]):
    """Lets any statement bring the time back with it. It is null on SQLite, whose clock is this machine's."""

    type, inherit_cache = UtcTime(), True


@compiles(ClockReading)
def _read_clock(_: ClockReading, compiler: Any, **__: Any) -> str:
    return "NULL" if compiler.dialect.name == "sqlite" else "clock_timestamp()"


_CLOCK = select(ClockReading())


class Among(FunctionElement[bool]):
    """Whether a column is among the texts of a parameter. Unlike `in_`, its SQL is the same however many they are."""

    inherit_cache = True

    def __init__(self, column: Any, parameter: str) -> None:
        super().__init__(column, bindparam(parameter, type_=JSON().with_variant(ARRAY(Text), "postgresql")))


@compiles(Among)
def _among(element: Among, compiler: Any, **options: Any) -> str:
    column, texts = (compiler.process(part, **options) for part in element.clauses)
    is_sqlite = compiler.dialect.name == "sqlite"
    return f"{column} IN (SELECT value FROM json_each({texts}))" if is_sqlite else f"{column} = ANY({texts})"


class Database:
    def __init__(self, url: str) -> None:
        self.is_sqlite = url.startswith("sqlite")
        self._backend = sqlite if self.is_sqlite else postgres
        self.url, self.address = self._backend.parse_url(url)
        """`address` is the URL without any secret."""
        self.engine = self._backend.engine(
            self.url,
            pool_size=10,
            max_overflow=32,  # For the server's threads, when many of them wait for locks.
            hide_parameters=True,  # Or an error would carry bids into the log.
            json_serializer=json_text,
            json_deserializer=orjson.loads,
        )
        self._writer = self.engine.execution_options(writes=True)
        self._snapshots = self.engine.execution_options(is_snapshot=True)
        self._statements = self.engine.execution_options(is_one_statement=True)

    @property
    def file(self) -> Path:
        """An SQLite database's."""
        return Path(self.url.database or "")

    @contextmanager
    def read(self) -> Iterator[Session]:
        """A transaction that changes nothing. Its rows stay readable afterwards."""
        with Session(self.engine) as session:
            yield session

    @contextmanager
    def snapshot(self) -> Iterator[Session]:
        """As `read`, but all its queries see the database as it was at the first."""
        with Session(self._snapshots) as session:
            yield session

    def rows(self, query: Executable, **values: Any) -> Sequence[Any]:
        """With no transaction to set their styles, the query may select no time and no float."""
        with self._statements.connect() as connection:
            return connection.execute(query, values).all()

    @contextmanager
    def write(self) -> Iterator[Session]:
        """A transaction that commits unless it raises. Lock an account, a market and its runs in that order."""
        with Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    def check_writable(self) -> None:
        """Raises an outage if the database is read-only or its disk is full. It changes nothing."""
        with self.read() as session:
            self._backend.write_scratch(session.connection(), _SCRATCH_BYTES)

    def create_file(self) -> None:
        """Makes an SQLite database's file, for its owner's eyes only: it will hold sealed bids."""
        self.file.parent.mkdir(parents=True, exist_ok=True)
        if not self.file.exists():
            self.file.touch(mode=0o600)

    def close(self) -> None:
        self.engine.dispose()


def json_text(value: Any) -> str:
    return orjson.dumps(value).decode()


def execute(session: Session, statement: Executable, **values: Any) -> CursorResult[*tuple[Any, ...]]:
    """Past the ORM, which takes longer than the database does. For statements that are built once and run often."""
    session.flush()
    return session.connection().execute(statement, values)


def now(session: Session) -> datetime:
    """The database's clock, so that all machines agree on gate closures and leases."""
    return moment_of(None if _is_sqlite(session) else session.connection().scalar(_CLOCK))


def moment_of(reading: datetime | None) -> datetime:
    """From a `ClockReading`."""
    return (reading or datetime.now(UTC)) + clock.shift()


def take_turn(session: Session, name: str) -> None:
    """Waits for any other transaction that has taken this turn to end. On SQLite, every writer does."""
    if not _is_sqlite(session):
        session.flush()
        session.connection().exec_driver_sql(f"SELECT pg_advisory_xact_lock({crc32(name.encode())})")


def insert_if_absent(session: Session, table: type[Row], **values: Any) -> bool:
    """Whether the row is new. If another transaction is inserting the same one, this waits for its outcome."""
    insert = sqlite_insert(table) if _is_sqlite(session) else postgres_insert(table)
    return (
        session.scalar(insert.values(values).on_conflict_do_nothing().returning(*_table(table).primary_key)) is not None
    )


def insert_many(session: Session, table: type[Row], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Writes rows at the driver's speed: COPY on PostgreSQL, one prepared statement on SQLite."""
    session.flush()
    connection = session.connection()
    target = f"{_table(table).name} ({', '.join(columns)})"
    types = [_table(table).c[name].type for name in columns]
    driver: Any = connection.connection.driver_connection
    if _is_sqlite(session):
        rows = _converted(rows, [kind.bind_processor(connection.dialect) for kind in types])
        driver.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows)
        return
    rows = iter(rows)
    first = list(islice(rows, _FEW_ROWS + 1))
    if len(first) > _FEW_ROWS:
        with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types([kind.compile(connection.dialect).lower() for kind in types])
            for row in chain(first, rows):
                copy.write_row(row)
    elif first:
        places = (f"${number}" for number in count(1))
        values = ", ".join(f"({', '.join(islice(places, len(columns)))})" for _ in first)
        with RawCursor(driver) as cursor:
            cursor.execute(f"INSERT INTO {target} VALUES {values}", list(chain(*first)))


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
