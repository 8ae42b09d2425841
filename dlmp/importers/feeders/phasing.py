"""The branches of a model that keeps its phases, and what follows from them: live conductors and earthing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from dlmp.connections import CONNECTIONS, NEUTRAL, own_connections
from dlmp.importers.feeders.balancing import settle_voltages
from dlmp.importers.feeders.draft import SQRT3, Bus, Draft, Rated, arithmetic_of
from dlmp.schema.topology import Joined
from dlmp.text import shown

UNEARTHED = 3e3
"""A star point that floats is earthed through this many times its winding's impedance, as a case has no neutrals.
Far more would cost the network model its digits."""

_CONNECTION = {frozenset(name): name for name in CONNECTIONS}
_NEXT_PAIR = {"a": "ab", "b": "bc", "c": "ca"}


@dataclass(slots=True, kw_only=True, eq=False)
class Wired(Rated):
    """A line or transformer, winding by winding. Its `ohm` and `ratio` are not used."""

    ohm: complex = 0j
    windings: list[tuple[str, str]]
    ohms: Any
    """A matrix, on the side of `to_bus`."""
    ratios: Any
    """For each pair of windings: of their volts with no load, until `add_wired` turns them into pu."""
    siemens: Any = None
    """A matrix of the charging, both ends together."""
    is_earthed: bool = True
    """False where a star point floats."""

    def first_ratio(self) -> float:
        return float(self.ratios[0])

    def keep(self, places: Sequence[int]) -> None:
        """The other windings carry no current."""
        block = np.ix_(places, places)
        self.windings = [self.windings[place] for place in places]
        self.rating_kva = self.rating_kva and self.rating_kva * len(places) / len(self.ratios)
        self.ohms, self.ratios = self.ohms[block], self.ratios[list(places)]
        self.siemens = None if self.siemens is None else self.siemens[block]

    def turn(self, draft: Draft) -> None:
        """The same branch, seen from its other end."""
        gains = self.ratios * self.nominal_gains(draft)
        self.ohms = self.ohms * np.outer(gains, gains)
        self.rating_kva = self.rating_kva and self.rating_kva / float(self.ratios[0])
        self.from_bus, self.to_bus, self.shift_degrees = self.to_bus, self.from_bus, -self.shift_degrees
        self.windings, self.ratios = [(end, start) for start, end in self.windings], 1 / self.ratios

    def nominal_gains(self, draft: Draft) -> Any:
        start, end = draft.buses[self.from_bus], draft.buses[self.to_bus]
        return np.array([nominal_volts(start, near) / nominal_volts(end, far) for near, far in self.windings])


def line(id: str, from_bus: str, to_bus: str, conductors: Iterable[str], ohms: Any = None) -> Wired:
    """With no impedance, unless a matrix gives it."""
    windings = [(conductor, conductor) for conductor in conductors]
    ohms = np.zeros((len(windings), len(windings))) if ohms is None else ohms
    return Wired(id, from_bus, to_bus, windings=windings, ohms=ohms, ratios=np.ones(len(windings)))


def span(winding: str) -> float:
    """The nominal voltage across a winding or a connection, over that to neutral."""
    conductors = winding.replace(NEUTRAL, "")
    return 1.0 if len(conductors) == 1 else 2.0 if "1" in conductors else SQRT3


def nominal_volts(bus: Bus, winding: str) -> float:
    return bus.kv * 1000 / SQRT3 * span(winding)


def connection_of(winding: str) -> str:
    """Its name whichever way round it is."""
    return _CONNECTION[frozenset(winding) - {NEUTRAL}]


def from_sequences(positive: complex, zero: complex) -> Any:
    """The matrix of three phases that are alike."""
    return positive * np.eye(3) + (zero - positive) / 3


def add_wired(draft: Draft, links: list[Wired]) -> None:
    """Settles each bus's nominal voltage, and adds the links as branches."""
    draft.has_phases = True
    settle_voltages(draft, links)
    for link in links:
        with arithmetic_of(shown(link.id)):
            link.ratios = link.ratios / link.nominal_gains(draft)
            if link.amps:
                volts = sum(nominal_volts(draft.buses[link.to_bus], far) for _, far in link.windings)
                link.rating_kva = link.amps * volts / 1000
    draft.branches += links


def add_admittances(draft: Draft, id: str, bus: str, conductors: Sequence[str], siemens: Any) -> None:
    """A symmetric matrix over a bus's conductors, as a shunt to neutral from each and one across each pair."""
    parts = list(zip(conductors, siemens.sum(axis=1), strict=True))
    parts += [(conductors[i] + conductors[j], -siemens[i, j]) for i, j in combinations(range(len(conductors)), 2)]
    for wires, part in parts:
        kva = nominal_volts(draft.buses[bus], wires) ** 2 * part.conjugate() / 1000
        if abs(part) > 1e-9 * np.abs(siemens).max() and abs(kva) > 1e-6:  # Less is what OpenDSS adds to stay solvable.
            draft.add_shunt(id, bus, connection_of(wires), kva)


