"""Shows a set of books to one caller, as a page or as a file."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

from fastapi import Response
from sqlalchemy import ColumnElement, Select, false, select

from dlmp_app.accounts.access import Caller
from dlmp_app.http.exports import export
from dlmp_app.http.paging import Pager, every_row
from dlmp_app.markets.storage import settles_against
from dlmp_app.networks import storage as networks
from dlmp_app.settlement.books import NO_BOOKS
from dlmp_app.settlement.models import Payment, Settlement
from dlmp_app.settlement.money import decimal
from dlmp_app.store.database import Database
from dlmp_app.store.tables import BooksRow, MarketRow, PaymentRow, ScheduleRow

Table = type[ScheduleRow] | type[PaymentRow]
_AMOUNTS = {"kwh": float, "kvarh": float, "real_payment": Decimal, "reactive_payment": Decimal, "payment": Decimal}


def show_books(
    caller: Caller, database: Database, pager: Pager, format: str, market: MarketRow, books_id: int | None, **more: Any
) -> Settlement | Response:
    """With no `books_id`, nobody pays anything. `more` are further fields of the page."""
    wanted = PaymentRow.books_id == books_id if books_id else false()
    query = visible(caller, PaymentRow, wanted, "is_agent", *_AMOUNTS)
    if format != "json":
        place = place_columns(database, market)
        lines = (
            (
                caller.id_of(row.account, row.bid_id),
                *(getattr(row, name) for name in place),
                market.currency,
                *(getattr(row, name) for name in _AMOUNTS),
            )
            for row in every_row(database, query, PaymentRow.position)
        )
        words = chain([market.currency], texts(database, caller, PaymentRow, wanted))
        return export(
            format, f"{market.id}-settlement", {"id": str, **place, "currency": str, **_AMOUNTS}, lines, words
        )
    with database.read() as session:
        rows, cursor = pager.fetch(session, query, PaymentRow.position)
        books = session.get_one(BooksRow, books_id) if books_id else BooksRow(stretches=[], totals=NO_BOOKS.totals())
    fields = {"currency": market.currency, "settles_against": settles_against(market), "against": books.stretches}
    fields |= books.totals | more
    if not caller.is_operator:
        own = (bill["total"] for bill in books.totals["accounts"] if caller.sees_account(bill["account"]))
        fields["total"] = next(own, decimal(0))
    items = [Payment(id=caller.id_of(row.account, row.bid_id), **row._mapping) for row in rows]
    return Settlement(items=items, next=cursor, **caller.visible("settlement", fields))


def place_columns(database: Database, market: MarketRow) -> dict[str, type]:
    with database.read() as session:
        return {"bus": str, "phases": str} if networks.find(session, market.network_id).has_phases else {"bus": str}


def visible(caller: Caller, table: Table, wanted: ColumnElement[bool], *columns: str) -> Select[*tuple[Any, ...]]:
    query = select(table.account, table.bid_id, table.bus, table.phases, *(getattr(table, name) for name in columns))
    return query.where(wanted, caller.sees(table))


def texts(database: Database, caller: Caller, table: Table, wanted: ColumnElement[bool]) -> Iterator[str]:
    for row in every_row(database, visible(caller, table, wanted), table.position):
        yield caller.id_of(row.account, row.bid_id) + row.bus
