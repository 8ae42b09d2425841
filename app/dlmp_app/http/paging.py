"""Lists come in pages. A cursor holds the sort key of the last item, so that any page is as quick as the first."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

import orjson
from fastapi import Depends, Query, Response
from pydantic import Field
from sqlalchemy import BigInteger, Integer, Select, literal, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from dlmp_app.http.models import Answer
from dlmp_app.problems import invalid
from dlmp_app.store.database import Database
from dlmp_app.store.documents import json_list
from dlmp_app.store.tables import UtcTime

ROWS_AT_ONCE = 10_000

Item = TypeVar("Item")
Key = InstrumentedAttribute[Any]


class Page(Answer, Generic[Item]):
    # A generic model's subclasses do not inherit descriptions from docstrings.
    items: list[Item] = Field(description="This page's part of the list.")
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


@dataclass(frozen=True)
class Pager:
    limit: int = 1000
    cursor: str | None = None

    def fetch(
        self, session: Session, query: Select[*tuple[Any, ...]], *keys: Key, descending: bool = False
    ) -> tuple[Sequence[Any], str | None]:
        """One page of rows in the order of `keys`, and the next cursor. Each row ends with its keys."""
        if self.cursor:
            last = tuple_(*(literal(value, _wide(key)) for key, value in zip(keys, self.last(*keys), strict=True)))
            query = query.where(tuple_(*keys) < last if descending else tuple_(*keys) > last)
        query = query.add_columns(*(key.label(None) for key in keys))
        query = query.order_by(*(key.desc() if descending else key for key in keys))
        rows = session.execute(query.limit(self.limit + 1)).all()
        if len(rows) <= self.limit:
            return rows, None
        return rows[: self.limit], cursor_after(*rows[self.limit - 1][-len(keys) :])

    def last(self, *keys: Key) -> list[Any]:
        """The values in the cursor, each checked against its column's type."""
        try:
            values = orjson.loads(urlsafe_b64decode(f"{self.cursor}=="))
            return [_checked(key, value) for key, value in zip(keys, values, strict=True)]
        except (ValueError, TypeError, OverflowError):
            raise invalid("/query/cursor", "is not a cursor of this list. Pass a page's `next` as it is.") from None


def cursor_after(*values: Any) -> str:
    return urlsafe_b64encode(orjson.dumps(values)).decode().rstrip("=")


def every_row(
    database: Database, query: Select[*tuple[Any, ...]], *keys: Key, at_once: int = ROWS_AT_ONCE
) -> Iterator[Any]:
    """All the rows of a list that no longer changes. No transaction stays open while a slow client reads."""
    pager = Pager(at_once)
    while True:
        with database.read() as session:
            rows, cursor = pager.fetch(session, query, *keys)
        yield from rows
        if cursor is None:
            return
        pager = Pager(at_once, cursor)


def _checked(key: Key, value: Any) -> Any:
    if isinstance(key.type, UtcTime):
        moment = datetime.fromisoformat(value).astimezone(UTC)
        if 1800 < moment.year < 4000:
            return moment
    elif isinstance(key.type, Integer):
        if type(value) is int and 0 <= value < 2**63:
            return value
    elif type(value) is str and "\0" not in value:
        return value
    raise ValueError(value)


def _wide(key: Key) -> Any:
    return BigInteger if isinstance(key.type, Integer) else key.type


def page_of_documents(documents: Iterable[str], cursor: str | None, more: bytes = b"") -> Response:
    """A page whose items are JSON already, as are any `more` fields."""
    body = b'{"items":%b,"next":%b%b}' % (b"".join(json_list(documents)), orjson.dumps(cursor), more)
    return Response(body, media_type="application/json")


async def _pager(
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most items on a page.")] = 1000,
    cursor: Annotated[str | None, Query(description="The `next` of the page before.")] = None,
) -> Pager:
    return Pager(limit, cursor)


Paging = Annotated[Pager, Depends(_pager)]
Order = Annotated[Literal["oldest", "newest"], Query(description="Which come first.")]
