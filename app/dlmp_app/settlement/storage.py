"""Writes a result's schedules and payments."""

from sqlalchemy.orm import Session

from dlmp.schema.case import Case
from dlmp.schema.result import Result
from dlmp_app.settlement.books import Books
from dlmp_app.settlement.positions import Holding, holdings
from dlmp_app.store.database import insert_many
from dlmp_app.store.tables import PaymentRow, ResultRow, ScheduleRow

_PLACE = ("result_id", "position", *Holding._fields)
_STORED_APART = {"id", "agent", "bus"}


def add_schedules(session: Session, result_id: int, case: Case, result: Result) -> None:
    rows = (
        (result_id, position, *holder, schedule.model_dump_json(exclude=_STORED_APART))
        for position, (holder, schedule) in enumerate(holdings(case, result))
    )
    insert_many(session, ScheduleRow, (*_PLACE, "document"), rows)


def add_books(session: Session, result: ResultRow, books: Books) -> None:
    result.books = books.totals()
    rows = (
        (result.id, position, *line.holder, line.kwh, line.kvarh, *line.charge.texts())
        for position, line in enumerate(books.lines)
    )
    insert_many(session, PaymentRow, (*_PLACE, "kwh", "kvarh", "real_payment", "reactive_payment", "payment"), rows)