def wire_up(draft: Draft, *roots: str) -> None:
    """Keeps the conductors that the roots feed, finds the buses with no earth, and fits loads and shunts to both."""
    links = [branch for branch in draft.branches if isinstance(branch, Wired)]
    _open_idle_switches(draft, links)
    fed = _fed_conductors(draft, links, roots)
    for id, bus in draft.buses.items():
        live = "".join(conductor for conductor in "abc12" if (id, conductor) in fed)
        if live and set(bus.phases) - set(live):
            draft.warn("Conductors that nothing feeds are left out, at the buses", id)
        bus.phases = live
    idle = set()
    for link in links:
        places = [place for place, pair in enumerate(link.windings) if all(side <= fed for side in _sides(link, pair))]
        if not places:
            idle.add(link)
        elif len(places) < len(link.windings):
            link.keep(places)
    draft.branches = [link for link in links if link not in idle]
    draft.remove({id for id, bus in draft.buses.items() if not bus.phases}, "Buses with no supply are left out")
    for link in links:
        if link in idle and {link.from_bus, link.to_bus} <= draft.buses.keys():
            draft.warn("Branches none of whose phases is live at both ends are left out", link.id)
    _find_three_wire(draft, [link for link in links if link.closed and link not in idle], roots)
    _fit_devices(draft)


def _sides(link: Wired, pair: tuple[str, str]) -> list[set[tuple[str, str]]]:
    buses = (link.from_bus, link.to_bus)
    return [{(bus, name) for name in winding if name != NEUTRAL} for bus, winding in zip(buses, pair, strict=True)]


def _open_idle_switches(draft: Draft, links: list[Wired]) -> None:
    joined = Joined()
    for link in links:
        if link.closed and not link.ohms.any() and (link.ratios == 1).all() and not link.taps:
            are_apart = [joined.join((link.from_bus, near), (link.to_bus, far)) for near, far in link.windings]
            if not all(are_apart):
                draft.warn("Switches that only close a ring of other switches are opened", link.id)
                if any(are_apart):
                    link.keep(np.flatnonzero(are_apart).tolist())
                link.closed = any(are_apart)


def _fed_conductors(draft: Draft, links: list[Wired], roots: Sequence[str]) -> set[tuple[str, str]]:
    feeds = defaultdict(list)
    for link in links:
        for pair in link.windings if link.closed else ():
            near, far = _sides(link, pair)
            for conductor in near | far:
                feeds[conductor].append((near, far) if conductor in near else (far, near))
    queue = [(root, conductor) for root in roots for conductor in draft.buses[root].phases]
    fed = set(queue)
    for conductor in queue:
        for needed, given in feeds[conductor]:
            if needed <= fed:
                queue += given - fed
                fed |= given
    return fed


def _find_three_wire(draft: Draft, links: list[Wired], roots: Sequence[str]) -> None:
    """Earth comes from a source or from a wye that faces a delta, and passes along lines and from wye to wye."""
    zones, earth = Joined(), object()
    for root in roots:
        zones.join(root, root if draft.buses[root].three_wire else earth)
    for id, bus in draft.buses.items():
        zones.join(id, earth if bus.is_earthed else id)
    for link in links:
        for pair in link.windings if link.is_earthed else ():
            wyes = [next(iter(side))[0] for side in _sides(link, pair) if len(side) == 1]
            if wyes:
                zones.join(wyes[0], wyes[1] if len(wyes) == 2 else earth)
    for id, bus in draft.buses.items():
        bus.three_wire = zones.leader(id) != zones.leader(earth) and len(bus.phases) > 1 and "1" not in bus.phases


def _fit_devices(draft: Draft) -> None:
    def fitted(id: str, at: str, phases: str, kva: complex) -> str | None:
        bus = draft.buses[at]
        if not set(phases) <= set(bus.phases):
            return None
        if bus.three_wire and len(phases) == 1:
            draft.warn(
                "Where a bus has no neutral, loads and shunts to neutral are put between its phases", id, kva=[kva]
            )
            own = own_connections(bus.phases, True)
            return _NEXT_PAIR[phases] if len(own) > 1 else own[0]
        return phases

    loads, shunts = [(load, fitted(load.id, load.bus, load.phases, load.kva)) for load in draft.loads], draft.shunts
    draft.loads, draft.shunts = [load._replace(phases=phases) for load, phases in loads if phases is not None], {}
    if dead := [load for load, phases in loads if phases is None]:
        names, drawn = [load.id for load in dead], [load.kva for load in dead]
        draft.warn("Loads on a phase with no supply are left out", *names, kva=drawn)
    for (id, bus, stated), kva in shunts.items():
        if (phases := fitted(id, bus, stated, kva)) is not None:
            draft.add_shunt(id, bus, phases, kva)
        elif kva:
            draft.warn("Shunts on a phase with no supply are left out", id, kva=[kva])
