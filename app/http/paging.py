"""Lists come in pages. A cursor holds the sort key of the last item, so that any page is as quick as the first."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, TypeVar

import orjson
from fastapi import Depends, Query, Response
from sqlalchemy import BigInteger, Integer, Select, literal, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.http.models import Answer
from app.problems import invalid
from app.store.documents import json_list
from app.store.tables import UtcTime

Item = TypeVar("Item")
Key = InstrumentedAttribute[Any]


class Page(Answer, Generic[Item]):
    items: list[Item]
    """This page's part of the list."""
    next: str | None
    """The `cursor` of the next page; null on the last."""


@dataclass(frozen=True)
class Pager:
    limit: int = 1000
    cursor: str | None = None

    def fetch(
        self, session: Session, query: Select[*tuple[Any, ...]], *keys: Key, descending: bool = False
    ) -> tuple[Sequence[Any], str | None]:
        """One page of rows in the order of `keys`, and the next cursor. Each row ends with its keys."""
        if self.cursor:
            last = tuple_(*self._last(keys))
            query = query.where(tuple_(*keys) < last if descending else tuple_(*keys) > last)
        query = query.add_columns(*(key.label(None) for key in keys))
        query = query.order_by(*(key.desc() if descending else key for key in keys))
        rows = session.execute(query.limit(self.limit + 1)).all()
        if len(rows) <= self.limit:
            return rows, None
        cursor = urlsafe_b64encode(orjson.dumps(list(rows[self.limit - 1][-len(keys) :])))
        return rows[: self.limit], cursor.decode().rstrip("=")

    def _last(self, keys: Sequence[Key]) -> list[Any]:
        try:
            values = orjson.loads(urlsafe_b64decode(f"{self.cursor}=="))
            return [_bound(key, value) for key, value in zip(keys, values, strict=True)]
        except (ValueError, TypeError, OverflowError):
            raise invalid("/query/cursor", "is not a cursor of this list. Pass a page's `next` as it is.") from None


def _bound(key: Key, value: Any) -> Any:
    if isinstance(key.type, UtcTime):
        return literal(datetime.fromisoformat(value).astimezone(UTC), key.type)
    if isinstance(key.type, Integer):
        if type(value) is int and 0 <= value < 2**63:
            return literal(value, BigInteger)
    elif type(value) is str and "\0" not in value:
        return literal(value, key.type)
    raise ValueError(value)


def page_of_documents(documents: Iterable[str], cursor: str | None) -> Response:
    """A page whose items are JSON already."""
    body = b'{"items":%b,"next":%b}' % (b"".join(json_list(documents)), orjson.dumps(cursor))
    return Response(body, media_type="application/json")


async def _pager(
    limit: Annotated[int, Query(ge=1, le=100_000, description="The most items on a page.")] = 1000,
    cursor: Annotated[str | None, Query(description="The `next` of the page before.")] = None,
) -> Pager:
    return Pager(limit, cursor)


Paging = Annotated[Pager, Depends(_pager)]
