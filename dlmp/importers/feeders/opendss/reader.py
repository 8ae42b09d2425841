"""OpenDSS models, as the balanced equivalent of their solved snapshot."""

import cmath
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from dlmp.errors import InputError
from dlmp.importers.feeders.balancing import PHASORS, Link, add_links, series_ohm, shunt_siemens
from dlmp.importers.feeders.draft import (
    CONSTANT_CURRENT,
    CONSTANT_IMPEDANCE,
    CONSTANT_POWER,
    SQRT3,
    Bus,
    Choices,
    Draft,
    Shares,
    Solution,
    arithmetic_of,
    fault,
    passive,
    star,
)
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.opendss.script import Script, engine_complaint, new_engine
from dlmp.text import shown

LIVE_SHARE = 0.3
"""A wire with less than this share of its bus's highest voltage is a neutral, or dead."""
DEFAULT_AMPS = (400, 600)

_IMPEDANCES = ("line", "reactor", "capacitor", "fault")
_TRANSFORMERS = ("transformer", "autotrans")
_INJECTORS = ("generator", "pvsystem", "storage", "isource", "indmach012")
_CONTROLS = {
    "regcontrol": "Regulators are fixed at the taps that OpenDSS solved for",
    "capcontrol": "Switched capacitors are fixed in the state that OpenDSS solved for",
    **dict.fromkeys(
        ("invcontrol", "expcontrol", "storagecontroller", "gendispatcher"),
        "Controls of generators and storage are left out",
    ),
}
_LOAD_MODELS = {
    2: (CONSTANT_IMPEDANCE, CONSTANT_IMPEDANCE),
    3: (CONSTANT_POWER, CONSTANT_IMPEDANCE),
    5: (CONSTANT_CURRENT, CONSTANT_CURRENT),
    7: (CONSTANT_POWER, CONSTANT_IMPEDANCE),
}


class _Terminal(NamedTuple):
    bus: str
    nodes: list[int]


class _Winding(NamedTuple):
    terminal: _Terminal
    kv: float
    """Rated, as the line-to-line voltage of a balanced bus."""
    tap: float


def read(folder: Folder, entry: str, choices: Choices) -> Draft:
    draft, engine = Draft(), new_engine()
    try:
        with TemporaryDirectory(prefix="dlmp-") as scratch:
            script = Script(engine, folder, Path(scratch), draft)
            script.run(entry)
            if not engine.Basic.NumCircuits():
                raise InputError(f"{shown(entry)} defines no circuit. Import the model's main file.")
            script.solve()
        if not engine.Solution.Converged():
            raise InputError("OpenDSS finds no power flow for this model. Check its loads and impedances there.")
        _Circuit(engine, draft).read()
    except engine.DSSException as error:
        raise InputError(f"The model cannot be solved. {engine_complaint(error)}") from None
    except UnicodeDecodeError:
        raise InputError("A name is too long for OpenDSS, which cuts it off at 255 bytes. Shorten it.") from None
    for name, (x, y) in script.coordinates.items():
        if bus := draft.buses.get(name):
            bus.x, bus.y = x, y
    return draft


