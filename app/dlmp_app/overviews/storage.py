"""Overviews are made once, by the worker, so that no request has to read a run's bids."""

import gzip
import logging

from sqlalchemy.orm import Session

from dlmp.schema.case import Case
from dlmp.schema.result import Result
from dlmp_app.overviews.payload import encoded
from dlmp_app.settlement.positions import Holdings
from dlmp_app.store.tables import OverviewRow

WHOLE = ""
"""Stands for the operator's overview where the others have their account's name. No name is empty."""

log = logging.getLogger(__name__)


def prepare(case: Case, result: Result, holdings: Holdings) -> dict[str, bytes]:
    """Compressed overviews by account. A run must not lose its result because its picture failed."""
    from dlmp_app.overviews.schedules import Schedules
    from dlmp_app.overviews.whole import overview

    try:
        schedules = Schedules(case, result, holdings)
        overviews = {WHOLE: overview(case, result, schedules), **schedules.by_account()}
        return {account: gzip.compress(encoded(payload), 1) for account, payload in overviews.items()}
    except Exception:
        log.exception("Cannot make the run's overview for the dashboard.")
        return {}


def add(session: Session, result_id: int, overviews: dict[str, bytes]) -> None:
    session.add_all(OverviewRow(result_id=result_id, account=name, data=data) for name, data in overviews.items())


def find(session: Session, result_id: int | None, account: str) -> bytes | None:
    row = session.get(OverviewRow, (result_id, account)) if result_id else None
    return row.data if row else None
