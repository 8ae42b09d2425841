"""A feeder as a reader finds it: perhaps with several sources, parallel branches or dead parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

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


@dataclass(slots=True)
class Branch:
    id: str
    from_bus: str
    to_bus: str
    ohm: complex
    ratio: float = 1.0
    rating_kva: float | None = None
    closed: bool = True
    shift_degrees: float = 0.0
    """It changes nothing in a tree, but keeps branches from being merged as parallel."""


class Load(NamedTuple):
    id: str
    bus: str
    kva: complex
    shares: Shares


class VoltageHolder(NamedTuple):
    """A generator that gives whatever reactive power holds its bus at `v_pu`."""

    id: str
    bus: str
    kw: float
    v_pu: float


class Solution(NamedTuple):
    """A power flow: what the substation supplies, and each bus's voltage."""

    kva: complex
    v_pu: dict[str, float]


@dataclass
class Draft:
    buses: dict[str, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    bids: list[dict[str, Any]] = field(default_factory=list)
    holders: list[VoltageHolder] = field(default_factory=list)
    sources: dict[str, float] = field(default_factory=dict)
    """The voltage of each bus that is fed from outside, in pu."""
    solved: Solution | None = None
    """The source tool's own power flow, where it was run."""
    _notes: dict[str, dict[str, None]] = field(default_factory=dict)

    def warn(self, text: str, *names: str) -> None:
        """Warnings with the same text become one, which lists their names."""
        self._notes.setdefault(text, {}).update(dict.fromkeys(names))

    def warnings(self) -> list[str]:
        return [f"{text}: {quoted(*names)}." if names else f"{text}." for text, names in self._notes.items()]

    def add_load(
        self, id: str, bus: str, kva: complex, shares: Shares = CONSTANT_POWER, reactive_shares: Shares | None = None
    ) -> None:
        """A case's load has one set of shares, so reactive power with other shares is a second load."""
        if reactive_shares is not None and reactive_shares != shares:
            self.add_load(id, bus, kva.real, shares)
            self.add_load(f"{id} reactive", bus, 1j * kva.imag, reactive_shares)
        elif kva:
            self.loads.append(Load(id, bus, complex(kva), shares))

    def siemens_per_kva(self, bus: str) -> float:
        """The admittance that draws 1 kVA at this bus's nominal voltage."""
        return 1e-3 / self.buses[bus].kv ** 2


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
