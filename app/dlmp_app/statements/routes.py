"""Statements."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.errors import listing
from dlmp_app.accounts import keys
from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.accounts.idempotency import Once
from dlmp_app.http.bodies import Body, parse, takes
from dlmp_app.http.exports import JsonOrCsv, also_as, export
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Order, Paging
from dlmp_app.http.queries import Moment
from dlmp_app.http.service import Db
from dlmp_app.problems import conflict, found, invalid
from dlmp_app.settlement.money import decimal
from dlmp_app.statements import billing
from dlmp_app.statements.billing import Line
from dlmp_app.statements.lines import Item, Span
from dlmp_app.statements.models import (
    Adjustment,
    NewStatements,
    Statement,
    StatementItem,
    StatementPage,
    StatementPreview,
)
from dlmp_app.store.tables import BillingRow, StatementLineRow, StatementRow

router = APIRouter(prefix="/v1/statements", tags=["statements"])

LONGEST = timedelta(days=400)
_COLUMNS = {"id": str, "kind": str, "from": datetime, "to": datetime, "currency": str}
_NUMBERS = {"scheduled_kwh": float, "metered_kwh": float, "unmetered_periods": int}
_NUMBERS |= dict.fromkeys(("market_payment", "deviation_payment", "payment"), Decimal)


@router.get("/preview", response_model=StatementPreview, responses=also_as("csv") | refuses(404))
def preview_statement(
    caller: Anyone,
    database: Db,
    start: Annotated[Moment, Query(alias="from", description="When the time begins.")],
    end: Annotated[Moment, Query(alias="to", description="When it ends.")],
    account: Annotated[str | None, Query(description="Whose; by default, all that you can see.")] = None,
    currency: Annotated[str | None, Query(description="Needed if markets of several currencies are in it.")] = None,
    adjustments: Annotated[bool, Query(description="Whether to add those that the next statement will have.")] = True,
    format: JsonOrCsv = "json",
) -> Any:
    """What a statement for this time would hold now. Time that is already billed is shown as it stands, unadjusted."""
    span = _span(start, end, "/query")
    with database.snapshot() as session:
        if account:
            keys.find_account(session, found(account if caller.sees_account(account) else None, "account", account))
        whose = account or (None if caller.is_operator else caller.account)
        lines = billing.draft(session, span, whose, adjust=adjustments and not billing.billed_in(session, span)).lines
    lines = [line for line in lines if currency in (None, line.item.currency)]
    currencies = sorted({line.item.currency for line in lines})
    if len(currencies) > 1:
        raise invalid("/query/currency", f"this time has amounts in {listing(currencies)}. Name one.")
    preview = StatementPreview(
        **_contents(caller, lines), start=start, end=end, currency=min(currencies, default=currency)
    )
    return preview if format == "json" else _as_csv("statement-preview", preview)


@router.post("", status_code=201, openapi_extra=takes(NewStatements), responses=refuses(409))
def issue_statements(caller: Operator, database: Db, once: Once, body: Body) -> StatementPage:
    """Bills some time, and what has changed in time that was billed before. Each account with a line gets one."""
    new = parse(NewStatements, body)
    if new.adjustments_only and (new.start or new.end):
        raise invalid("/adjustments_only", "`adjustments_only` takes no `from` and no `to`.")
    span = None if new.adjustments_only else _span(new.start, new.end, "")
    with database.snapshot() as session:
        billed = span and billing.billed_in(session, span)
        drafted = None if billed else billing.draft(session, span)

    def issue(session: Session) -> StatementPage:
        if drafted is None:
            assert billed and billed.starts_at and billed.ends_at
            times = f"from {billed.starts_at.isoformat()} to {billed.ends_at.isoformat()}"
            raise conflict(
                "already_billed", f"The time {times} is billed. What changes in it goes on the next statement."
            )
        return StatementPage(items=_describe(session, caller, billing.issue(session, caller, drafted)), next=None)

    return once(StatementPage, issue)


@router.get("")
def list_statements(
    caller: Anyone,
    database: Db,
    pager: Paging,
    account: Annotated[str | None, Query(description="Only this account's.")] = None,
    order: Order = "oldest",
) -> StatementPage:
    """Your statements. An operator sees everyone's."""
    query = select(StatementRow).where(caller.sees(StatementRow)).filter_by(**{"account": account} if account else {})
    with database.read() as session:
        rows, cursor = pager.fetch(session, query, StatementRow.number, descending=order == "newest")
        return StatementPage(items=_describe(session, caller, [row[0] for row in rows]), next=cursor)


@router.get("/{statement_id}", response_model=Statement, responses=also_as("csv"))
def get_statement(caller: Anyone, database: Db, statement_id: str, format: JsonOrCsv = "json") -> Any:
    """One statement, as it was issued."""
    with database.read() as session:
        row = session.scalar(select(StatementRow).where(StatementRow.id == statement_id, caller.sees(StatementRow)))
        [statement] = _describe(session, caller, [found(row, "statement", statement_id)])
    return statement if format == "json" else _as_csv(f"statement-{statement.number}", statement)


def _span(start: datetime | None, end: datetime | None, at: str) -> Span:
    if start is None or end is None:
        raise invalid(f"{at}/to" if start else f"{at}/from", "is missing. Give both `from` and `to`.")
    if not timedelta() < end - start <= LONGEST:
        raise invalid(f"{at}/to", f"`to` should be after `from`, by at most {LONGEST.days} days.")
    return Span(start.astimezone(UTC), end.astimezone(UTC))


def _describe(session: Session, caller: Caller, statements: Sequence[StatementRow]) -> list[Statement]:
    billings = {row.id: row for row in session.scalars(select(BillingRow))}
    described = []
    for it in statements:
        rows = session.scalars(
            select(StatementLineRow).filter_by(statement_id=it.id).order_by(StatementLineRow.position)
        )
        lines = [
            Line(
                Item(it.account, it.currency, row.item_id, row.is_agent),
                billing.amounts_of(row),
                None if row.billing_id == it.billing_id else billings[row.billing_id],
            )
            for row in rows
        ]
        own = billings[it.billing_id]
        fields = {name: getattr(it, name) for name in ("id", "number", "account", "currency")}
        fields |= {"start": own.starts_at, "end": own.ends_at, "issued_at": own.issued_at}
        described.append(Statement(**fields, **_contents(caller, lines)))
    return described


def _contents(caller: Caller, lines: Sequence[Line]) -> dict[str, Any]:
    items, adjustments = [], []
    for item, amounts, adjusts in lines:
        fields = vars(amounts) | {"id": caller.id_of(item.account, item.id), "is_agent": item.is_agent}
        fields |= {name: decimal(getattr(amounts, name)) for name in _NUMBERS if name.endswith("payment")}
        if adjusts:
            adjustments.append(Adjustment(**fields, start=adjusts.starts_at, end=adjusts.ends_at))
        else:
            items.append(StatementItem(**fields))
    return {"items": items, "adjustments": adjustments, "total": decimal(sum(line.amounts.payment for line in lines))}


def _as_csv(name: str, statement: StatementPreview) -> Response:
    lines = [(item, "item", statement.start, statement.end) for item in statement.items]
    lines += [(item, "adjustment", item.start, item.end) for item in statement.adjustments]
    rows = [
        (item.id, *rest, statement.currency, *(getattr(item, number) for number in _NUMBERS)) for item, *rest in lines
    ]
    return export("csv", name, _COLUMNS | _NUMBERS, rows, map(str, rows))
