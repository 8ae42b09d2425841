"""Which of a result's price rows a request wants. A row's `position` orders it by bus, and then by connection."""

from collections.abc import Collection
from typing import NamedTuple, Self

from sqlalchemy import ColumnElement, select, true
from sqlalchemy.orm import Session

from dlmp.connections import CONNECTIONS
from dlmp_app.networks import storage as networks
from dlmp_app.problems import invalid
from dlmp_app.store.tables import NetworkRow, PriceRow

Positions = range | tuple[int, ...]
ALL = "all"

_SLOTS = (None, *CONNECTIONS)


def position_of(bus_position: int, connection: str | None, has_phases: bool) -> int:
    return bus_position * len(_SLOTS) + _SLOTS.index(connection) if has_phases else bus_position


class Selection(NamedTuple):
    network: NetworkRow
    buses: tuple[int, ...] | None = None
    """By their places in the network. None is every bus."""
    phases: str | None = None
    """One connection, `ALL` for every row, or None for each bus as a whole."""

    @classmethod
    def asked(cls, session: Session, network_id: str, buses: Collection[str] | None, phases: str | None) -> Self:
        network = networks.find(session, network_id)
        if phases in CONNECTIONS and not network.has_phases:
            raise invalid("/query/phases", "names a connection, but this network is balanced. Leave it out.")
        places = networks.bus_positions(session, network_id, buses) if buses else None
        return cls(network, places, phases if network.has_phases and phases != "abc" else None)

    def condition(self) -> ColumnElement[bool]:
        if self.buses is not None:
            slots, has_phases = _SLOTS if self.phases == ALL else (self.phases,), self.network.has_phases
            return PriceRow.position.in_([position_of(bus, slot, has_phases) for bus in self.buses for slot in slots])
        return true() if self.phases == ALL else PriceRow.phases.is_not_distinct_from(self.phases)

    def positions(self, session: Session, result_id: int | None) -> Positions:
        """Every result has each bus as a whole, but not the same connections."""
        if self.phases:
            query = select(PriceRow.position).filter_by(result_id=result_id, period=0).where(self.condition())
            return tuple(session.scalars(query.order_by(PriceRow.position)))
        step = position_of(1, None, self.network.has_phases)
        return tuple(step * bus for bus in self.buses) if self.buses else range(0, step * self.network.bus_count, step)
