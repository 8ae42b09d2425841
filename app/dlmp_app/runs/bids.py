"""The bids that a run clears."""

from sqlalchemy import ColumnElement, or_

from dlmp_app.store.tables import BidRow, RunRow


def in_snapshot(run: RunRow) -> ColumnElement[bool]:
    """Those in force at its revision, less any that it withdraws as a correction."""
    was_in_force = or_(BidRow.removed_in.is_(None), BidRow.removed_in > run.revision)
    wanted = (BidRow.market_id == run.market_id) & (BidRow.added_in <= run.revision) & was_in_force
    return wanted & BidRow.id.not_in(run.correction["bid_rows"]) if run.correction else wanted
