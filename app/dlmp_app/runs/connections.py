"""A position can be sold back only where there is a price, and a result prices only the connections in use.

So a run's case has a load of zero on each further connection that an earlier market has a position on.
"""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.connections import Point, own_connections
from dlmp_app.markets import links
from dlmp_app.networks import storage as networks
from dlmp_app.store.tables import BusRow, MarketRow, RunRow, ScheduleRow


def needed(session: Session, market: MarketRow) -> set[Point]:
    """Of all the earlier markets, since cancelling one brings back the positions of those before it."""
    if not (market.settles_against or market.settles_against_latest):
        return set()
    if not networks.find(session, market.network_id).has_phases:
        return set()
    buses = session.scalars(select(BusRow).filter_by(network_id=market.network_id))
    own = {bus.id: own_connections(bus.conductors, bus.three_wire) for bus in buses}
    used = _used(session, (other.result_id for other in links.earlier(session, market)))
    return {point for point in used if point.connection not in own[point.bus]}


def are_priced(session: Session, market: MarketRow, run: RunRow) -> bool:
    """False if a market that was published since the run began has a position where the run has no price."""
    missing = needed(session, market) - set(map(Point._make, run.connections or ()))
    return not missing or missing <= _used(session, [run.result_id])


def _used(session: Session, result_ids: Iterable[int | None]) -> set[Point]:
    named = ScheduleRow.result_id.in_(list(result_ids)) & ScheduleRow.phases.is_not(None)
    return {Point(*row) for row in session.execute(select(ScheduleRow.bus, ScheduleRow.phases).where(named).distinct())}
