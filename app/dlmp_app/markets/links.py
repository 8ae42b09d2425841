"""Which earlier positions a market settles against.

A market takes over the positions of its predecessors. Those are fixed when it is first published, so a correction
keeps its place among them. What they hold is always that of their latest versions.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TypedDict

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from dlmp.errors import listing
from dlmp_app.networks import family
from dlmp_app.store.tables import MarketRow


class Stretch(TypedDict):
    """Some of a market's time, and where the last positions in it are."""

    start: str
    end: str
    market_id: str
    """The last market that covers it."""
    run_ids: list[str]
    """That market's run. Under `unbid: hold`, those follow that have the positions which it passed on."""


def enter(session: Session, market: MarketRow) -> None:
    """Gives a market that is being published its place after all others. Its network is locked."""
    others = _overlapping(session, market)
    market.predecessors = _predecessors(session, market, others)
    if market.settles_against:
        market.chain = _chain_of(session, market.settles_against)
    else:
        chains = {str(other.chain) for other in others if market.settles_against_latest}
        market.chain = min(chains, default=market.id)
        if joining := chains - {market.chain}:
            session.execute(update(MarketRow).where(MarketRow.chain.in_(joining)).values(chain=market.chain))
    market.sequence = family.last_sequence(session, market.network_id) + 1


def stretches(session: Session, market: MarketRow) -> list[Stretch]:
    """In order of time. What none covers settles in full. For an unpublished market, as if it were published now."""
    if not (market.settles_against or market.settles_against_latest):
        return []
    others = _overlapping(session, market)
    standing = {other.id: other for other in others if other.result_id}
    edges = {edge for other in (market, *standing.values()) for edge in (other.starts_at, other.ends_at)}
    predecessors, found = _predecessors(session, market, others), list[Stretch]()
    for start, end in pairwise(sorted(edge for edge in edges if market.starts_at <= edge <= market.ends_at)):
        covering = {id: other for id, other in standing.items() if other.starts_at <= start < other.ends_at}
        holders = list(_holders(predecessors, covering))
        run_ids = [str(holder.published_run_id) for holder in holders]
        if found and found[-1]["end"] == start.isoformat() and found[-1]["run_ids"] == run_ids:
            found[-1]["end"] = end.isoformat()
        elif holders:
            found.append(
                Stretch(start=start.isoformat(), end=end.isoformat(), market_id=holders[0].id, run_ids=run_ids)
            )
    return found


def earlier(session: Session, market: MarketRow) -> list[MarketRow]:
    """The markets that share some of its time, were published before it and still stand."""
    return [other for other in _overlapping(session, market) if other.result_id and _is_before(other, market)]


def followers(session: Session, market: MarketRow) -> list[MarketRow]:
    """The published markets whose settlement rests on this one's positions, in their order of publication."""
    later = (other for other in _overlapping(session, market) if other.result_id and _is_before(market, other))
    return [
        other
        for other in later
        if any(market.published_run_id in stretch["run_ids"] for stretch in stretches(session, other))
    ]


def warnings(session: Session, market: MarketRow) -> Iterator[str]:
    if market.cancelled_at:
        return
    others = earlier(session, market)
    predecessors = _predecessors(session, market, others)
    if unlinked := [other.id for other in others if other.id not in predecessors]:
        way_out = "" if market.sequence else " To charge only the difference, give a market `settles_against`."
        yield (
            f"It overlaps the published market {listing(unlinked, 3)} and does not settle against it, so a bid that "
            f"is in both pays for those hours twice.{way_out}"
        )
    if market.settles_against and not predecessors:
        yield f"No time of it is covered by {market.settles_against} or a market linked to that, so it settles in full."
    if market.gate_closure and market.gate_closure > market.starts_at:
        yield "Its gate closes after its delivery starts, so its first schedules will come too late to follow."


def _overlapping(session: Session, market: MarketRow) -> list[MarketRow]:
    """The other markets that share some of its time and have been published, in that order. Some may be cancelled."""
    near = select(MarketRow).where(family.overlapping(session, market.network_id, market.starts_at, market.ends_at))
    found = (other for other in session.scalars(near) if other.sequence and other.id != market.id)
    return sorted(found, key=lambda other: other.sequence or 0)


def _predecessors(session: Session, market: MarketRow, others: Sequence[MarketRow]) -> list[str]:
    if market.predecessors is not None:
        return market.predecessors
    chain = market.settles_against and _chain_of(session, market.settles_against)
    return [other.id for other in others if other.result_id and (market.settles_against_latest or other.chain == chain)]


def _holders(predecessors: Sequence[str], covering: dict[str, MarketRow]) -> Iterator[MarketRow]:
    while last := next((covering[id] for id in reversed(predecessors) if id in covering), None):
        yield last
        predecessors = (last.predecessors or ()) if last.unbid == "hold" else ()


def _chain_of(session: Session, market_id: str) -> str | None:
    return session.scalar(select(MarketRow.chain).filter_by(id=market_id))


def _is_before(published: MarketRow, other: MarketRow) -> bool:
    return other.sequence is None or (published.sequence or 0) < other.sequence
