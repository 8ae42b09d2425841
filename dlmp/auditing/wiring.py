"""The case's conductors, connections and windings as sparse matrices, from its own ohms.

A *node* is one conductor of a bus, with its voltage in per unit of the bus's nominal one to neutral. A *pair* is a
line's conductor or a transformer's pair of windings. Powers are in MVA. In a balanced network one node stands for all
three phases, and carries the power of all three.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from dlmp.arrays import Floats, Ints
from dlmp.connections import NEUTRAL, Point, ends
from dlmp.schema.network import Branch, Network

BASE_KVA = 1000.0
"""At 1 MVA an ohm is 1/kV² per unit, and a price per MWh needs no factor."""
EARTHING_PU = 1e-7
"""A conductance to earth for what may float: three-wire buses, and the ends of windings between two conductors."""
PHASORS = {"a": 1, "b": np.exp(-2j * np.pi / 3), "c": np.exp(2j * np.pi / 3), "1": 1, "2": -1}


class Wiring:
    """Buses and closed branches are in the case's order. `used` are points to have besides the buses' own."""

    def __init__(self, network: Network, used: Iterable[Point]) -> None:
        self.has_phases, self.buses = network.has_phases, network.buses
        self.branches = [branch for branch in network.branches if branch.closed]
        self._place_of = {bus.id: place for place, bus in enumerate(self.buses)}
        nodes = [(bus.id, name) for bus in self.buses for name in (bus.conductors if self.has_phases else "a")]
        self._node_of, self.nodes = {node: place for place, node in enumerate(nodes)}, len(nodes)
        self.substation = self._place_of[network.substation.bus]
        source = [node for node in nodes if node[0] == network.substation.bus]
        self.source_nodes = np.array([self._node_of[node] for node in source])
        self.source_phasors = np.array([PHASORS[name] for _, name in source], dtype=complex)
        self._list_points(used)
        self._list_pairs()
        self.shunts = self._shunts(network)
        """The admittance between nodes: of shunts, of charging, and of the earthing."""

    def columns(self, points: Iterable[Point]) -> Ints:
        return np.array([self._column_of[point] for point in points], dtype=np.int64)

    def places(self, bus_ids: Iterable[str]) -> Ints:
        return np.array([self._place_of[bus] for bus in bus_ids], dtype=np.int64)

    def own(self, place: int) -> list[Point]:
        """A bus's own connections."""
        bus = self.buses[place]
        return [Point(bus.id, name) for name in bus.own_connections] if self.has_phases else [Point(bus.id)]

    def across(self, places: Sequence[tuple[str, str | None]]) -> Any:
        """A row for each connection or winding of a bus, which gives its voltage in per unit of its nominal one."""
        rows, nodes, entries = [], [], []
        for row, (bus, name) in enumerate(places):
            size = _nominal(name or "a")
            for conductor, sign in zip(ends(name or "a"), (1, -1), strict=True):
                if conductor != NEUTRAL:
                    rows.append(row)
                    nodes.append(self._node_of[bus, conductor])
                    entries.append(sign / size)
        return sparse.csr_matrix((entries, (rows, nodes)), shape=(len(places), self.nodes), dtype=float)

    def path_impedances(self) -> Floats:
        """The least sum of |z| from the substation to each bus."""
        lengths: dict[tuple[int, int], float] = {}
        for branch, size in zip(self.branch_of.tolist(), np.abs(self.z.diagonal()).tolist(), strict=True):
            buses = self.start[branch], self.end[branch]
            lengths[buses] = min(size, lengths.get(buses, np.inf)) or np.finfo(float).tiny  # Zero would be no edge.
        edges = np.array(list(lengths), dtype=np.int64).reshape(-1, 2).T
        graph = sparse.csr_matrix((list(lengths.values()), tuple(edges)), shape=(len(self.buses),) * 2)
        return dijkstra(graph, directed=False, indices=self.substation)

    def _list_points(self, used: Iterable[Point]) -> None:
        """The buses come first. In a balanced network they are the connections too."""
        whole, own = [Point(bus.id) for bus in self.buses], [self.own(place) for place in range(len(self.buses))]
        self.points = list(dict.fromkeys([*whole, *(point for points in own for point in points), *used]))
        self._column_of = {point: column for column, point in enumerate(self.points)}
        first = len(whole) if self.has_phases else 0
        self.priced, self.connections = slice(first, None), self.points[first:]
        self.bus_of = self.places(point.bus for point in self.connections)
        self.terminals = self.across(self.connections)
        spread = [*own, *([point] for point in self.points[len(whole) :])]
        counts = np.array(list(map(len, spread)))
        at = np.repeat(np.arange(len(spread)), counts), self.columns(p for points in spread for p in points) - first
        self.shares = sparse.csr_matrix((np.repeat(1 / counts, counts), at), shape=(len(spread), len(self.connections)))
        """How each point's demand falls on the connections."""

    def _list_pairs(self) -> None:
        self.start = self.places(branch.from_bus for branch in self.branches)
        self.end = self.places(branch.to_bus for branch in self.branches)
        starts: list[tuple[str, str]] = []
        ratios: list[float] = []
        self.pairs: list[tuple[str, str]] = []
        """For each pair, its bus and winding at `to_bus`."""
        self.pairs_of: list[range] = []
        impedances, charging = [], []
        for branch, start, end in zip(self.branches, self.start, self.end, strict=True):
            windings = branch.windings(self.buses[start], self.buses[end]) if self.has_phases else [("a", "a")]
            self.pairs_of.append(range(len(starts), len(starts) + len(windings)))
            starts += [(branch.from_bus, name) for name, _ in windings]
            self.pairs += [(branch.to_bus, name) for _, name in windings]
            ratios += branch.ratio if isinstance(branch.ratio, list) else [branch.ratio] * len(windings)
            impedances.append(_ohms(branch, len(windings)) if self.has_phases else [branch.self_ohms])
            charging.append(_matrix(branch.b_us or 0.0, None, len(windings)))
        self.branch_of = np.repeat(np.arange(len(self.branches)), [len(pairs) for pairs in self.pairs_of])
        self.primary, self.secondary, self.ratio = self.across(starts), self.across(self.pairs), np.array(ratios)
        kv = np.array([self.buses[self._place_of[bus]].kv * _nominal(name) for bus, name in self.pairs])
        kv /= np.sqrt(3) if self.has_phases else 1
        self.z = sparse.diags(1 / kv) @ _block_diagonal(impedances) @ sparse.diags(1 / kv)
        self.charging = sparse.diags(kv) @ _block_diagonal(charging) @ sparse.diags(kv) * 0.5e-6j
        """The admittance at each end of the pairs."""

    def _shunts(self, network: Network) -> Any:
        drawn = [(shunt.point, complex(shunt.kw, shunt.kvar)) for shunt in network.shunts]
        drawn += [(Point(b.id), complex(b.shunt_kw, b.shunt_kvar)) for b in self.buses if b.shunt_kw or b.shunt_kvar]
        self.shunt_points, sizes = list[Point](), list[complex]()
        for point, kva in drawn:
            points = [point] if point.connection else self.own(self._place_of[point.bus])
            self.shunt_points += points
            sizes += [kva / len(points)] * len(points)
        self.shunt_kva, across = np.array(sizes, dtype=complex), self.across(self.shunt_points)
        floats = np.array([self.has_phases and self.buses[self._place_of[bus]].three_wire for bus, _ in self._node_of])
        for side in (self.primary, self.secondary):
            floats[side[np.diff(side.indptr) == 2].indices] = True
        admittance = across.T @ sparse.diags(self.shunt_kva.conj() / BASE_KVA) @ across
        admittance += sum(side.T @ self.charging @ side for side in (self.primary, self.secondary))
        return admittance + sparse.diags(EARTHING_PU * floats)


def _nominal(winding: str) -> float:
    """Over the voltage to neutral."""
    return 1.0 if NEUTRAL in ends(winding) else 2.0 if "1" in winding else 3**0.5


def _ohms(branch: Branch, size: int) -> list[complex]:
    r, x = _matrix(branch.r_ohm, branch.r0_ohm, size), _matrix(branch.x_ohm, branch.x0_ohm, size)
    return list(map(complex, r, x))


def _matrix(given: float | list[list[float]], zero_sequence: float | None, size: int) -> list[float]:
    """Row after row."""
    if isinstance(given, list):
        return [entry for row in given for entry in row]
    mutual = 0.0 if zero_sequence is None else (zero_sequence - given) / 3
    return [given * (i == j) + mutual for i in range(size) for j in range(size)]


def _block_diagonal(blocks: Sequence[Sequence[complex]]) -> Any:
    rows, columns, first = [], [], 0
    for block in blocks:
        own = range(first, first := first + round(len(block) ** 0.5))
        rows += [i for i in own for _ in own]
        columns += [j for _ in own for j in own]
    return sparse.csr_matrix(([entry for block in blocks for entry in block], (rows, columns)), shape=(first, first))
