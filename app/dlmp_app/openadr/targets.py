"""A target is a bus's id."""

from collections import defaultdict
from collections.abc import Collection
from hashlib import sha256

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from dlmp_app.store.tables import BusRow, NetworkRow

LONGEST_TARGET = 128


def target_of(bus: str) -> str:
    """An id that is longer than OpenADR allows is cut, and ends in a hash that keeps it unique."""
    if len(bus) <= LONGEST_TARGET:
        return bus
    ending = f"~{sha256(bus.encode()).hexdigest()[:16]}"
    return bus[: LONGEST_TARGET - len(ending)] + ending


def targeted(session: Session, targets: Collection[str], network_id: str | None = None) -> dict[str, dict[int, str]]:
    """For each network that has any of the targets, those that it has, by their place in it."""
    wanted = set(targets)
    may_match: ColumnElement[bool] = BusRow.id.in_(wanted)
    if any(len(target) == LONGEST_TARGET for target in wanted):
        may_match |= func.length(BusRow.id) > LONGEST_TARGET
    # Naming the networks lets the index of buses, which begins with the network, be searched and not scanned.
    networks = BusRow.network_id.in_([network_id] if network_id else select(NetworkRow.id))
    found: dict[str, dict[int, str]] = defaultdict(dict)
    rows = session.execute(select(BusRow.network_id, BusRow.position, BusRow.id).where(networks, may_match))
    for network, position, bus in sorted(rows):
        if target_of(bus) in wanted:
            found[network][position] = target_of(bus)
    return dict(found)
