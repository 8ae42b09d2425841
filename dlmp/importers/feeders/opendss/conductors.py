"""Tells which of a case's conductors each of OpenDSS's numbered nodes is."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from dlmp.connections import NEUTRAL
from dlmp.importers.feeders.draft import fault
from dlmp.importers.feeders.opendss.circuit import Terminal
from dlmp.schema.topology import Joined
from dlmp.text import shown

OPPOSITE = -0.9
"""The cosine of the angle between two legs is about −1, and of that between two phases −0.5."""

_LETTERS, _LEGS = {1: "a", 2: "b", 3: "c"}, {1: "1", 2: "2"}


class Conductors:
    """From the solved voltages of the live nodes, the buses that lines join, and the transformers' terminals."""

    def __init__(
        self, volts: Mapping[str, dict[int, complex]], lines: Iterable[tuple[str, str]], windings: Iterable[Terminal]
    ) -> None:
        zones, members = Joined(), defaultdict(list)
        for start, end in lines:
            zones.join(start, end)
        for bus, live in volts.items():
            members[zones.leader(bus)].append(live)
        earthed = {zones.leader(bus) for bus, nodes in windings if not volts[bus].keys() >= set(nodes)}
        split = {
            zone
            for zone in earthed
            if all(len(live) <= 2 for live in members[zone]) and any(map(_are_legs, members[zone]))
        }
        self._split = {bus for bus in volts if zones.leader(bus) in split}
        self.of = {bus: _named(bus, live, _LEGS if bus in self._split else _LETTERS) for bus, live in volts.items()}
        """The name of each live node of each bus."""

    def name(self, bus: str, node: int) -> str | None:
        """None for a phase with no supply."""
        return self.of[bus].get(node) or (None if node in _LETTERS and bus not in self._split else NEUTRAL)

    def winding(self, bus: str, start: int, end: int) -> str | None:
        """None if there is no voltage across it."""
        near, far = self.name(bus, start), self.name(bus, end)
        return (near + far).removesuffix(NEUTRAL) if near and far and near != far else None


def _are_legs(live: dict[int, complex]) -> bool:
    turn = next(iter(live.values())) / list(live.values())[1] if len(live) == 2 else 1
    return turn.real < OPPOSITE * abs(turn)


def _named(bus: str, live: Iterable[int], usual: dict[int, str]) -> dict[int, str]:
    """A node with another number takes a name that is free."""
    names = {node: usual[node] for node in sorted(live) if node in usual}
    free = [name for name in usual.values() if name not in names.values()]
    others = sorted(node for node in live if node not in usual)
    if len(others) > len(free):
        detail = "has more than three live conductors. Give each circuit a bus of its own, or import without --phases."
        raise fault(f"bus {shown(bus)}", detail)
    return names | dict(zip(others, free, strict=False))
