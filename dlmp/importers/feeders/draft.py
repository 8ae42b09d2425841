"""A feeder as a reader finds it: perhaps with several sources, parallel branches or dead parts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dlmp.connections import Point
from dlmp.errors import Fault, InputError, listing
from dlmp.text import shown

SQRT3 = 3**0.5
NAMES_LISTED = 8


class Choices(NamedTuple):
    """What the user says about a file. `dlmp.import_feeder` describes each."""

    substation: str | None = None
    entry: str | None = None
    kv: float | None = None
    power_factor: float | None = None
    v_min_pu: float | None = None
    v_max_pu: float | None = None
    ratings: bool = True
    phases: bool = False
    taps: bool = False
    bids: bool = False


class Shares(NamedTuple):
    """How much of a load is a constant impedance, and how much a constant current."""

    impedance: float = 0.0
    current: float = 0.0

    def at(self, v_pu: float) -> float:
        return 1 + self.current * (v_pu - 1) + self.impedance * (v_pu * v_pu - 1)


CONSTANT_POWER, CONSTANT_IMPEDANCE, CONSTANT_CURRENT = Shares(), Shares(impedance=1.0), Shares(current=1.0)


@dataclass(slots=True)
class Bus:
    kv: float
    v_min_pu: float | None = None
    v_max_pu: float | None = None
    shunt_kva: complex = 0j
    x: float | None = None
    y: float | None = None
    label: str = ""
    """Another name by which the user may know it."""
    phases: str = ""
    three_wire: bool = False
    is_earthed: bool = False
    """By something that its branches' windings do not show."""


class Taps(NamedTuple):
    """A regulator's range, as multiples of its tapped winding's rated voltage."""

    low: float
    high: float
    step: float
    now: float
    """That of the first winding."""
    is_at_to_bus: bool
    ganged: bool = True


@dataclass(slots=True, eq=False)
class Branch:
    id: str
    from_bus: str
    to_bus: str
    ohm: complex
    ratio: float = 1.0
    rating_kva: float | None = None
    closed: bool = True
    shift_degrees: float = 0.0
    """It changes nothing in a tree, but keeps branches from being merged as parallel, and must cancel round a loop."""
    taps: Taps | None = None
    reach: tuple[float, float] | None = None
    """The lowest and highest ratio of a regulator that the case keeps at its present tap."""
    ganged: bool = False

    def first_ratio(self) -> float:
        return self.ratio

    def ratio_range(self) -> tuple[float, float] | None:
        """Of a regulator."""
        if not (taps := self.taps):
            return self.reach
        if taps.is_at_to_bus:
            return self.first_ratio() * taps.now / taps.high, self.first_ratio() * taps.now / taps.low
        return self.first_ratio() / taps.now * taps.low, self.first_ratio() / taps.now * taps.high


@dataclass(slots=True, eq=False)
class Rated(Branch):
    """A branch in volts and amperes, before its buses have nominal voltages."""

    turns: float | None = None
    """A transformer's rated ratio of line-to-line voltages."""
    amps: float | None = None


class Load(NamedTuple):
    id: str
    bus: str
    kva: complex
    shares: Shares
    phases: str = ""
    """Its connection. The parts of one device share its id."""


class VoltageHolder(NamedTuple):
    """A generator that gives whatever reactive power holds its bus at `v_pu`."""

    id: str
    bus: str
    kw: float
    v_pu: float
    kvar_range: tuple[float, float] = (-math.inf, math.inf)
    keeps_range: bool = False
    """Whether it gives up the voltage at an end of that range."""


class Solution(NamedTuple):
    """A power flow: what each source's bus supplies, and each bus's voltage."""

    by_source: Mapping[str, complex]
    v_pu: dict[str, float]
    """Where there are phases, the mean of the bus's own connections."""
    by_connection: Mapping[Point, float] = {}
    regulated_kva: Mapping[str, Sequence[complex]] = {}
    """What passes through each winding of each regulator."""
    loading: Mapping[str, float] = {}
    """Each rated branch's current over its rating."""


class Remark(str):
    """Among the warnings, a sentence that needs no action."""

    __slots__ = ()


@dataclass
class _Note:
    names: dict[str, None] = field(default_factory=dict)
    kva: list[complex] = field(default_factory=list)


