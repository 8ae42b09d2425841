"""Finds the version of a published market that a request asks for."""

from typing import Annotated

from fastapi import Query
from sqlalchemy.orm import Session

from dlmp_app.markets import state
from dlmp_app.problems import found
from dlmp_app.store.tables import MarketRow, RunRow, VersionRow

WhichVersion = Annotated[int | None, Query(ge=1, lt=2**31, description="An earlier version. By default the latest.")]


def find(session: Session, market: MarketRow, number: int | None) -> VersionRow:
    if market.version is None:
        state.require_published(market)
    wanted = number or market.version
    return found(session.get(VersionRow, (market.id, wanted)), "version", str(wanted))


def result_id(session: Session, market: MarketRow, number: int | None) -> int | None:
    """Where a version's prices and schedules are. A cancellation has none."""
    run_id = find(session, market, number).run_id
    if run_id is None:
        state.require_uncancelled(market)
    return session.get_one(RunRow, run_id).result_id
