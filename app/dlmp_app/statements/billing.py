"""Issues statements. Each stretch of time is billed once, and whatever changes in it later is billed as a difference.

A draft is worked out on a snapshot, which holds up no market. It is stored only if no other was issued meanwhile.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from dlmp_app import events
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.problems import conflict
from dlmp_app.settlement.money import decimal, units_in
from dlmp_app.statements.lines import Amounts, Item, Lines, Span
from dlmp_app.statements.reckoning import reckon
from dlmp_app.statements.sources import Sources
from dlmp_app.store.database import insert_if_absent, insert_many, now
from dlmp_app.store.tables import BillingRow, StatementLineRow, StatementRow, UnbilledRow, new_id

_IDS_AT_ONCE = 5000
_COLUMNS = ("statement_id", "position", "billing_id", "item_id", "is_agent", *Amounts.__annotations__)


class Line(NamedTuple):
    item: Item
    amounts: Amounts
    adjusts: BillingRow | None


@dataclass(frozen=True)
class Draft:
    number: int
    """That of its billing."""
    span: Span | None
    lines: list[Line]
    rests_on: dict[int, Span]
    """For each billing whose time was worked out, this one too."""
    unbilled: list[int]
    """The changes that it has seen."""


def billed_in(session: Session, span: Span) -> BillingRow | None:
    overlapping = select(BillingRow).where(BillingRow.starts_at < span.end, BillingRow.ends_at > span.start)
    return session.scalar(overlapping.order_by(BillingRow.ends_at.desc()).limit(1))


def draft(session: Session, span: Span | None, account: str | None = None, *, adjust: bool = True) -> Draft:
    sources, number = Sources(session, account), (session.scalar(select(func.max(BillingRow.id))) or 0) + 1
    lines, rests_on = [], {}
    if span:
        amounts, rests_on[number] = reckon(sources, span)
        lines += [Line(*each, None) for each in amounts.items()]
    unbilled = session.scalars(select(UnbilledRow)).all() if adjust else []
    for earlier, its_span in _changed(session, unbilled):
        amounts, rests_on[earlier.id] = reckon(sources, its_span)
        billed = _billed(session, earlier, account)
        for item in sorted({*amounts, *billed}):
            if (change := amounts.get(item, Amounts()).less(billed.get(item, Amounts()))) != Amounts():
                lines.append(Line(item, change, earlier))
    return Draft(number, span, lines, rests_on, [row.id for row in unbilled])


def issue(session: Session, caller: Caller, drafted: Draft) -> list[StatementRow]:
    """One for each account and currency that has a line. With none, no time counts as billed."""
    if not drafted.lines:
        return []
    start, end = drafted.span or (None, None)
    if not insert_if_absent(
        session, BillingRow, id=drafted.number, starts_at=start, ends_at=end, issued_at=now(session)
    ):
        raise conflict(
            "issued_meanwhile", "Other statements were issued at the same time. Look at them, and try again."
        )
    for id, span in drafted.rests_on.items():
        billing = session.get_one(BillingRow, id)
        billing.rests_from, billing.rests_until = span
    for first in range(0, len(drafted.unbilled), _IDS_AT_ONCE):
        session.execute(delete(UnbilledRow).where(UnbilledRow.id.in_(drafted.unbilled[first : first + _IDS_AT_ONCE])))
    by_owner = groupby(sorted(drafted.lines, key=_owner), key=_owner)
    last = session.scalar(select(func.max(StatementRow.number))) or 0
    return [_add(session, caller, drafted, number, list(lines)) for number, (_, lines) in enumerate(by_owner, last + 1)]


def amounts_of(row: StatementLineRow) -> Amounts:
    return Amounts(
        scheduled_kwh=row.scheduled_kwh,
        metered_kwh=row.metered_kwh,
        unmetered_periods=row.unmetered_periods,
        market_payment=units_in(row.market_payment),
        deviation_payment=units_in(row.deviation_payment),
    )


def _owner(line: Line) -> tuple[str, str]:
    return line.item.account, line.item.currency


def _changed(session: Session, unbilled: Sequence[UnbilledRow]) -> Iterator[tuple[BillingRow, Span]]:
    spans = {Span(row.starts_at, row.ends_at) for row in unbilled}
    for it in session.scalars(select(BillingRow).order_by(BillingRow.starts_at)).all() if spans else ():
        rests_on = it.rests_from and it.rests_until and Span(it.rests_from, it.rests_until)
        if it.starts_at and it.ends_at and rests_on and any(map(rests_on.overlaps, spans)):
            yield it, Span(it.starts_at, it.ends_at)


def _billed(session: Session, billing: BillingRow, account: str | None) -> Lines:
    """What all statements so far have charged for its time."""
    query = select(StatementRow.account, StatementRow.currency, StatementLineRow)
    query = query.join(StatementLineRow, StatementLineRow.statement_id == StatementRow.id)
    total: Lines = defaultdict(Amounts)
    for owner, currency, row in session.execute(query.where(StatementLineRow.billing_id == billing.id)):
        if account in (None, owner):
            item = Item(owner, currency, row.item_id, row.is_agent)
            total[item] = total[item].plus(amounts_of(row))
    return total


def _add(session: Session, caller: Caller, drafted: Draft, number: int, lines: list[Line]) -> StatementRow:
    account, currency = _owner(lines[0])
    fields = {"number": number, "currency": currency, "total": decimal(sum(line.amounts.payment for line in lines))}
    statement = StatementRow(id=new_id("stm"), billing_id=drafted.number, account=account, **fields)
    session.add(statement)
    rows = (
        (
            *(statement.id, position, adjusts.id if adjusts else drafted.number, item.id, item.is_agent),
            *(it.scheduled_kwh, it.metered_kwh, it.unmetered_periods),
            *(decimal(it.market_payment), decimal(it.deviation_payment)),
        )
        for position, (item, it, adjusts) in enumerate(lines)
    )
    insert_many(session, StatementLineRow, _COLUMNS, rows)
    fields |= dict(zip(("from", "to"), drafted.span or (None, None), strict=True), statement_id=statement.id)
    audit.record(session, caller, "statement.issued", account, **fields)
    events.record(session, "statement.issued", {"account": account, **fields}, account=account)
    return statement