class _Circuit:
    def __init__(self, engine: Any, draft: Draft) -> None:
        self._engine, self._element, self._draft = engine, engine.CktElement, draft
        self._volts: dict[str, dict[int, complex]] = {}
        """Of each bus's live wires."""
        self._kv: dict[str, float] = {}
        """Each live bus's solved voltage, as that of a balanced bus."""
        self._names: dict[str, list[str]] = defaultdict(list)
        self._shunts: list[tuple[str, complex]] = []

    def read(self) -> None:
        draft = self._draft
        for name in self._engine.Circuit.AllElementNames():
            self._names[name.partition(".")[0].lower()].append(name)
        self._read_buses()
        self._read_sources()
        links: list[Link] = []
        for kinds, convert in ((_IMPEDANCES, self._impedance), (_TRANSFORMERS, self._transformer)):
            for name, terminals in self._each(*kinds):
                with arithmetic_of(shown(name)):
                    if len({terminal.bus for terminal in terminals}) == 1:
                        self._shunts.append((terminals[0].bus, self._drawn_kva()))
                    elif all(terminal.bus in self._kv for terminal in terminals):
                        links += convert(name, terminals)
        add_links(draft, links)

        v_pu = {bus: kv / draft.buses[bus].kv for bus, kv in self._kv.items()}
        draft.solved = Solution(-complex(*self._engine.Circuit.TotalPower()), v_pu)
        for bus, kva in self._shunts:
            draft.buses[bus].shunt_kva += kva / v_pu.get(bus, 1.0) ** 2
        for name, (terminal, *_) in self._each("load"):
            with arithmetic_of(shown(name)):
                self._load(name, terminal.bus, v_pu.get(terminal.bus))
        for name, (terminal, *_) in self._each(*_INJECTORS):
            draft.add_load(name, terminal.bus, self._drawn_kva())
            draft.warn("Generators, PV systems and storage become loads, fixed at their solved power", name)
        for kind, warning in _CONTROLS.items():
            for name in self._names[kind]:
                draft.warn(warning, name)
        if self._engine.LoadShape.Count() > 1:
            draft.warn("Load shapes are left out: the loads are those of the snapshot")

    def _each(self, *kinds: str) -> Iterator[tuple[str, list[_Terminal]]]:
        """Makes each element the engine's active one in turn. A disabled line is an open branch, so it comes too."""
        for name in (name for kind in kinds for name in self._names[kind]):
            self._engine.Circuit.SetActiveElement(name)
            buses = [bus.partition(".")[0].lower() for bus in self._element.BusNames()]
            if self._element.Enabled() and all(bus in self._draft.buses for bus in buses):
                nodes, count = list(self._element.NodeOrder()), self._element.NumConductors()
                yield name, [_Terminal(bus, nodes[at * count : (at + 1) * count]) for at, bus in enumerate(buses)]
            elif name.startswith("Line.") and len(set(buses) & self._kv.keys()) == 2:
                yield name, [_Terminal(bus, []) for bus in buses]
            else:
                self._draft.warn("Disabled elements are left out", name)

    def _read_buses(self) -> None:
        engine = self._engine
        limits = engine.Settings.NormVminpu(), engine.Settings.NormVmaxpu()
        for at, name in enumerate(engine.Circuit.AllBusNames()):
            engine.Circuit.SetActiveBusi(at)
            self._draft.buses[name] = Bus(engine.Bus.kVBase() * SQRT3, *limits)
            volts = dict(zip(engine.Bus.Nodes(), _complexes(engine.Bus.Voltages()).tolist(), strict=False))
            highest = max(map(abs, volts.values()), default=0.0)
            if not highest < math.inf or not all(map(cmath.isfinite, volts.values())):
                raise fault(f"bus {shown(name)}", "OpenDSS finds no voltage for it. Check the elements around it.")
            live = {node: phasor for node, phasor in volts.items() if abs(phasor) > max(LIVE_SHARE * highest, 1.0)}
            self._volts[name] = live
            if len(live) == 3:  # Between phases, as a feeder with no ground has no other voltage.
                self._kv[name] = fmean(abs(a - b) for a, b in combinations(live.values(), 2)) / 1000
            if live and self._kv.get(name, 0.0) < highest / 2000:
                self._kv[name] = fmean(map(abs, live.values())) * SQRT3 / 1000

    def _read_sources(self) -> None:
        for name, (terminal, *_) in self._each("vsource"):
            if terminal.bus not in self._kv:
                raise fault(shown(name), "has no voltage. Give it a basekv and a pu.")
            bus, kv = self._draft.buses[terminal.bus], self._kv[terminal.bus]
            if not 0.8 * bus.kv < kv < 1.2 * bus.kv:
                bus.kv = self._numbers("basekv")[0] * (SQRT3 if self._element.NumPhases() == 1 else 1)
            self._draft.sources[terminal.bus] = kv / bus.kv
            self._draft.warn("A source's own impedance is left out, and its bus is held at the solved voltage", name)

    def _impedance(self, name: str, terminals: list[_Terminal]) -> Iterator[Link]:
        start, end = terminals
        link, count = Link(name, start.bus, end.bus, 0j), len(start.nodes)
        wires = [
            at
            for at, (near, far) in enumerate(zip(start.nodes, end.nodes, strict=True))
            if near in self._volts[start.bus] and far in self._volts[end.bus] and not self._is_open(at + 1)
        ]
        if wires:
            # Leaving the neutrals out of an admittance matrix grounds them.
            admittances = _complexes(self._element.YPrim()).reshape(2 * count, 2 * count)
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
        if name.startswith("Line.") and (self._element.NormalAmps(), self._element.EmergAmps()) != DEFAULT_AMPS:
            link.amps = max(self._element.NormalAmps(), 0.0) * link.phase_count / 3
        elif name.startswith("Line."):
            self._draft.warn("Lines at OpenDSS's default rating of 400 A are left unrated", name)
        yield link

    def _open_line(self, link: Link) -> None:
        lines = self._engine.Lines
        lines.Name(link.id.partition(".")[2])
        per_length = np.array(lines.RMatrix()) + 1j * np.array(lines.XMatrix())
        size = math.isqrt(len(per_length))
        link.phase_count, link.closed = min(size, 3), False
        impedances = per_length.reshape(size, size)[:3, :3] * lines.Length()
        link.ohm = series_ohm(impedances, list(PHASORS.values())[:size])

    def _is_open(self, wire: int) -> bool:
        return any(self._element.IsOpen(terminal + 1, wire) for terminal in range(self._element.NumTerminals()))

    def _transformer(self, name: str, terminals: list[_Terminal]) -> Iterator[Link]:
        if len(terminals) > 3:
            raise fault(shown(name), "has more than three windings, which cannot be imported.")
        kva, phase_count = self._numbers("kvas")[0], min(self._element.NumPhases(), 3)
        windings = [
            _Winding(terminal, kv * self._line_voltage_factor(terminal), tap)
            for terminal, kv, tap in zip(terminals, self._numbers("kvs"), self._numbers("taps"), strict=True)
        ]
        r, x = self._numbers("%rs"), self._numbers("xscarray")
        reactances = star(*x[:3]) if len(windings) == 3 else (x[0] / 2, x[0] / 2)
        # The two halves of a centre tap are on one bus, and share the current.
        sides = defaultdict(list)
        for winding, resistance, reactance in zip(windings, r, reactances, strict=True):
            sides[winding.terminal.bus].append((winding, complex(resistance, reactance.real) / 100))
        (first, first_pu), *others = ((s[0][0], sum(pu for _, pu in s) / len(s) ** 2) for s in sides.values())
        core_pu = complex(self._numbers("%noloadloss")[0], -self._numbers("%imag")[0]) / 100
        rating_kva, is_open = self._numbers("normhkva")[0], all(self._is_open(at + 1) for at in range(phase_count))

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
            yield link(name, first, others[0][0], first_pu + others[0][1], core_pu)
            return
        middle = _Winding(_Terminal(f"{' '.join(sides)} star", []), first.kv, 1.0)
        self._draft.buses[middle.terminal.bus] = Bus(0.0, 0.0, 2.0)
        self._draft.warn("Three-winding transformers become three branches that meet at a new bus", middle.terminal.bus)
        yield link(f"{name} 1", first, middle, first_pu, core_pu)
        for number, ((winding, pu), size) in enumerate(zip(others, self._numbers("kvas")[1:], strict=True), start=2):
            yield link(f"{name} {number}", middle, winding, pu, 0j, size / kva)

    def _line_voltage_factor(self, terminal: _Terminal) -> float:
        """A single-phase winding may span a phase, two phases, or both halves of a split phase."""
        if self._element.NumPhases() > 1:
            return 1.0
        start, end = (self._volts[terminal.bus].get(node, 0j) for node in terminal.nodes[:2])
        measured = self._kv[terminal.bus] * 1000 / (abs(start - end) or 1.0)
        return min((SQRT3, 1.0, SQRT3 / 2), key=lambda factor: abs(factor - measured))

    def _load(self, name: str, bus: str, v_pu: float | None) -> None:
        """Sized to draw its solved power at its solved voltage, whatever rules OpenDSS applied to it."""
        loads, id = self._engine.Loads, name.partition(".")[2]
        kva = self._drawn_kva()
        loads.Name(id)
        stated = complex(loads.kW(), loads.kvar())
        real, reactive = _LOAD_MODELS.get(loads.Model(), (CONSTANT_POWER, CONSTANT_POWER))
        if loads.Model() == 4:
            real, reactive = _power_law(loads.CVRwatts()), _power_law(loads.CVRvars())
            self._draft.warn("Loads that follow a power of the voltage are fitted with a parabola", id)
        elif loads.Model() == 8:
            real, reactive = Shares(*loads.ZipV()[0:2]), Shares(*loads.ZipV()[3:5])
        kva = stated if v_pu is None else complex(kva.real / real.at(v_pu), kva.imag / reactive.at(v_pu))
        if abs(kva - stated) <= 1e-3 * abs(stated):
            kva = stated
        else:
            self._draft.warn("Loads are sized to what they draw in OpenDSS, where that is not their stated kW", id)
        self._draft.add_load(id, bus, kva, real, reactive)

    def _drawn_kva(self) -> complex:
        return complex(_complexes(self._element.Powers()).sum())

    def _numbers(self, name: str) -> list[float]:
        """A property of the active element."""
        text = self._engine.Properties.Value(name)
        try:
            return [float(word) for word in re.findall(r"[^\s,\[\]()]+", text)] or [0.0]
        except ValueError:
            raise fault(shown(self._element.Name()), f"`{name}` is not a number.") from None


def _complexes(pairs: Any) -> Any:
    numbers = np.asarray(pairs, dtype=float)
    return numbers[: len(numbers) // 2 * 2].view(complex)


def _nominal(volts: list[complex]) -> list[complex]:
    """Unit phasors at the nearest multiples of 60° from the first."""
    sixth = math.tau / 6
    return [cmath.rect(1, round(cmath.phase(phasor / volts[0]) / sixth) * sixth) for phasor in volts]


def _power_law(exponent: float) -> Shares:
    """The shares that match V to this power in slope and curvature at 1 pu."""
    impedance = exponent * (exponent - 1) / 2
    return Shares(impedance, exponent - 2 * impedance)
