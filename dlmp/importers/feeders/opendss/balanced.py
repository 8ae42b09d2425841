"""OpenDSS models, as the balanced equivalent of their solved snapshot."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dlmp.importers.feeders.balancing import PHASORS, add_links, series_ohm, shunt_siemens
from dlmp.importers.feeders.banks import Link
from dlmp.importers.feeders.draft import (
    SQRT3,
    Solution,
    arithmetic_of,
    passive,
)
from dlmp.importers.feeders.opendss.circuit import IMPEDANCES, TRANSFORMERS, Circuit, Terminal, complexes
from dlmp.text import shown


class _Winding(NamedTuple):
    terminal: Terminal
    kv: float
    """Rated, as the line-to-line voltage of a balanced bus."""
    tap: float


class BalancedCircuit(Circuit):
    def _read_network(self) -> None:
        draft, shunts = self._draft, []
        self._read_sources()
        links: list[Link] = []
        for kinds, convert in ((IMPEDANCES, self._impedance), (TRANSFORMERS, self._transformer)):
            for name, terminals in self._each(*kinds):
                with arithmetic_of(shown(name)):
                    if len({terminal.bus for terminal in terminals}) == 1:
                        shunts.append((terminals[0].bus, self._drawn_kva()))
                    elif all(terminal.bus in self._kv for terminal in terminals):
                        links += convert(name, terminals)
        add_links(draft, links)

        v_pu = {bus: kv / draft.buses[bus].kv for bus, kv in self._kv.items()}
        draft.solved = Solution(self._supplied_kva(), v_pu)
        for bus, kva in shunts:
            draft.buses[bus].shunt_kva += kva / v_pu.get(bus, 1.0) ** 2
        self._v_pu = v_pu
        self._warn_of_unbalance()

    def _warn_of_unbalance(self) -> None:
        gaps = {}
        for bus, live in self._volts.items():
            sizes = [abs(volts) * SQRT3 / 1000 / self._draft.buses[bus].kv for volts in live.values()]
            gaps[bus] = max(sizes, default=0.0) - min(sizes, default=0.0), min(sizes, default=math.inf)
        widest, lowest = max(gaps, key=lambda bus: gaps[bus][0]), min(gaps, key=lambda bus: gaps[bus][1])
        if gaps[widest][0] >= 5e-5:
            self._draft.warn(
                f"The source is unbalanced: a bus's phases are up to {gaps[widest][0]:.4f} pu apart, at "
                f"{shown(widest)}, and its lowest phase is at {gaps[lowest][1]:.4f} pu, at {shown(lowest)}"
            )

    def _generator(self, name: str, terminal: Terminal) -> None:
        self._draft.add_load(name, terminal.bus, self._drawn_kva())

    def _read_sources(self) -> None:
        for name, (terminal, *_) in self._each("vsource"):
            self._draft.sources[terminal.bus] = self._source_pu(name, terminal.bus)
            self._draft.warn("A source's own impedance is left out, and its bus is held at the solved voltage", name)

    def _impedance(self, name: str, terminals: list[Terminal]) -> Iterator[Link]:
        start, end = terminals
        link, count = Link(name, start.bus, end.bus, 0j), len(start.nodes)
        wires = [
            at
            for at, (near, far) in enumerate(zip(start.nodes, end.nodes, strict=True))
            if near in self._volts[start.bus] and far in self._volts[end.bus] and not self._is_open(at + 1)
        ]
        if wires:
            # Leaving the neutrals out of an admittance matrix grounds them.
            admittances = complexes(self._element.YPrim()).reshape(2 * count, 2 * count)
            across = -admittances[np.ix_(wires, [count + at for at in wires])]
            phasors = _nominal([self._volts[start.bus][start.nodes[at]] for at in wires])
            link.ohm = series_ohm(np.linalg.inv(across), phasors)
            if abs(link.ohm.real) < 1e-12 * abs(link.ohm):  # What the inversion leaves of no resistance.
                link.ohm = 1j * link.ohm.imag
            link.charging_siemens = 1j * shunt_siemens(admittances[np.ix_(wires, wires)] - across, phasors).imag
            link.phases, link.phase_count = frozenset(start.nodes[at] for at in wires), len(wires)
        elif name.startswith("Line."):
            self._open_line(link)
        else:
            self._draft.warn("Elements that are open, or that join only neutrals, are left out", name)
            return
        if amps := self._line_amps(name):
            link.amps = amps * link.phase_count / 3
        yield link

    def _open_line(self, link: Link) -> None:
        impedances = self._stated_ohms(link.id)[:3, :3]
        size = len(impedances)
        link.phase_count, link.closed = size, False
        link.ohm = series_ohm(impedances, list(PHASORS.values())[:size])

    def _transformer(self, name: str, terminals: list[Terminal]) -> Iterator[Link]:
        kva, phase_count = self._numbers("kvas")[0], min(self._element.NumPhases(), 3)
        windings = [
            _Winding(terminal, kv * self._line_voltage_factor(terminal), tap)
            for terminal, kv, tap in zip(terminals, self._numbers("kvs"), self._numbers("taps"), strict=True)
        ]
        arms = self._arms(name, len(windings))
        # The two halves of a centre tap are on one bus, and share the current.
        sides = defaultdict(list)
        for winding, arm in zip(windings, arms, strict=True):
            sides[winding.terminal.bus].append((winding, arm))
        (first, first_pu), *others = ((s[0][0], sum(pu for _, pu in s) / len(s) ** 2) for s in sides.values())
        core_pu = self._core()
        rating_kva, is_open = self._rating_kva(name), all(self._is_open(at + 1) for at in range(phase_count))

        def link(id: str, start: _Winding, end: _Winding, pu: complex, core: complex, size: float = 1.0) -> Link:
            ohm_per_pu = (end.kv * end.tap) ** 2 * 1000 / kva
            return Link(
                id,
                start.terminal.bus,
                end.terminal.bus,
                passive(self._draft, name, pu) * ohm_per_pu,
                ratio=start.tap / end.tap,
                closed=not is_open,
                phases=frozenset(self._volts[first.terminal.bus].keys() & first.terminal.nodes),
                phase_count=phase_count,
                turns=start.kv / end.kv,
                amps=rating_kva * size / SQRT3 / end.kv,
                core_siemens=core / ohm_per_pu,
            )

        if len(others) == 1:
            whole = link(name, first, others[0][0], first_pu + others[0][1], core_pu)
            whole.taps = self._taps(name)
            yield whole
            return
        middle = _Winding(Terminal(self._star_bus(" ".join(sides)), []), first.kv, 1.0)
        yield link(f"{name} 1", first, middle, first_pu, core_pu)
        for number, ((winding, pu), size) in enumerate(zip(others, self._numbers("kvas")[1:], strict=True), start=2):
            yield link(f"{name} {number}", middle, winding, pu, 0j, size / kva)

    def _line_voltage_factor(self, terminal: Terminal) -> float:
        """A single-phase winding may span a phase, two phases, or both halves of a split phase."""
        if self._element.NumPhases() > 1:
            return 1.0
        start, end = (self._volts[terminal.bus].get(node, 0j) for node in terminal.nodes[:2])
        measured = self._kv[terminal.bus] * 1000 / (abs(start - end) or 1.0)
        return min((SQRT3, 1.0, SQRT3 / 2), key=lambda factor: abs(factor - measured))

    def _load(self, name: str, terminal: Terminal) -> None:
        loads, id, bus = self._engine.Loads, name.partition(".")[2], terminal.bus
        kva, v_pu = self._drawn_kva(), self._v_pu.get(bus)
        loads.Name(id)
        stated = complex(loads.kW(), loads.kvar())
        real, reactive = self._load_model(id)
        kva = stated if v_pu is None else complex(kva.real / real.at(v_pu), kva.imag / reactive.at(v_pu))
        if abs(kva - stated) <= 1e-3 * abs(stated):
            kva = stated
        else:
            self._resized[id] = stated.real, kva.real
        self._draft.add_load(id, bus, kva, real, reactive)


def _nominal(volts: list[complex]) -> list[complex]:
    """Unit phasors at the nearest multiples of 60° from the first."""
    sixth = math.tau / 6
    return [cmath.rect(1, round(cmath.phase(phasor / volts[0]) / sixth) * sixth) for phasor in volts]
