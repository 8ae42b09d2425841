"""OpenDSS models with their phases."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dlmp.connections import NEUTRAL, Point, own_connections, possible_connections
from dlmp.importers.feeders.draft import SQRT3, Bus, Shares, Solution, arithmetic_of, fault
from dlmp.importers.feeders.opendss.circuit import IMPEDANCES, TRANSFORMERS, Circuit, Terminal, complexes
from dlmp.importers.feeders.opendss.conductors import Conductors
from dlmp.importers.feeders.phasing import (
    UNEARTHED,
    Wired,
    add_admittances,
    add_wired,
    connection_of,
    line,
    nominal_volts,
)
from dlmp.text import shown

AS_STATED = 1e-5
"""How near to its stated power a load's solved power must be."""

_Node = tuple[str, int]


class _Coil(NamedTuple):
    """One phase of a transformer's winding."""

    bus: str
    nodes: tuple[int, int]
    name: str
    volts: float
    """Rated."""
    tap: float


class PhasedCircuit(Circuit):
    def _read_network(self) -> None:
        draft = self._draft
        series = [terminals for _, terminals in self._each(*IMPEDANCES) if terminals[0].bus != terminals[-1].bus]
        self._conductors = Conductors(
            self._volts,
            [(start.bus, end.bus) for start, end in series if start.nodes and self._is_any_closed(start, end)],
            [terminal for _, terminals in self._each(*TRANSFORMERS) for terminal in self._wired(terminals)],
        )
        self._carried = {(bus, node) for terminals in series for bus, nodes in terminals for node in nodes}
        self._stars: dict[_Node, list[tuple[Wired, Any]]] = defaultdict(list)
        """The branches at each star point that no line carries on, with its share in each winding's voltage."""
        self._earthing: dict[_Node, complex] = defaultdict(complex)
        self._shunts: list[tuple[str, str, list[str], Any]] = []
        self._cores: list[tuple[str, _Coil, complex]] = []
        for bus, names in self._conductors.of.items():
            draft.buses[bus].phases = "".join(sorted(names.values()))
        links = list(self._read_sources())
        for kinds, convert in ((IMPEDANCES, self._impedance), (TRANSFORMERS, self._transformer)):
            for name, terminals in self._each(*kinds):
                with arithmetic_of(shown(name)):
                    is_shunt = len({terminal.bus for terminal in terminals}) == 1
                    links += self._shunt(name, terminals) if is_shunt else convert(name, terminals)
        add_wired(draft, self._earth_stars(links))
        for shunt in self._shunts:
            add_admittances(draft, *shunt)
        for name, coil, kva in self._cores:
            v_pu = nominal_volts(draft.buses[coil.bus], coil.name) / (coil.volts * coil.tap)
            draft.add_shunt(f"{name} core", coil.bus, connection_of(coil.name), kva * v_pu**2)
        draft.solved = Solution(self._supplied_kva(), *self._solved_voltages())

    def _is_any_closed(self, start: Terminal, end: Terminal) -> bool:
        """Whether a wire is live at both ends, and at about the same voltage."""
        near, far = self._volts[start.bus], self._volts[end.bus]
        pairs = zip(start.nodes, end.nodes, strict=True)
        return any(a in near and b in far and abs(near[a] - far[b]) < abs(near[a]) / 2 for a, b in pairs)

    def _wired(self, terminals: list[Terminal]) -> Iterator[Terminal]:
        """The active transformer's terminals, without the neutral that a delta lists and does not use."""
        for terminal, is_delta in zip(terminals, self._deltas(), strict=True):
            yield Terminal(
                terminal.bus, terminal.nodes[:-1] if is_delta and len(terminal.nodes) > 3 else terminal.nodes
            )

    def _solved_voltages(self) -> tuple[dict[str, float], dict[Point, float]]:
        means, each = {}, {}
        for id, names in self._conductors.of.items():
            bus, volts = self._draft.buses[id], {name: self._volts[id][node] for node, name in names.items()}
            for connection in possible_connections(bus.phases, False):
                across = volts[connection[0]] - volts.get(connection[1:], 0)
                each[Point(id, connection)] = abs(across) / nominal_volts(bus, connection)
            if own := own_connections(bus.phases, len(bus.phases) == 3):  # A bus with no earth has no other voltage.
                means[id] = sum(each[Point(id, connection)] for connection in own) / len(own)
        return means, each

    def _read_sources(self) -> Iterator[Wired]:
        draft = self._draft
        buses = [terminal.bus for _, (terminal, *_) in self._each("vsource")]
        for name, (terminal, back) in self._each("vsource"):
            v_pu, bus = self._source_pu(name, terminal.bus), draft.buses[terminal.bus]
            names = [self._conductors.name(terminal.bus, node) or NEUTRAL for node in terminal.nodes]
            if any(back.nodes) or NEUTRAL in names:
                raise fault(shown(name), "does not lie between phases and earth, as the substation of a case does.")
            if buses.count(terminal.bus) > 1 or len(names) == 2:
                draft.sources[terminal.bus] = v_pu
                draft.warn("Sources that are not one balanced source become one, at their mean solved voltage", name)
                continue
            added = draft.behind[terminal.bus] = f"{terminal.bus} source"
            draft.buses[added] = Bus(bus.kv, bus.v_min_pu, bus.v_max_pu, phases="".join(sorted(names)))
            draft.sources[added] = self._numbers("pu")[0] * self._source_kv() / bus.kv
            draft.warn("A source's own impedance becomes a branch from a new bus", added)
            with arithmetic_of(shown(name)):
                ohms = np.linalg.inv(self._admittances()[: len(names), : len(names)])
                link = line(name, added, terminal.bus, names, ohms)
                if len(names) == 3 and self._turns_backwards(terminal.bus):
                    link.windings = [({"b": "c", "c": "b"}.get(each, each), each) for each in names]
            yield link

    def _turns_backwards(self, bus: str) -> bool:
        volts = {name: self._volts[bus][node] for node, name in self._conductors.of[bus].items()}
        return (volts["b"] / volts["a"]).imag > 0

    def _admittances(self) -> Any:
        """Of the active element, between all the wires of all its terminals."""
        return complexes(self._element.YPrim()).reshape(
            self._element.NumConductors() * self._element.NumTerminals(), -1
        )

    def _shunt(self, name: str, terminals: list[Terminal]) -> list[Wired]:
        """What an element draws at the buses that it does not join. It makes no branch."""
        if not terminals[0].nodes:
            return []
        wires = [(bus, node) for bus, nodes in terminals for node in nodes]
        for bus in dict.fromkeys(terminal.bus for terminal in terminals):
            nodes = sorted({node for at, node in wires if at == bus and node})
            joins = np.array([[wire == (bus, node) for node in nodes] for wire in wires], float)
            matrix, names = joins.T @ self._admittances() @ joins, [self._conductors.name(bus, n) for n in nodes]
            live = [at for at, each in enumerate(names) if each not in (None, NEUTRAL)]
            if not live:
                for at, node in enumerate(nodes):
                    self._earthing[bus, node] += matrix[at, at]
                continue
            # Its own star point floats, unless a line or a transformer holds it.
            free = [
                at for at, n in enumerate(nodes) if at not in live and not (names[at] and (bus, n) in self._carried)
            ]
            through = np.linalg.pinv(matrix[np.ix_(free, free)]) @ matrix[np.ix_(free, live)]
            reduced = matrix[np.ix_(live, live)] - matrix[np.ix_(live, free)] @ through
            self._shunts.append((name, bus, [str(names[at]) for at in live], reduced))
        return []

    def _impedance(self, name: str, terminals: list[Terminal]) -> list[Wired]:
        (start, end), count = terminals, len(terminals[0].nodes)
        if not count:
            return self._open_line(name, start.bus, end.bus)
        pairs = [
            (self._conductors.name(start.bus, near), self._conductors.name(end.bus, far))
            for near, far in zip(start.nodes, end.nodes, strict=True)
        ]
        # Leaving a neutral out of the admittances earths it, and leaving a wire out of the impedances cuts it.
        wires = [at for at, pair in enumerate(pairs) if NEUTRAL not in pair and not self._is_open(at + 1)]
        live = [place for place, at in enumerate(wires) if None not in pairs[at]]
        if not live:
            self._shunt(name, terminals)
            if name.startswith("Line."):
                return self._open_line(name, start.bus, end.bus)
            self._draft.warn("Elements that are open, or that join only neutrals, are left out", name)
            return []
        if any(pair == (NEUTRAL, NEUTRAL) and (start.nodes[at] or end.nodes[at]) for at, pair in enumerate(pairs)):
            self._draft.warn("Neutral wires are taken as earthed at every bus", name)
        admittances = self._admittances()
        across = -admittances[np.ix_(wires, [count + at for at in wires])]
        link = line(name, start.bus, end.bus, "?" * len(wires), np.linalg.inv(across))
        link.windings = [(str(pairs[at][0]), str(pairs[at][1])) for at in wires]
        charging = 2 * (admittances[np.ix_(wires, wires)] - across).imag
        link.siemens = np.where(np.abs(charging) > 1e-14 * np.abs(across).max(), charging, 0.0)
        link.amps = self._line_amps(name)
        link.keep(live)
        if any(map(self._is_open, range(1, count + 1))):  # A wire that is open at one end is charged from the other.
            link.siemens, ends = None, admittances.reshape(2, count, 2, count).sum(axis=2)
            for side, bus in enumerate((start.bus, end.bus)):
                own = [at for at, pair in enumerate(pairs) if pair[side] not in (None, NEUTRAL)]
                drawn = 1j * ends[side][np.ix_(own, own)].imag
                self._shunts.append((name, bus, [str(pairs[at][side]) for at in own], (drawn + drawn.T) / 2))
        return [link]

    def _open_line(self, name: str, start: str, end: str) -> list[Wired]:
        if start not in self._kv or end not in self._kv:
            return []
        amps, places = self._line_amps(name), self._element.BusNames()
        ohms = self._stated_ohms(name)
        link = line(name, start, end, "?" * len(ohms), ohms)
        near, far = (
            [self._conductors.of[bus].get(node, "") for node in _nodes_in(place, len(ohms))]
            for bus, place in zip((start, end), places, strict=True)
        )
        link.windings, link.closed, link.amps = list(zip(near, far, strict=True)), False, amps
        link.keep([at for at, pair in enumerate(link.windings) if all(pair)])
        return [link] if link.windings else []

    def _deltas(self) -> list[bool]:
        return [
            word.strip().lower() == "delta" for word in self._engine.Properties.Value("conns").strip("[], ").split(",")
        ]

    def _coils(self, name: str, terminals: list[Terminal]) -> list[list[_Coil]]:
        """For each winding, those of the phases that are live and closed in all."""
        count, deltas, kvs = self._element.NumPhases(), self._deltas(), self._numbers("kvs")
        leads = self._engine.Properties.Value("leadlag").lower() in ("lead", "euro")
        # The way round a delta is such that the high side leads by 30°, unless the model says otherwise.
        way = 1 if deltas[0] == deltas[1] or deltas[kvs[0] < kvs[1]] == leads else -1
        windings = []
        for (bus, nodes), is_delta, kv, tap in zip(terminals, deltas, kvs, self._numbers("taps"), strict=True):
            volts, coils = kv * 1000 / (SQRT3 if count > 1 and not is_delta else 1), []
            for at in range(count):
                if is_delta and count > 1:
                    other = nodes[(at + way) % 3]
                else:
                    other = 0 if name.startswith("AutoTrans.") else nodes[count]
                coils.append(
                    _Coil(bus, (nodes[at], other), self._conductors.winding(bus, nodes[at], other) or "", volts, tap)
                )
            windings.append(coils)
        shut = [at for at in range(count) if not self._is_open(at + 1)] or range(count)
        live = [at for at in shut if all(coils[at].name for coils in windings)]
        return [[coils[at] for at in live] for coils in windings]

    def _transformer(self, name: str, terminals: list[Terminal]) -> list[Wired]:
        arms, windings = self._arms(name, len(terminals)), self._coils(name, terminals)
        if not windings[0]:
            self._draft.warn("Transformers with no voltage across a winding are left out", name)
            return []
        count, sizes = self._element.NumPhases(), self._numbers("kvas")
        va, rating = sizes[0] * 1000 / count, self._rating_kva(name) * 1000 / count
        is_closed = not all(self._is_open(at + 1) for at in range(count))
        if is_closed:
            self._cores += [(name, coil, self._core().conjugate() * va / 1000) for coil in windings[1] if self._core()]
        tapped, first, *others = self._regulated.get(name.partition(".")[2].lower()), *windings
        is_centre_tapped = len(others) == 2 and first[0].bus != others[0][0].bus == others[1][0].bus and not tapped
        if len(others) == 1 or is_centre_tapped:
            pu = np.kron(arms[0] + np.diag(arms[1:]), np.eye(len(first)))
            ends = [coil for coils in others for coil in coils]
            links = [self._link(name, first * len(others), ends, pu / va, rating / len(others))]
        else:
            middle = self._star_bus(name.lower())
            inner = [_Coil(middle, (0, 0), phase, first[0].volts, 1.0) for phase in "abc"[: len(first)]]
            links = [
                self._link(
                    f"{name} {at + 1}",
                    *((inner, coils) if at else (coils, inner)),
                    arms[at] * np.eye(len(coils)) / va,
                    rating * sizes[at] / sizes[0],
                )
                for at, coils in enumerate(windings)
            ]
        if tapped is not None:
            links[tapped if len(links) > 1 else 0].taps = self._taps(name)
        for link in links:
            link.closed = is_closed
        return links

    def _link(self, id: str, starts: list[_Coil], ends: list[_Coil], pu_per_va: Any, rating_va: float) -> Wired:
        near, far = (np.array([coil.volts * coil.tap for coil in coils]) for coils in (starts, ends))
        unit = Bus(1.0)
        link = Wired(
            id,
            starts[0].bus,
            ends[0].bus,
            windings=[(start.name, end.name) for start, end in zip(starts, ends, strict=True)],
            ohms=pu_per_va * np.outer(far, far),
            ratios=near / far,
            turns=starts[0].volts
            / ends[0].volts
            * nominal_volts(unit, ends[0].name)
            / nominal_volts(unit, starts[0].name),
            amps=rating_va / ends[0].volts,
        )
        shares: dict[_Node, Any] = defaultdict(lambda: np.zeros(len(ends)))
        for coils, weights in ((starts, 1 / link.ratios), (ends, -np.ones(len(ends)))):
            for place, coil in enumerate(coils):
                for node, sign in zip(coil.nodes, (1, -1), strict=True):
                    if node and node not in self._conductors.of[coil.bus] and (coil.bus, node) not in self._carried:
                        shares[coil.bus, node][place] += sign * weights[place]
        for star, share in shares.items():
            self._stars[star].append((link, share))
        return link

    def _earth_stars(self, links: list[Wired]) -> list[Wired]:
        """What lies between a star point and earth carries the currents of all its windings, and so couples them."""
        banks: dict[tuple[Wired, ...], Wired] = {}
        for star, members in self._stars.items():
            units = tuple(link for link, _ in members)
            is_apart = any(unit in bank for unit in units for bank in banks if bank != units)
            if is_apart or len({(unit.from_bus, unit.to_bus, unit.closed) for unit in units}) > 1:
                self._draft.warn("Star points that several transformers share are taken as earthed, at", star[0])
                continue
            bank = banks[units] = banks.get(units) or _bank(units)
            share = np.concatenate([share for _, share in members])
            floating = UNEARTHED * min(np.abs(unit.ohms).max() for unit in units) / np.abs(share).max() ** 2
            earthing = self._earthing.get(star)
            bank.ohms = bank.ohms + np.outer(share, share) * (1 / earthing if earthing else floating)
            bank.is_earthed = bank.is_earthed and bool(earthing)
        merged = {unit for units in banks for unit in units}
        return [link for link in links if link not in merged] + list(banks.values())

    def _parts(self, name: str, terminal: Terminal) -> tuple[list[str], Any, Any, Any]:
        """A device's live connections, their volts, its wires' currents, and which wires each connection joins."""
        (bus, nodes), count = terminal, self._element.NumPhases()
        is_source = name.startswith("Isource.")
        is_delta = not is_source and self._engine.Properties.Value("conn").lower() == "delta"
        joins = np.zeros((len(nodes) + 1, count))
        wires, names = [*nodes, 0], []
        for at in range(count):
            other = (at + 1) % len(nodes) if is_delta else count
            joins[[at, other], at] = 1, -1
            names.append(self._conductors.winding(bus, wires[at], wires[other]))
        live = [at for at in range(count) if names[at]]
        volts = np.append(complexes(self._element.Voltages())[: len(nodes)], 0) @ joins
        currents = complexes(self._element.Currents())[: len(nodes)]
        return [connection_of(str(names[at])) for at in live], volts[live], currents, joins[:-1, live]

    def _generator(self, name: str, terminal: Terminal) -> None:
        connections, volts, currents, joins = self._parts(name, terminal)
        for connection, va in zip(connections, volts * (np.linalg.pinv(joins) @ currents).conj(), strict=True):
            self._draft.add_load(name, terminal.bus, va / 1000, phases=connection)
        if not connections:
            self._draft.warn("Generators with no supply are left out", name)

    def _load(self, name: str, terminal: Terminal) -> None:
        draft, loads, id = self._draft, self._engine.Loads, name.partition(".")[2]
        connections, volts, currents, joins = self._parts(name, terminal)
        loads.Name(id)
        count, (real, reactive) = loads.Phases(), self._load_model(id)
        each = complex(loads.kW(), loads.kvar()) / count
        if terminal.bus not in self._kv:
            draft.add_load(id, terminal.bus, each * count)  # It is reported with its bus.
            return
        if len(connections) < count:
            text = "Loads are left out where a phase has no supply, or no voltage lies across them"
            draft.warn(text, id, kva=[each * (count - len(connections))])
        rated = loads.kV() * 1000 / (SQRT3 if count > 1 and not loads.IsDelta() else 1)
        stated = each.real * real.at(np.abs(volts) / rated) + 1j * each.imag * reactive.at(np.abs(volts) / rated)
        # The wires' currents leave open what circulates in a delta, so the stated ones are changed as little as can be.
        amps = (stated * 1000 / volts).conj()
        drawn = volts * (amps + np.linalg.pinv(joins) @ (currents - joins @ amps)).conj() / 1000
        if (np.abs(drawn - stated) <= AS_STATED * np.abs(stated)).all():
            drawn = stated
        else:
            self._resized[id] = each.real * len(connections), float(drawn.real.sum())
        for connection, size, kva in zip(connections, np.abs(volts).tolist(), drawn.tolist(), strict=True):
            nominal = nominal_volts(draft.buses[terminal.bus], connection)
            kw, kvar = (_rebased(shares, nominal / rated) for shares in (real, reactive))
            at_nominal = complex(kva.real / kw.at(size / nominal), kva.imag / kvar.at(size / nominal))
            draft.add_load(id, terminal.bus, at_nominal, kw, kvar, phases=connection)


def _rebased(shares: Shares, v_pu: float) -> Shares:
    """The same curve, where `v_pu` is called 1 pu."""
    return Shares(shares.impedance * v_pu**2 / shares.at(v_pu), shares.current * v_pu / shares.at(v_pu))


def _nodes_in(place: str, count: int) -> list[int]:
    """Of a bus as an element names it, such as 632.3.2."""
    given = [int(word) for word in place.split(".")[1:] if word.isdecimal()]
    return [*given, *range(len(given) + 1, count + 1)][:count]


def _bank(units: tuple[Wired, ...]) -> Wired:
    """One branch with the windings of all."""
    from scipy.linalg import block_diag

    first = units[0]
    first.ohms, first.ratios = block_diag(*(u.ohms for u in units)), np.concatenate([u.ratios for u in units])
    first.id, first.windings = " + ".join(u.id for u in units)[:250], [pair for u in units for pair in u.windings]
    first.amps = min(unit.amps or 0.0 for unit in units)
    first.taps = first.taps and first.taps._replace(ganged=len(units) == 1)
    return first
