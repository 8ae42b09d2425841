"""A target is a bus's id, or in a network with phases `BUS:CONNECTION` for one of its connections."""

from collections import defaultdict
from collections.abc import Collection
from hashlib import sha256

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from dlmp_app.networks.storage import connections_of
from dlmp_app.prices.selection import position_of
from dlmp_app.store.tables import BusRow, NetworkRow

LONGEST_TARGET = 128


def target_of(bus: str, connection: str | None = None) -> str:
    """One that is longer than OpenADR allows is cut, and ends in a hash that keeps it unique."""
    name = f"{bus}:{connection}" if connection else bus
    if len(name) <= LONGEST_TARGET:
        return name
    ending = f"~{sha256(name.encode()).hexdigest()[:16]}"
    return name[: LONGEST_TARGET - len(ending)] + ending


def targeted(session: Session, targets: Collection[str], network_id: str | None = None) -> dict[str, dict[int, str]]:
    """For each network that has any of the targets, those that it has, by the position of their prices."""
    wanted = set(targets)
    may_match: ColumnElement[bool] = BusRow.id.in_(wanted | {target.rpartition(":")[0] for target in wanted})
    if any(len(target) == LONGEST_TARGET for target in wanted):
        may_match |= func.length(BusRow.id) > LONGEST_TARGET - len(":ab")
    # Naming the networks lets the index of buses, which begins with the network, be searched and not scanned.
    networks = BusRow.network_id.in_([network_id] if network_id else select(NetworkRow.id))
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for bus in session.scalars(select(BusRow).where(networks, may_match).order_by(BusRow.network_id, BusRow.position)):
        for connection in (None, *connections_of(bus)):
            if (target := target_of(bus.id, connection)) in wanted:
                found[bus.network_id][position_of(bus.position, connection, bool(bus.conductors))] = target
    return dict(found)
