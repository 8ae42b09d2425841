"""What a statement is worked out from, read in one transaction."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from functools import lru_cache, partial
from typing import Any

from sqlalchemy import ColumnElement, func, select, true
from sqlalchemy.orm import Session

from dlmp_app.markets.state import IS_PUBLISHED
from dlmp_app.readings.storage import overlap
from dlmp_app.resources.storage import approval_of
from dlmp_app.settlement.storage import read_holdings
from dlmp_app.statements.lines import Span
from dlmp_app.store.tables import ApprovalRow, MarketRow, NetworkRow, ReadingRow, ResourceRow, Row

Key = tuple[str, str]
"""A resource's account and id."""

_RUNS_KEPT = 16


class Sources:
    """Of one account, or with None of all."""

    def __init__(self, session: Session, account: str | None) -> None:
        self.session, self._account = session, account
        self.holdings = lru_cache(_RUNS_KEPT)(partial(read_holdings, session, account=account))
        firsts = select(NetworkRow.id, NetworkRow.first_id).where(NetworkRow.first_id.is_not(None))
        self._first_of = {id: str(first) for id, first in session.execute(firsts)}
        self._longest = timedelta(minutes=session.scalar(select(func.max(MarketRow.minutes))) or 0)
        self.places: dict[Key, list[ApprovalRow]] = defaultdict(list)
        """Each resource's approvals, oldest first. One that has never had any is taken at its word."""
        for approval in session.scalars(select(ApprovalRow).where(self.wants(ApprovalRow)).order_by(ApprovalRow.id)):
            self.places[approval.account, approval.resource_id].append(approval)
        for resource in session.scalars(select(ResourceRow).where(self.wants(ResourceRow))):
            if (resource.account, resource.id) not in self.places:
                place = approval_of(resource, resource.created_at)
                place.lapsed_at = place.approved_at
                self.places[resource.account, resource.id].append(place)

    def wants(self, table: type[Row]) -> ColumnElement[bool]:
        return true() if self._account is None else table.__table__.c.account == self._account

    def feeder_of(self, network_id: str) -> str:
        """The same for a network and those that replace it."""
        return self._first_of.get(network_id, network_id)

    def markets(self, span: Span) -> list[MarketRow]:
        """Those that stand and share some of this time, in their order of publication on each feeder."""
        is_near = (MarketRow.starts_at > span.start - self._longest) & (MarketRow.starts_at < span.end)
        near = self.session.scalars(select(MarketRow).where(IS_PUBLISHED, is_near).order_by(MarketRow.sequence))
        return [market for market in near if market.ends_at > span.start]

    def readings(self, span: Span) -> Sequence[Any]:
        """Those that share some of this time, in the order of their arrival."""
        query = select(*ReadingRow.__table__.columns).where(overlap(*span), self.wants(ReadingRow))
        return self.session.execute(query.order_by(ReadingRow.id)).all()
