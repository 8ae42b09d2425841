"""Writes a result's schedules and books, and reads its positions back."""

from operator import add

import numpy as np
import orjson
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.schema.result import AgentResult, BidResult, Result
from dlmp_app.markets import state
from dlmp_app.markets.links import Stretch
from dlmp_app.settlement.books import Books
from dlmp_app.settlement.money import decimal
from dlmp_app.settlement.positions import Holding, Holdings, schedules_of
from dlmp_app.store.database import insert_many, json_text
from dlmp_app.store.tables import BooksRow, PaymentRow, RunRow, ScheduleRow

_PLACE = ("position", *Holding._fields)
_STORED_APART = {"id", "agent", "bus", "phases"}


def add_schedules(session: Session, result_id: int, holders: list[Holding], result: Result, published: Result) -> None:
    """`published` is the result at capped prices."""
    listed = zip(holders, schedules_of(result), schedules_of(published), strict=True)
    rows = (
        (result_id, position, *holder, _document(true), None if cut is true else cut.payment)
        for position, (holder, true, cut) in enumerate(listed)
    )
    insert_many(session, ScheduleRow, ("result_id", *_PLACE, "document", "capped_payment"), rows)


def _document(schedule: BidResult | AgentResult) -> str:
    """Not by Pydantic, which calls back into Python for each optional field."""
    return json_text({name: it for name, it in vars(schedule).items() if it is not None and name not in _STORED_APART})


def add_books(session: Session, result_id: int | None, stretches: list[Stretch], books: Books) -> BooksRow:
    row = BooksRow(result_id=result_id, stretches=stretches, totals=books.totals())
    session.add(row)
    session.flush()
    texts = (map(decimal, amounts) for amounts in (books.real, books.reactive, map(add, books.real, books.reactive)))
    columns = zip(books.holders, books.kwh, books.kvarh, *texts, strict=True)
    lines = ((row.id, position, *holder, *figures) for position, (holder, *figures) in enumerate(columns))
    amounts = ("kwh", "kvarh", "real_payment", "reactive_payment", "payment")
    insert_many(session, PaymentRow, ("books_id", *_PLACE, *amounts), lines)
    return row


def read_holdings(session: Session, run_id: str, account: str | None = None) -> Holdings:
    """Those of one account, or by default of all."""
    run = session.get_one(RunRow, run_id)
    horizon = state.horizon_of(state.find(session, run.market_id))
    query = select(ScheduleRow.document, *(getattr(ScheduleRow, name) for name in Holding._fields))
    query = query.filter_by(account=account) if account else query
    rows = session.execute(query.filter_by(result_id=run.result_id).order_by(ScheduleRow.position)).all()
    power = np.empty((2, len(rows), horizon.periods))
    for index, row in enumerate(rows):
        schedule = orjson.loads(row.document)
        power[:, index] = schedule["kw"], schedule["kvar"]
    return Holdings(horizon, [Holding(*row[1:]) for row in rows], power)
