"""A bid's rows: one for each version that is in force, or that a run's snapshot holds."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, bindparam, delete, select, update
from sqlalchemy.orm import Session

from dlmp_app.store.database import Among, execute
from dlmp_app.store.tables import BidRow, MarketRow

BIDS_AT_ONCE = 5000

Name = tuple[str, str]
"""An account, and its id for a bid."""

_THEIRS = select(BidRow.account, BidRow.bid_id, BidRow.id, BidRow.site, BidRow.document).where(
    BidRow.market_id == bindparam("market"), BidRow.removed_in.is_(None), Among(BidRow.account, "accounts")
)
_SOME = _THEIRS.where(Among(BidRow.bid_id, "ids"))


def in_force(market_id: str) -> ColumnElement[bool]:
    return (BidRow.market_id == market_id) & BidRow.removed_in.is_(None)


def find(session: Session, market_id: str, names: Collection[Name]) -> dict[Name, Any]:
    """The version in force of each of these bids that has one."""
    accounts = list({account for account, _ in names})
    if len(names) <= BIDS_AT_ONCE:
        rows = execute(session, _SOME, market=market_id, accounts=accounts, ids=[id for _, id in names])
    else:
        rows = execute(session, _THEIRS, market=market_id, accounts=accounts)
    stored = {(row.account, row.bid_id): row for row in rows}
    return {name: stored[name] for name in names if name in stored}


def remove(session: Session, market: MarketRow, versions: list[int]) -> None:
    """Takes bids out of force. A version that a run's snapshot holds is kept for that run."""
    connection = session.connection()
    for start in range(0, len(versions), BIDS_AT_ONCE):
        some = BidRow.id.in_(versions[start : start + BIDS_AT_ONCE])
        connection.execute(delete(BidRow).where(some, BidRow.added_in > market.snapshot_revision))
        connection.execute(update(BidRow).where(some).values(removed_in=market.snapshot_revision + 1))
