"""The objects of a GridLAB-D model, and their values with units."""

import cmath
import math
import re

from dlmp.errors import InputError, suggestion
from dlmp.importers.feeders.draft import fault
from dlmp.importers.feeders.gridlabd.keywords import spelt_out
from dlmp.importers.feeders.matpower.matlab import evaluate
from dlmp.text import shown

_REAL = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_QUANTITY = re.compile(rf"([-+]?{_REAL})(?:\s*+([-+]\s*+{_REAL})([ijdr])|([ij])\b)?\s*+([A-Za-z][\w/*]*+)?")
_METRES = {"ft": 0.3048, "in": 0.0254, "yd": 0.9144, "kft": 304.8, "mile": 1609.344, "mi": 1609.344, "m": 1.0}
_METRES |= {"km": 1000.0, "cm": 0.01, "mm": 0.001}
_DIMENSIONS = {"V": "V", "A": "A", "VA": "VA", "W": "VA", "VAr": "VA", "VAR": "VA", "Ohm": "Ohm", "ohm": "Ohm"}
_DIMENSIONS |= {"F": "F", "S": "S", "Hz": "Hz"}
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_UNITS = {
    **{prefix + unit: (kind, size) for unit, kind in _DIMENSIONS.items() for prefix, size in _PREFIXES.items()},
    **{unit: ("m", size) for unit, size in _METRES.items()},
    **{unit: ("s", size) for unit, size in (("s", 1.0), ("min", 60.0), ("h", 3600.0))},
    **dict.fromkeys(("pu", "pu*Ohm", "unit"), ("pu", 1.0)),
}
_UNITS |= {
    f"{unit}/{length}": (f"{_UNITS[unit][0]}/m", _UNITS[unit][1] / metres)
    for unit in ("Ohm", "ohm", "nF", "uF")
    for length, metres in _METRES.items()
}

Schedule = list[list[tuple[str, str]]]
"""Blocks of rows, each with its place."""


class Object:
    def __init__(self, model: "Model", kind: str, number: str, place: str) -> None:
        self.kind, self.place = kind, place
        self.handle = f"{kind}:{number}"
        self.values: dict[str, tuple[str, str]] = {}
        """Each property's text and place."""
        self.nested: dict[str, Object] = {}
        self.asked = {"name"}
        self._model = model

    @property
    def name(self) -> str:
        return self.values.get("name", ("",))[0] or self.handle

    def set(self, name: str, text: str, place: str) -> None:
        self.values[name] = spelt_out(self.kind, name, text), place

    def text(self, name: str, default: str = "") -> str:
        self.asked.add(name)
        return self.values[name][0] if name in self.values else default

    def choice(self, name: str, *allowed: str) -> str:
        """The first is the default."""
        word = self.text(name, allowed[0]).upper()
        if word not in allowed:
            raise self.error(name, f"is {shown(word)}, but should be one of {', '.join(filter(None, allowed))}.")
        return word

    def phases(self, name: str = "phases") -> str:
        letters = self.text(name).upper()
        if not re.fullmatch("[ABCNDSG|12 ]*", letters):
            raise self.error(name, f"is {shown(letters)}, but should be letters such as ABCN.")
        return "".join(phase for phase in "ABC" if phase in letters)

    def quantity(self, name: str, unit: str) -> complex:
        """In `unit`, which is also what a bare number means. Zero if it is not given."""
        text = self.text(name, "0")
        if text.startswith("(") and (number := evaluate(text[: text.rfind(")") + 1])) is not None:
            text = f"{number!r} {text[text.rfind(')') + 1 :]}".strip()
        found = _QUANTITY.fullmatch(text)
        if not found:
            raise self.error(name, f"is {shown(text)}, which is not a number.")
        (kind, size), (wanted_kind, wanted_size) = _UNITS.get(found[5] or unit, ("", 0.0)), _UNITS[unit]
        if kind != wanted_kind:
            raise self.error(name, f"is in {shown(found[5])}, which cannot be turned into {unit}.")
        first, second = float(found[1]), float("".join((found[2] or "0").split()))
        if not abs(first) + abs(second) < 1e30:
            raise self.error(name, "is too large.")
        if found[3] in ("d", "r"):
            return cmath.rect(first, math.radians(second) if found[3] == "d" else second) * size / wanted_size
        return (1j * first if found[4] else complex(first, second)) * size / wanted_size

    def number(self, name: str, unit: str = "pu") -> float:
        return self.quantity(name, unit).real

    def positive(self, name: str, unit: str = "pu") -> float:
        if (number := self.number(name, unit)) <= 0:
            raise self.error(name, "is needed, and should be above zero.")
        return number

    def find(self, name: str) -> "Object | None":
        """The object that a property refers to."""
        if not (reference := self.text(name)):
            return self.nested.get(name)
        if reference not in self._model.by_name:
            hint = suggestion(reference, filter(str.isprintable, self._model.by_name))
            raise self.error(name, f"is {shown(reference)}, which is not an object of the model.{hint}")
        return self._model.by_name[reference]

    def require(self, name: str, *kinds: str) -> "Object":
        found = self.find(name)
        if found is None or found.kind not in kinds:
            raise self.error(name, f"should name an object of the class {' or '.join(kinds[:3])}.")
        return found

    def error(self, name: str, detail: str) -> InputError:
        return fault(self.values.get(name, ("", self.place))[1], f"`{name}` of {shown(self.name)} {detail}")


class Model:
    def __init__(self) -> None:
        self.objects: list[Object] = []
        self.by_name: dict[str, Object] = {}
        self.schedules: dict[str, Schedule] = {}
        self.clock = Object(self, "clock", "", "")
        self.settings = Object(self, "module", "powerflow", "")

    def register(self, item: Object) -> None:
        """An object can be referred to by its name, or as class:number."""
        if item.name in self.by_name and ".." not in item.name:
            first = self.by_name[item.name].place
            raise fault(item.place, f"{shown(item.name)} is also the name of the object at {first}. Rename one.")
        self.by_name[item.name] = self.by_name[item.handle] = item

    def of(self, *kinds: str) -> list[Object]:
        return [item for item in self.objects if item.kind in kinds]
