"""Conductors, and the connections across them at which power is taken and priced."""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from itertools import combinations
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import BeforeValidator

from dlmp.foreign import plain

Connection = Literal["a", "b", "c", "ab", "bc", "ca", "1", "2", "12"]
CONNECTIONS: tuple[Connection, ...] = get_args(Connection)
NEUTRAL = "n"


def as_text(value: Any) -> Any:
    """The legs of a split-phase service may be typed as numbers."""
    if type(value) is str:
        return value
    value = plain(value)
    return str(int(value)) if type(value) is int or (type(value) is float and value.is_integer()) else value


Phases = Annotated[Literal[Connection, "abc"], BeforeValidator(as_text)]
"""Where a load, a bid or a shunt is connected at its bus. `abc` is the same as leaving it out."""


class Point(NamedTuple):
    """A place where demand can be put, and so where a price exists."""

    bus: str
    connection: str | None = None
    """None is the bus as a whole, which every bus has. Its demand is shared equally among the bus's own connections."""

    def as_fields(self) -> dict[str, str]:
        """As documents give it."""
        return {"bus": self.bus} | ({"phases": self.connection} if self.connection else {})

    def __str__(self) -> str:
        return f'bus "{self.bus}"' + (f" on {self.connection}" if self.connection else "")


@lru_cache(maxsize=2**16)  # A large fleet asks for the same few, and making one takes several times as long.
def point_at(bus: str, phases: str | None) -> Point:
    return Point(bus, None if phases == "abc" else phases)


def points_at(rows: Iterable[Mapping[str, Any]]) -> list[Point]:
    """Of plain documents that have `bus`, and perhaps `phases`."""
    return [point_at(row["bus"], row.get("phases")) for row in rows]


def in_order(point: Point) -> tuple[str, str]:
    """A key for sorting."""
    return point.bus, point.connection or ""


def ends(connection: str) -> tuple[str, str]:
    """The two conductors that a connection or a winding lies across, the first of them the positive one."""
    return connection[0], connection[1:] or NEUTRAL


@cache
def own_connections(conductors: str, three_wire: bool) -> tuple[str, ...]:
    """Those on which a bus's voltage limits hold, and among which it shares a device that names none."""
    return _across(conductors) if three_wire else tuple(sorted(conductors))


@cache
def possible_connections(conductors: str, three_wire: bool) -> tuple[str, ...]:
    """A bus's own connections, and then any others that a device may name."""
    return tuple(dict.fromkeys((*own_connections(conductors, three_wire), *_across(conductors))))


def _across(conductors: str) -> tuple[str, ...]:
    pairs = [set(pair) for pair in combinations(conductors, 2)]
    return tuple(connection for connection in CONNECTIONS if set(connection) in pairs)


def agent_id(point: Point) -> str:
    """The id of a live agent's total at a point, beside the ids of bids."""
    return f"agent:{point.bus}" + (f":{point.connection}" if point.connection else "")
