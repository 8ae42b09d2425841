"""What GridLAB-D's nodes and loads draw."""

import cmath
import math
import re
from collections import defaultdict

from dlmp.importers.feeders.balancing import PHASORS
from dlmp.importers.feeders.draft import CONSTANT_CURRENT, CONSTANT_IMPEDANCE, CONSTANT_POWER, SQRT3, Draft, Shares
from dlmp.importers.feeders.gridlabd.objects import Object
from dlmp.importers.feeders.phasing import connection_of

_DEMAND = re.compile(
    r"(?:constant_)?(power|current|impedance|shunt|base_power)_?(12|[12]|[ABC]N?|AB|BC|CA)(_real|_reac)?"
)
_UNITS = {"power": "VA", "base_power": "VA", "current": "A", "impedance": "Ohm", "shunt": "S"}
_SHARES = {"power": CONSTANT_POWER, "current": CONSTANT_CURRENT, "impedance": CONSTANT_IMPEDANCE}
_ACROSS = {"A": "AB", "B": "BC", "C": "CA"}


def add_load(draft: Draft, item: Object, bus: str) -> dict[str, float]:
    """Returns the kW on each of its connections."""
    volts = draft.buses[bus].kv * 1000 / SQRT3
    stated: dict[tuple[str, str], complex] = {}
    for name in list(item.values):
        if not (found := _DEMAND.fullmatch(name)):
            continue
        kind, wires, part = found.groups()
        value, before = item.quantity(name, _UNITS[kind]), stated.get((kind, wires), 0j)
        halves = {"_real": complex(value.real, before.imag), "_reac": complex(before.real, value.real)}
        stated[kind, wires] = halves.get(part, value)

    by_connection: dict[str, dict[str, complex]] = defaultdict(lambda: dict.fromkeys(_SHARES, 0j))
    absent = dict.fromkeys(_SHARES, 0j)
    for (kind, wires), value in stated.items():
        across, parts = _across(item, wires) * volts, by_connection[connection_at(wires, item.text("phases"))]
        if value and wires[0] in "ABC" and wires[0] not in (item.phases() or "ABC") and "D" not in item.text("phases"):
            parts = absent
        if kind == "base_power":
            for share, power in _fractions(item, wires, volts).items():
                parts[share] += value.real * power
        elif kind == "power":
            parts[kind] += value
        elif kind == "current":
            parts[kind] += across * value.conjugate()
        elif value:
            parts["impedance"] += abs(across) ** 2 * (value if kind == "shunt" else 1 / value).conjugate()
    if va := sum(absent.values()):
        draft.warn("Loads on a phase that their object does not have are left out", item.name, kva=[va / 1000])
    whole = {"": {kind: sum((parts[kind] for parts in by_connection.values()), 0j) for kind in _SHARES}}
    for connection, parts in (by_connection if draft.has_phases else whole).items():
        _add_parts(draft, item.name, bus, connection, {kind: va / 1000 for kind, va in parts.items() if va})
    return {connection: sum(parts.values()).real / 1000 for connection, parts in by_connection.items()}


def connection_at(wires: str, phases: str) -> str:
    """Where an object's phases hold a D, what it has on A lies between A and B."""
    return connection_of((_ACROSS.get(wires, wires) if "D" in phases else wires).lower())


def _across(item: Object, wires: str) -> complex:
    """The nominal voltage across a load's wires, in pu of that of a phase."""
    if wires[0] in "12":
        # A triplex_load's angles are from its own voltage, and a triplex_node's from that of phase A.
        angle = 1 if item.kind == "triplex_load" else PHASORS[(item.phases() or "A")[0]]
        return angle * (2 if wires == "12" else 1)
    if "D" in item.text("phases"):
        wires = _ACROSS.get(wires, wires)
    return PHASORS[wires[0]] - PHASORS.get(wires[1:], 0)


def _fractions(item: Object, wires: str, volts: float) -> dict[str, complex]:
    """Each share's complex power per VA of `base_power`, at the bus's nominal voltage."""
    fractions = {kind: item.number(f"{kind}_fraction_{wires}") for kind in _SHARES}
    fractions["power"] = 1 - fractions["current"] - fractions["impedance"]  # As GridLAB-D makes them sum to one.
    v_pu = volts / (item.number("nominal_voltage", "V") or volts)
    powers = {}
    for kind, fraction in fractions.items():
        factor = item.number(name) if (name := f"{kind}_pf_{wires}") in item.values else 1.0
        if abs(factor) > 1:
            raise item.error(name, "should be from -1 to 1.")
        angle = math.copysign(math.acos(abs(factor)), factor)
        powers[kind] = cmath.rect(fraction, angle) * _SHARES[kind].at(v_pu)
    return powers


def _add_parts(draft: Draft, name: str, bus: str, phases: str, parts: dict[str, complex]) -> None:
    """As one load if the parts have one power factor, which a case's load needs."""
    total = sum(parts.values())
    shares = {kind: kva / total for kind, kva in parts.items()} if total else {}
    if shares and all(abs(share.imag) < 1e-9 and abs(share) <= 1 + 1e-9 for share in shares.values()):
        model = Shares(shares.get("impedance", 0).real, shares.get("current", 0).real)
        draft.add_load(name, bus, total, model, phases=phases)
        return
    for kind, kva in parts.items():
        draft.add_load(f"{name} {kind}", bus, kva, _SHARES[kind], phases=phases)
