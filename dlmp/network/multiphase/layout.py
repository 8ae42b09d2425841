"""Numbers a network's nodes, windings, points, limits and controls, and turns its ohms into per unit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dlmp.arrays import KW_PER_UNIT, Floats, Pairs
from dlmp.compiled import Records
from dlmp.connections import CONNECTIONS, NEUTRAL, Point, ends
from dlmp.network.limits import OVERLOAD, OVERVOLTAGE, UNDERVOLTAGE, Limits
from dlmp.network.multiphase.circuit import BUS, CONNECTION, FEED, NONE, SHUNT, TAPS_IN_A_NODE, WINDING, Circuit
from dlmp.network.multiphase.ordering import by_least_degree, pattern_of, places
from dlmp.schema.network import Branch, Bus, Network
from dlmp.schema.topology import Joined, walk

PHASORS = {"a": 1, "b": complex(-0.5, -sqrt(0.75)), "c": complex(-0.5, sqrt(0.75)), "1": 1, "2": -1}
LEAK = 1e-7
"""A conductance to earth, which holds a bus that would float."""
LEAST_PIVOT = 1e-14
"""Of the admittance at a floating node. Rounding would swamp a smaller leak, so the steps assume this much."""
LEAST_PATH_SHARE, LEAST_PATH_Z = 0.01, 1e-6
"""For scaling, no node counts as nearer to the substation than this share of the furthest, or than this impedance."""
EASING, RATED_EASING, LOOP_EASING = 1e-7, 1e-4, 1e-3
"""ε in (42), as a share of the impedance from the substation, and at most as one of any loop's. A rating squares the
admittance, and so needs more."""


class Tap(NamedTuple):
    """A control, other than the substation's voltage."""

    branch: Branch
    id: str
    place: int
    """Of its first winding in its branch."""
    faces_substation: bool
    """Whether the `from` side does, so that a lower ratio raises the voltages beyond."""


@cache
def nominal(connection: str) -> float:
    """Its voltage, over that to neutral."""
    return 1.0 if NEUTRAL in ends(connection) else 2.0 if "1" in connection else sqrt(3)


