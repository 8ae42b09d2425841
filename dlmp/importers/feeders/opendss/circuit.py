"""What is read from a solved OpenDSS circuit in the same way, whether or not its phases are kept."""

import cmath
import math
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from dlmp.importers.feeders.draft import (
    CONSTANT_CURRENT,
    CONSTANT_IMPEDANCE,
    CONSTANT_POWER,
    SQRT3,
    Bus,
    Choices,
    Draft,
    Shares,
    Taps,
    arithmetic_of,
    fault,
    figure,
    star,
)
from dlmp.text import shown

LIVE_SHARE = 0.3
"""A wire with less than this share of its bus's highest voltage is a neutral, or dead."""

OVERLOAD_OF_A_NAMEPLATE = 2.0
"""A step regulator is sold by the kVA of its series winding, a tenth of what it carries. No real one runs this hot."""

IMPEDANCES = ("line", "reactor", "capacitor")
TRANSFORMERS = ("transformer", "autotrans")
_INJECTORS = ("generator", "pvsystem", "storage", "isource", "indmach012")
_CONTROLS = {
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


class Terminal(NamedTuple):
    bus: str
    nodes: list[int]


class Circuit(ABC):
    def __init__(self, engine: Any, draft: Draft, choices: Choices, unsized: set[str]) -> None:
        self._engine, self._element, self._draft, self._choices = engine, engine.CktElement, draft, choices
        self._volts: dict[str, dict[int, complex]] = {}
        """Of each bus's live wires."""
        self._kv: dict[str, float] = {}
        """Each live bus's solved voltage, as that of a balanced bus."""
        self._names: dict[str, list[str]] = defaultdict(list)
        self._unsized = unsized
        self._regulated = self._tapped_windings()
        self._resized: dict[str, tuple[float, float]] = {}
        """The stated kW of each load that draws something else, and what it draws."""

    def read(self) -> None:
        draft = self._draft
        for name in self._engine.Circuit.AllElementNames():
            self._names[name.partition(".")[0].lower()].append(name)
        self._read_buses()
        self._read_network()
        for name, (terminal, *_) in self._each("load"):
            with arithmetic_of(shown(name)):
                self._load(name, terminal)
        if self._resized:
            stated, drawn = (figure(sum(each)) for each in zip(*self._resized.values(), strict=True))
            text = "Loads are sized to what they draw in OpenDSS, where that is not their stated kW"
            draft.warn(f"{text} ({drawn} kW in place of {stated} kW)", *self._resized)
        for name, (terminal, *_) in self._each(*_INJECTORS):
            text = "Generators, PV systems and storage become loads, fixed at their solved power"
            draft.warn(text, name, kva=[self._drawn_kva()])
            with arithmetic_of(shown(name)):
                self._generator(name, terminal)
        for name in () if self._choices.taps else self._names["regcontrol"]:
            draft.warn("Regulators are fixed at the taps that OpenDSS solved for", name)
        for kind, warning in _CONTROLS.items():
            for name in self._names[kind]:
                draft.warn(warning, name)
        if self._engine.LoadShape.Count() > 1:
            draft.warn("Load shapes are left out: the loads are those of the snapshot")

    @abstractmethod
    def _read_network(self) -> None:
        """The sources, branches and shunts, and OpenDSS's own solution."""

    @abstractmethod
    def _load(self, name: str, terminal: Terminal) -> None:
        """Sized to draw its solved power at its solved voltage, whatever rules OpenDSS applied to it."""

    @abstractmethod
    def _generator(self, name: str, terminal: Terminal) -> None: ...

    def _each(self, *kinds: str) -> Iterator[tuple[str, list[Terminal]]]:
        """Makes each element the engine's active one in turn. A disabled line is an open branch, so it comes too."""
        for name in (name for kind in kinds for name in self._names[kind]):
            self._engine.Circuit.SetActiveElement(name)
            buses = [bus.partition(".")[0].lower() for bus in self._element.BusNames()]
            if self._element.Enabled() and all(bus in self._draft.buses for bus in buses):
                nodes, count = list(self._element.NodeOrder()), self._element.NumConductors()
                yield name, [Terminal(bus, nodes[at * count : (at + 1) * count]) for at, bus in enumerate(buses)]
            elif name.startswith("Line.") and len(set(buses) & self._kv.keys()) == 2:
                yield name, [Terminal(bus, []) for bus in buses]
            else:
                sign = {"Load": 1, "Generator": -1, "Storage": -1, "PVSystem": -1}.get(name.partition(".")[0])
                size = [sign * self._numbers("pmpp" if name.startswith("PVSystem.") else "kw")[0]] if sign else []
                self._draft.warn("Disabled elements are left out", name, kva=size)

    def _read_buses(self) -> None:
        engine = self._engine
        limits = engine.Settings.NormVminpu(), engine.Settings.NormVmaxpu()
        for at, name in enumerate(engine.Circuit.AllBusNames()):
            engine.Circuit.SetActiveBusi(at)
            self._draft.buses[name] = Bus(engine.Bus.kVBase() * SQRT3, *limits)
            volts = dict(zip(engine.Bus.Nodes(), complexes(engine.Bus.Voltages()).tolist(), strict=False))
            highest = max(map(abs, volts.values()), default=0.0)
            if not highest < math.inf or not all(map(cmath.isfinite, volts.values())):
                raise fault(f"bus {shown(name)}", "OpenDSS finds no voltage for it. Check the elements around it.")
            live = {node: phasor for node, phasor in volts.items() if abs(phasor) > max(LIVE_SHARE * highest, 1.0)}
            self._volts[name] = live
            if len(live) == 3:  # Between phases, as a feeder with no ground has no other voltage.
                self._kv[name] = fmean(abs(a - b) for a, b in combinations(live.values(), 2)) / 1000
            if live and self._kv.get(name, 0.0) < highest / 2000:
                self._kv[name] = fmean(map(abs, live.values())) * SQRT3 / 1000

    def _source_pu(self, name: str, at: str) -> float:
        """The solved voltage at the active source's bus, whose nominal voltage it settles."""
        if at not in self._kv:
            raise fault(shown(name), "has no voltage. Give it a basekv and a pu.")
        bus, kv = self._draft.buses[at], self._kv[at]
        if not 0.8 * bus.kv < kv < 1.2 * bus.kv:
            bus.kv = self._source_kv()
        return kv / bus.kv

    def _source_kv(self) -> float:
        return self._numbers("basekv")[0] * (SQRT3 if self._element.NumPhases() == 1 else 1)

    def _line_amps(self, name: str) -> float | None:
        if not name.startswith("Line."):
            return None
        normal, emergency = float(self._element.NormalAmps()), float(self._element.EmergAmps())
        if normal < 0 < emergency:
            self._draft.warn("Lines that state only `emergamps` are rated at that", name)
            return emergency
        if normal < 0:
            self._draft.warn("Lines that state no rating are left unrated, not at OpenDSS's default of 400 A", name)
        return max(normal, 0.0)

    def _rating_kva(self, name: str) -> float:
        """Of the active transformer. Zero if it has none."""
        if name.lower() in self._unsized:
            self._draft.warn("Transformers that state no size are left unrated, not at OpenDSS's default", name)
            return 0.0
        rating, kvs, taps = self._numbers("normhkva")[0], self._numbers("kvs"), self._taps(name)
        entering = complexes(self._element.Powers())[: self._element.NumConductors()].sum()
        if taps and len(set(kvs)) == 1 and abs(entering) > OVERLOAD_OF_A_NAMEPLATE * rating and taps.high > 1:
            self._draft.warn("Step regulators far over their kVA are taken to state that of their series winding", name)
            return rating / (taps.high - 1)
        return rating

    def _tapped_windings(self) -> dict[str, int]:
        """The place of the winding that a control moves, by its transformer's name."""
        controls, tapped = self._engine.RegControls, {}
        found = controls.First()  # It passes over those that are disabled.
        while found:
            tapped[controls.Transformer().lower().removeprefix("transformer.")] = controls.TapWinding() - 1
            found = controls.Next()
        return tapped

    def _taps(self, name: str) -> Taps | None:
        """Of the active transformer, if a control moves it."""
        if (winding := self._regulated.get(name.partition(".")[2].lower())) is None:
            return None
        self._engine.Text.Command(f'edit "{name}" wdg={winding + 1}')
        self._engine.Circuit.SetActiveElement(name)
        low, high, steps, now = (self._numbers(each)[0] for each in ("mintap", "maxtap", "numtaps", "tap"))
        return Taps(low, high, (high - low) / steps if steps else 0.0, now, is_at_to_bus=winding > 0)

    def _stated_ohms(self, name: str) -> Any:
        """Of a line that is open, and so has no admittances to go by."""
        lines = self._engine.Lines
        lines.Name(name.partition(".")[2])
        per_length = np.array(lines.RMatrix()) + 1j * np.array(lines.XMatrix())
        return per_length.reshape(math.isqrt(len(per_length)), -1) * lines.Length()

    def _arms(self, name: str, windings: int) -> list[complex]:
        """The impedance of each of the active transformer's windings, in pu of the first one's size."""
        if windings > 3:
            raise fault(shown(name), "has more than three windings, which cannot be imported.")
        r, x = self._numbers("%rs"), self._numbers("xscarray")
        reactances = star(*x[:3]) if windings == 3 else (x[0] / 2, x[0] / 2)
        return [complex(resistance, each.real) / 100 for resistance, each in zip(r, reactances, strict=True)]

    def _core(self) -> complex:
        return complex(self._numbers("%noloadloss")[0], -self._numbers("%imag")[0]) / 100

    def _star_bus(self, name: str) -> str:
        self._draft.buses[middle := f"{name} star"] = Bus(0.0, 0.0, 2.0)
        self._draft.warn("Three-winding transformers become three branches that meet at a new bus", middle)
        return middle

    def _load_model(self, id: str) -> tuple[Shares, Shares]:
        """Of the active load's kW and of its kvar, at its own rated voltage."""
        loads = self._engine.Loads
        if loads.Model() == 4:
            self._draft.warn("Loads that follow a power of the voltage are fitted with a parabola", id)
            return _power_law(loads.CVRwatts()), _power_law(loads.CVRvars())
        if loads.Model() == 8:
            return Shares(*loads.ZipV()[0:2]), Shares(*loads.ZipV()[3:5])
        return _LOAD_MODELS.get(loads.Model(), (CONSTANT_POWER, CONSTANT_POWER))

    def _is_open(self, wire: int) -> bool:
        return any(self._element.IsOpen(terminal + 1, wire) for terminal in range(self._element.NumTerminals()))

    def _supplied_kva(self) -> dict[str, complex]:
        """By each source's bus in the draft."""
        supplied: dict[str, complex] = defaultdict(complex)
        for _, (terminal, *_) in self._each("vsource"):
            supplied[self._draft.behind.get(terminal.bus, terminal.bus)] -= self._drawn_kva()
        return dict(supplied)

    def _drawn_kva(self) -> complex:
        return complex(complexes(self._element.Powers()).sum())

    def _numbers(self, name: str) -> list[float]:
        """A property of the active element."""
        text = self._engine.Properties.Value(name)
        try:
            return [float(word) for word in re.findall(r"[^\s,\[\]()]+", text)] or [0.0]
        except ValueError:
            raise fault(shown(self._element.Name()), f"`{name}` is not a number.") from None


def complexes(pairs: Any) -> Any:
    numbers = np.asarray(pairs, dtype=float)
    return numbers[: len(numbers) // 2 * 2].view(complex)


def _power_law(exponent: float) -> Shares:
    """The shares that match V to this power in slope and curvature at 1 pu."""
    impedance = exponent * (exponent - 1) / 2
    return Shares(impedance, exponent - 2 * impedance)
