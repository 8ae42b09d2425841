"""Checks, stores and finds networks."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.connections import possible_connections
from dlmp.schema.checks import network_faults
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.http.bulk import size_of, validate_bulk
from dlmp_app.networks.models import NetworkSummary, NewNetwork
from dlmp_app.problems import check_limit, found
from dlmp_app.settings import Settings
from dlmp_app.store.database import insert_many, now
from dlmp_app.store.tables import BusRow, NetworkRow, new_id


def checked(settings: Settings, document: Any) -> NewNetwork:
    buses = size_of(document, "buses")
    check_limit(settings, "max_buses", buses, "buses", "/buses")
    check_limit(settings, "max_buses", size_of(document, "branches") - buses, "branches more than buses", "/branches")
    return validate_bulk(
        NewNetwork, document, ["buses", "branches", "shunts"], lambda network: network_faults(network, at="")
    )


def add(session: Session, caller: Caller, new: NewNetwork) -> NetworkSummary:
    network = NetworkRow(
        id=new_id("net"),
        name=new.name,
        bus_count=len(new.buses),
        branch_count=len(new.branches),
        has_phases=new.has_phases,
        created_at=now(session),
        document=new.model_dump(mode="json", exclude={"name"}, exclude_unset=True),
    )
    session.add(network)
    buses = (
        (network.id, position, bus.id, bus.conductors if network.has_phases else None, bus.three_wire)
        for position, bus in enumerate(new.buses)
    )
    insert_many(session, BusRow, ("network_id", "position", "id", "conductors", "three_wire"), buses)
    audit.record(session, caller, "network.created", network.id, name=new.name)
    return NetworkSummary.model_validate(network)


def find(session: Session, network_id: str) -> NetworkRow:
    return found(session.get(NetworkRow, network_id), "network", network_id)


def connections(session: Session, network_id: str) -> dict[str, tuple[str, ...]]:
    """As `Network.connections`, in the network's order."""
    query = select(BusRow.id, BusRow.conductors, BusRow.three_wire).filter_by(network_id=network_id)
    return {row.id: connections_of(row) for row in session.execute(query.order_by(BusRow.position))}


def connections_of(bus: Any) -> tuple[str, ...]:
    return possible_connections(bus.conductors, bus.three_wire) if bus.conductors else ()


def bus_ids(session: Session, network_id: str) -> list[str]:
    return list(session.scalars(select(BusRow.id).filter_by(network_id=network_id).order_by(BusRow.position)))


def bus_positions(session: Session, network_id: str, buses: Collection[str]) -> tuple[int, ...]:
    """In the network's order, and each once."""
    query = select(BusRow.id, BusRow.position).where(BusRow.network_id == network_id, BusRow.id.in_(set(buses)))
    position_of = {row.id: row.position for row in session.execute(query)}
    return tuple(sorted({found(position_of.get(bus), "bus", bus) for bus in buses}))