@dataclass
class Draft:
    buses: dict[str, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    shunts: dict[tuple[str, str, str], complex] = field(default_factory=dict)
    """The kVA at 1 pu, by id, bus and connection."""
    bids: list[dict[str, Any]] = field(default_factory=list)
    offered: set[str] = field(default_factory=set)
    """The loads and holders that stand in for bids, at the file's own power, until its power flow has been checked."""
    holders: list[VoltageHolder] = field(default_factory=list)
    sources: dict[str, float] = field(default_factory=dict)
    """The voltage of each bus that is fed from outside, in pu."""
    behind: dict[str, str] = field(default_factory=dict)
    """For the bus of a source that has an impedance, the added bus behind that."""
    has_phases: bool = False
    solved: Solution | None = None
    """The source tool's own power flow, where it was run."""
    tool: str = ""
    is_equivalent: bool = False
    """Whether it is the balanced equivalent of a model with phases."""
    _notes: dict[str, _Note] = field(default_factory=dict)

    def warn(self, text: str, *names: str, kva: Iterable[complex] = ()) -> None:
        """Warnings with the same text become one, which lists their names and sums up the power that they draw."""
        note = self._notes.setdefault(text, _Note())
        note.names.update(dict.fromkeys(names))
        note.kva += kva

    def warnings(self) -> list[str]:
        found = []
        for text, note in self._notes.items():
            amount = f" ({amount_of(note.kva)})" if note.kva else ""
            found.append(type(text)(text + amount + (f": {quoted(*note.names)}." if note.names else ".")))
        return found

    def add_load(
        self,
        id: str,
        bus: str,
        kva: complex,
        shares: Shares = CONSTANT_POWER,
        reactive_shares: Shares | None = None,
        *,
        phases: str = "",
    ) -> None:
        """A case's load has one set of shares, so reactive power with other shares is a second load."""
        if reactive_shares is not None and reactive_shares != shares:
            self.add_load(id, bus, kva.real, shares, phases=phases)
            self.add_load(f"{id} reactive", bus, 1j * kva.imag, reactive_shares, phases=phases)
        elif kva:
            self.loads.append(Load(id, bus, complex(kva), shares, phases))

    def add_shunt(self, id: str, bus: str, phases: str, kva: complex) -> None:
        self.shunts[id, bus, phases] = self.shunts.get((id, bus, phases), 0j) + complex(kva)

    def remove(self, buses: set[str], warning: str) -> None:
        if not buses:
            return
        kva = [load.kva for load in self.loads if load.bus in buses]
        kva += [-holder.kw for holder in self.holders if holder.bus in buses]
        self.warn(f"{warning}, with all that is on them", *(b for b in self.buses if b in buses), kva=kva or [0])
        for bid in self.bids:
            if bid["bus"] in buses:
                size = bid["max_kw" if "max_kw" in bid else "kva"]
                most = -size if bid["type"] in ("generator", "pv") else size
                self.warn("Bids at buses that are left out go too, here at their largest", bid["id"], kva=[most])
        self.buses = {id: bus for id, bus in self.buses.items() if id not in buses}
        self.branches = [branch for branch in self.branches if not {branch.from_bus, branch.to_bus} & buses]
        self.loads = [load for load in self.loads if load.bus not in buses]
        self.shunts = {place: kva for place, kva in self.shunts.items() if place[1] not in buses}
        self.holders = [holder for holder in self.holders if holder.bus not in buses]
        self.bids = [bid for bid in self.bids if bid["bus"] not in buses]

    def siemens_per_kva(self, bus: str) -> float:
        """The admittance that draws 1 kVA at this bus's nominal voltage."""
        return 1e-3 / self.buses[bus].kv ** 2


def amount_of(parts: Sequence[complex]) -> str:
    """What is drawn and what is given are told apart, so that they cannot cancel."""
    for unit, sizes in (("kW", [part.real for part in parts]), ("kvar", [part.imag for part in parts])):
        sums = {"load": sum(max(size, 0) for size in sizes), "generation": sum(max(-size, 0) for size in sizes)}
        if said := [f"{figure(size)} {unit} of {kind}" for kind, size in sums.items() if size > 1e-6]:
            return " and ".join(said)
    return "0 kW"


def figure(power: float) -> str:
    return f"{power:,.1f}" if abs(power) >= 1 else f"{power:.2g}"


def quoted(*names: str, most: int = NAMES_LISTED) -> str:
    return listing((shown(name) if index < most else "" for index, name in enumerate(names)), most)


def fault(place: str, detail: str) -> InputError:
    return InputError([Fault(place, detail)])


@contextmanager
def arithmetic_of(place: str) -> Iterator[None]:
    """Blames a place in the file for a sum that cannot be done with its numbers."""
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except (ArithmeticError, np.linalg.LinAlgError):
        raise fault(place, "A size, voltage or distance is zero, negative or far too large. Correct it.") from None


def star(ab: complex, ac: complex, bc: complex) -> tuple[complex, complex, complex]:
    """Each winding's impedance, from those between the pairs of a three-winding transformer."""
    return (ab + ac - bc) / 2, (ab + bc - ac) / 2, (ac + bc - ab) / 2


def passive(draft: Draft, name: str, impedance: complex) -> complex:
    """An arm of a `star` may come out with a negative resistance, which a case cannot hold."""
    if impedance.real < 0:
        draft.warn("A negative resistance in a transformer's star equivalent is set to zero", name)
    return complex(max(impedance.real, 0.0), impedance.imag)