class Layout:
    """A balanced network is laid out as its phase a, carrying all the power."""

    def __init__(self, network: Network, used: Iterable[Point]) -> None:
        """`used` are the points with devices, which need not be a bus's own connections."""
        self.network, self.has_phases = network, network.has_phases
        steps = walk(network.branches, network.substation.bus)
        by_id = {bus.id: bus for bus in network.buses}
        self.buses = {id: by_id[id] for id in (network.substation.bus, *(step.down for step in steps))}
        self._rank = {id: rank for rank, id in enumerate(self.buses)}
        self.branches = [branch for branch in network.branches if branch.closed]
        self._pairs = [self._pairs_of(branch) for branch in self.branches]
        used = set(used)
        self._number_nodes({point.bus for point in used})
        self.taps: list[Tap] = []
        self.windings = self._windings()
        self.impedance, self.charging = self._matrices()
        """Block-diagonal, with a row for each winding. `charging` is the admittance at one end."""
        self.points, self._connections, self._wholes = self._points(used)
        self.feeds, self._path_z = self._spanning_tree()
        self.limits = self._limits()
        self.circuit = self._circuit()

    def across(self, plus: Any, minus: Any) -> Any:
        """The sparse matrix that takes nodes' voltages to those between pairs of them."""
        rows, nodes = np.tile(np.arange(len(plus)), 2), np.concatenate([plus, minus])
        signs, is_live = np.repeat([1.0, -1.0], len(plus)), nodes != NONE
        return sparse.csr_array((signs[is_live], (rows[is_live], nodes[is_live])), (len(plus), self.nodes))

    def sides(self) -> tuple[Any, Any]:
        """Two of those: to the voltages that the impedances see on the `from` side at a control of 1, and `to` side."""
        windings = self.windings
        start = _diagonal(windings["turns"]) @ self.across(windings["from_plus"], windings["from_minus"])
        return start, self.across(windings["to_plus"], windings["to_minus"])

    def _conductors(self, bus: Bus) -> str:
        return bus.conductors if self.has_phases else "a"

    def _own(self, bus: Bus) -> tuple[str, ...]:
        return bus.own_connections if self.has_phases else ("a",)

    def _pairs_of(self, branch: Branch) -> list[tuple[str, str]]:
        start, end = self.buses[branch.from_bus], self.buses[branch.to_bus]
        return branch.windings(start, end) if self.has_phases else [("a", "a")]

    def _ends(self, bus: str, connection: str) -> tuple[int, int]:
        nodes, (plus, minus) = self._nodes_at[bus], ends(connection)
        return nodes.get(plus, NONE), nodes.get(minus, NONE)

    def _number_nodes(self, busy: set[str]) -> None:
        buses, rank = list(self.buses.values()), self._rank
        for branch in self.branches:
            if branch.rating_kva or branch.ratio_min is not None:
                busy |= {branch.from_bus, branch.to_bus}
        links = ((rank[branch.from_bus], rank[branch.to_bus]) for branch in self.branches)
        self._nodes_at: dict[str, dict[str, int]] = {}
        self.nodes = 0
        for bus in map(buses.__getitem__, by_least_degree(len(buses), links, {rank[id] for id in busy})):
            self._nodes_at[bus.id] = {name: self.nodes + k for k, name in enumerate(self._conductors(bus))}
            self.nodes += len(self._nodes_at[bus.id])
        self.phasors = np.array([PHASORS[name] for name in self._conductors(buses[0])], dtype=complex)
        self.flat = np.array([PHASORS[name] for nodes in self._nodes_at.values() for name in nodes], dtype=complex)

    def _windings(self) -> Records:
        rows: list[tuple[Any, ...]] = []
        coupling = 0
        for branch, pairs in zip(self.branches, self._pairs, strict=True):
            first, size, is_tap = len(rows), len(pairs), branch.ratio_min is not None
            ratios = branch.ratio if isinstance(branch.ratio, list) else [branch.ratio] * size
            for place, ((start, end), ratio) in enumerate(zip(pairs, ratios, strict=True)):
                if is_tap and not (place and branch.ganged):
                    id = branch.id if branch.ganged or size == 1 else f"{branch.id}:{place}"
                    self.taps.append(Tap(branch, id, place, self._rank[branch.from_bus] < self._rank[branch.to_bus]))
                turns, control = nominal(end) / nominal(start) / (1 if is_tap else ratio), len(self.taps)
                nodes = *self._ends(branch.from_bus, start), *self._ends(branch.to_bus, end)
                rows.append((turns, 0.0, *nodes, control if is_tap else NONE, NONE, first, size, coupling))
                coupling += size
        return np.array(rows, WINDING)

    def _matrices(self) -> tuple[Any, Any]:
        resistance, reactance, charging, bases = [], [], [], []
        for branch, pairs in zip(self.branches, self._pairs, strict=True):
            size = len(pairs)
            resistance += _entries(branch.r_ohm, branch.r0_ohm if self.has_phases else None, size)
            reactance += _entries(branch.x_ohm, branch.x0_ohm if self.has_phases else None, size)
            charging += _entries(branch.b_us or 0.0, None, size)
            bases += [self.buses[branch.to_bus].kv ** 2 / (3 if self.has_phases else 1)] * size**2
        ohms, siemens = np.array(resistance) + 1j * np.array(reactance), 1e-6j * np.array(charging)
        return self._by_winding(ohms / bases), self._by_winding(siemens * bases / 2)

    def _by_winding(self, entries: Pairs) -> Any:
        first, count, row = (self.windings[name] for name in ("first", "count", "row"))
        columns = np.arange(len(entries)) + np.repeat(first - row, count)
        return sparse.csr_array((entries, columns, np.append(row, len(entries))), (len(row), len(row)))

    def _points(self, used: Iterable[Point]) -> tuple[list[Point], Records, Records]:
        points = [Point(id) for id in self.buses]
        if not self.has_phases:
            rows = [(1.0, 0.0, *self._ends(id, "a"), column, NONE) for column, id in enumerate(self.buses)]
            return points, np.array(rows, CONNECTION), np.zeros(0, BUS)
        named = defaultdict(set)
        for point in used:
            named[point.bus].add(point.connection)
        rows, wholes = [(0.0, 0.0, NONE, NONE, NONE, NONE)] * len(points), []
        for column, (id, bus) in enumerate(self.buses.items()):
            own = bus.own_connections
            wholes.append((len(points), len(own)))
            others = [name for name in CONNECTIONS if name in named[id] and name not in own] if id in named else []
            for name in (*own, *others):
                points.append(Point(id, name))
                rows.append((nominal(name) ** -2, (name in own) / len(own), *self._ends(id, name), column, NONE))
        return points, np.array(rows, CONNECTION), np.array(wholes, BUS)

    def _spanning_tree(self) -> tuple[Records, Floats]:
        """From the substation outwards, and each node's impedance from there. Both only set scales."""
        onward: dict[int, list[tuple[int, complex]]] = defaultdict(list)
        own = self.impedance.diagonal().tolist()
        for z, nodes in zip(
            own, self.windings[["from_plus", "from_minus", "to_plus", "to_minus"]].tolist(), strict=True
        ):
            for near, far in ((nodes[:2], nodes[2:]), (nodes[2:], nodes[:2])):
                for node in near:
                    if node != NONE:
                        onward[node] += [(other, z) for other in far if other != NONE]
        point_at = np.zeros(self.nodes + 1, dtype=int)
        for end_name in ("minus", "plus"):
            point_at[self._connections[end_name][::-1]] = np.arange(len(self.points))[::-1]
        queue = list(range(self.nodes - len(self.phasors), self.nodes))
        path, feeds = dict.fromkeys(queue, 0.0), []
        for node in queue:
            for other, z in onward[node]:
                if other not in path:
                    path[other] = path[node] + abs(z)
                    queue.append(other)
                    feeds.append((other, node, point_at[other], z))
        path_z = np.array([path[node] for node in range(self.nodes)])
        return np.array(feeds, FEED), np.append(path_z + LEAST_PATH_SHARE * path_z.max() + LEAST_PATH_Z, 0.0)

    def _limits(self) -> Limits:
        """Two for each own connection but the substation's, and then one for each rated winding."""
        connections, buses = self._connections, list(self.buses.values())
        held = np.flatnonzero((connections["bus"] > 0) & ((connections["share"] > 0) | (not self.has_phases)))
        connections["first_limit"][held] = 2 * np.arange(len(held))
        ranges = np.array([(bus.v_max_pu, bus.v_min_pu) for bus in buses])[connections["bus"][held]]
        places = [self.points[column] for column in np.repeat(held, 2).tolist()]
        rated, l_max = [], []
        for first, branch, pairs in self._each_branch():
            for place, (_, end) in enumerate(pairs if branch.rating_kva else ()):
                rated.append(first + place)
                places.append(Point(branch.id, end if self.has_phases else None))
                l_max.append(((branch.rating_kva or 0) / KW_PER_UNIT / len(pairs) / nominal(end)) ** 2)
        self.windings["limit"][rated] = 2 * len(held) + np.arange(len(rated))
        self.held, self.rated = held, np.array(rated, dtype=int)
        """The points with voltage limits, and the windings with ratings."""
        return Limits(
            kind=np.array([OVERVOLTAGE, UNDERVOLTAGE] * len(held) + [OVERLOAD] * len(rated), dtype=np.int64),
            ids=[place.bus for place in places],
            connections=[place.connection for place in places],
            limit=np.append(ranges, np.ones(len(rated))),
            base=np.append(np.ones(ranges.size), l_max),
            sensitivity=np.append(np.repeat(2 * self._path_z[connections["plus"][held]], 2), 2 * np.sqrt(l_max)),
            penalty_share=np.full(len(places), 1 / 3 if self.has_phases else 1.0),
        )

    def _each_branch(self) -> Iterator[tuple[int, Branch, list[tuple[str, str]]]]:
        firsts = np.unique(self.windings["first"]).tolist()
        return zip(firsts, self.branches, self._pairs, strict=True)

    def _circuit(self) -> Circuit:
        admittance, leaks = self._eased_admittance(), self._leaks()
        start, end = self.sides()
        fixed = _diagonal(self.windings["control"] == NONE) @ (start - end)
        to_earth = self._shunts() + _diagonal(leaks)
        constant = fixed.T @ admittance @ fixed + to_earth
        pivots = LEAST_PIVOT * ((abs(start) + abs(end)).T @ np.abs(admittance.diagonal()))
        upper = sparse.triu(constant + _diagonal((leaks > 0) * np.maximum(pivots - leaks, 0)), format="coo")

        tap_nodes = -(-len(self.taps) // TAPS_IN_A_NODE)
        pattern = pattern_of(self.nodes + tap_nodes, self.nodes - len(self.phasors), self._cliques())
        admittances = np.zeros(len(pattern.columns), dtype=complex)
        admittances[places(pattern, upper.row.astype(int), upper.col)] = upper.data
        entries = sparse.coo_array(to_earth)
        shunts = np.zeros(entries.nnz, SHUNT)
        shunts["row"], shunts["column"], shunts["y"] = entries.row, entries.col, entries.data
        windings = self.windings
        is_coupled = (windings["control"] != NONE) | (windings["limit"] != NONE)
        is_full = np.arange(len(pattern.starts)) >= pattern.eliminated
        for name in ("from_plus", "from_minus", "to_plus", "to_minus"):
            is_full[windings[name][is_coupled]] = True
        return Circuit(
            pattern=pattern,
            admittances=admittances,
            is_full=is_full,
            windings=windings,
            followed=np.flatnonzero(is_coupled | (windings["easing"] > 0)),
            couplings=admittance.data,
            shunts=shunts,
            connections=self._connections,
            buses=self._wholes,
            phasors=self.phasors,
        )

    def _cliques(self) -> Iterator[list[int]]:
        controls = self.windings["control"].tolist()
        for first, branch, pairs in self._each_branch():
            taps = [self.nodes + (k - 1) // TAPS_IN_A_NODE for k in controls[first : first + len(pairs)] if k != NONE]
            yield [*self._nodes_at[branch.from_bus].values(), *self._nodes_at[branch.to_bus].values(), *taps]

    def _eased_admittance(self) -> Any:
        """(Z + ε)⁻¹, with an ε only where Z is too small to invert."""
        windings, entries = self.windings, self.impedance.data.copy()
        wanted = np.where(windings["limit"] == NONE, EASING, RATED_EASING)
        wanted = wanted * self._path_z[np.maximum(windings["to_plus"], windings["to_minus"])]
        wanted = np.minimum(wanted, LOOP_EASING * self._smallest_loop(wanted.max(initial=0) / LOOP_EASING))
        is_first = windings["first"] == np.arange(len(windings))
        for size in np.unique(windings["count"]).tolist():
            firsts = np.flatnonzero(is_first & (windings["count"] == size))
            at = windings["row"][firsts, None] + np.arange(size * size)
            matrices = entries[at].reshape(-1, size, size)
            # The determinant over the other singular values, which the norm bounds, is at most the least of them.
            norms = np.linalg.norm(matrices, axis=(1, 2))
            is_stiff = np.abs(np.linalg.det(matrices)) <= wanted[firsts] * norms ** (size - 1)
            easing = np.where(is_stiff, wanted[firsts], 0.0)
            windings["easing"][firsts[:, None] + np.arange(size)] = easing[:, None]
            entries[at] = np.linalg.inv(matrices + easing[:, None, None] * np.eye(size)).reshape(at.shape)
        return self._by_winding(entries)

    def _smallest_loop(self, below: float) -> float:
        """The largest impedance in it, if that is below a given one."""
        sizes, joined = np.abs(self.impedance.diagonal()), Joined()
        nodes = self.windings[["from_plus", "from_minus", "to_plus", "to_minus"]].tolist()
        for index in np.argsort(sizes)[: np.count_nonzero(sizes < below)].tolist():
            if not joined.join(frozenset(nodes[index][:2]), frozenset(nodes[index][2:])) and sizes[index]:
                return sizes[index]
        return np.inf

    def _leaks(self) -> Floats:
        """At three-wire buses, and at any other that only windings between its conductors may hold."""
        windings, leaks = self.windings, np.zeros(self.nodes)
        for side in ("from", "to"):
            plus, minus = windings[f"{side}_plus"], windings[f"{side}_minus"]
            is_across = (plus != NONE) & (minus != NONE)
            leaks[plus[is_across]] = leaks[minus[is_across]] = LEAK
        for bus in self.buses.values():
            if bus.three_wire and self.has_phases:
                leaks[list(self._nodes_at[bus.id].values())] = LEAK
        return leaks

    def _shunts(self) -> Any:
        """With the branches' charging, as an admittance matrix."""
        given = [(*Point(bus.id), bus.shunt_kw, bus.shunt_kvar) for bus in self.buses.values()]
        given += [(*shunt.point, shunt.kw, shunt.kvar) for shunt in self.network.shunts]
        nodes, admittances = [], []
        for id, connection, kw, kvar in given:
            names = (connection,) if connection else self._own(self.buses[id]) if kw or kvar else ()
            nodes += [self._ends(id, name) for name in names]
            admittances += [complex(kw, -kvar) / KW_PER_UNIT / len(names) / nominal(name) ** 2 for name in names]
        across = self.across(*np.array(nodes, dtype=int).reshape(-1, 2).T)
        shunts = across.T @ _diagonal(np.array(admittances, dtype=complex)) @ across
        return sum((side.T @ self.charging @ side for side in self.terminals()), shunts)

    def terminals(self) -> tuple[Any, Any]:
        """As `sides`, where the charging is: on the buses' side of any ratio."""
        windings = self.windings
        scale = np.array([nominal(end) / nominal(start) for pairs in self._pairs for start, end in pairs])
        start = _diagonal(scale) @ self.across(windings["from_plus"], windings["from_minus"])
        return start, self.across(windings["to_plus"], windings["to_minus"])


def _diagonal(values: Any) -> Any:
    places = np.arange(len(values) + 1)
    return sparse.csr_array((values * 1.0, places[:-1], places), (len(values), len(values)))


def _entries(given: float | list[list[float]], zero_sequence: float | None, size: int) -> list[float]:
    """Of a matrix, by rows, made exactly symmetric."""
    if isinstance(given, list):
        return [(given[i][j] + given[j][i]) / 2 for i in range(size) for j in range(size)]
    mutual = 0.0 if zero_sequence is None else (zero_sequence - given) / 3
    entries = [mutual] * size**2
    entries[:: size + 1] = [given + mutual] * size
    return entries
