"""A GridLAB-D line's impedance, from its matrix or from its conductors and their spacing.

The method is the modified Carson's equations with Kron reduction, as in Kersting's Distribution System Modeling and
Analysis. Distances are in feet, and impedances in ohms per mile.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dlmp.importers.feeders.balancing import PHASORS, series_ohm, shunt_siemens
from dlmp.importers.feeders.gridlabd.objects import Object

EARTH_OHM_METRES = 100
_CONDUCTORS = ("overhead_line_conductor", "underground_line_conductor", "triplex_line_conductor")
_SPLIT_PHASE = {"1": 1 + 0j, "2": -1 + 0j}


class PerMile(NamedTuple):
    """Of the balanced equivalent."""

    ohm: complex
    siemens: complex
    amps: float | None


class _Wire(NamedTuple):
    position: str
    ohm: float
    gmr: float
    radius: float = 0.0
    """Of a shield or a concentric neutral, around the conductor at the same position."""


def per_mile(configuration: Object, phases: str, hertz: float) -> PerMile:
    is_triplex = configuration.kind == "triplex_line_configuration"
    phasors = _SPLIT_PHASE if is_triplex else {phase: PHASORS[phase] for phase in phases}
    rows = [position if is_triplex else str("ABC".index(position) + 1) for position in phasors]
    impedances, farads = (
        np.array([[configuration.quantity(f"{letter}{row}{column}", unit) for column in rows] for row in rows])
        for letter, unit in (("z", "Ohm/mile"), ("c", "nF/mile"))
    )
    amps = _rating(configuration)
    if not impedances.any():
        conductors = {position: configuration.require(f"conductor_{position}", *_CONDUCTORS) for position in phasors}
        impedances = _from_geometry(configuration, conductors, hertz)
        amps = min(filter(None, map(_rating, conductors.values())), default=amps)
    siemens = shunt_siemens(1j * math.tau * hertz * 1e-9 * farads, phasors.values())
    return PerMile(series_ohm(impedances, phasors.values()), siemens, amps and amps * len(phasors) / 3)


def _rating(item: Object) -> float | None:
    return item.number("rating.summer.continuous", "A") or None


def _from_geometry(configuration: Object, conductors: dict[str, Object], hertz: float) -> Any:
    wires = [_core(position, conductor) for position, conductor in conductors.items()]
    wires += [sheath for position, conductor in conductors.items() if (sheath := _sheath(position, conductor))]
    if configuration.find("conductor_N"):
        wires.append(_core("N", configuration.require("conductor_N", *_CONDUCTORS)))
    spacing = _spacing(configuration)

    def impedance(a: _Wire, b: _Wire) -> complex:
        if a is b:
            distance = a.gmr
        else:
            distance = max(a.radius, b.radius) if a.position == b.position else spacing(a.position, b.position)
        if not distance:  # GridLAB-D takes wires with no stated distance as uncoupled.
            return 0j
        depth = 7.6786 + math.log(EARTH_OHM_METRES / hertz) / 2
        return (a.ohm if a is b else 0) + hertz * complex(0.00158836, 0.00202237 * (depth - math.log(distance)))

    matrix, count = np.array([[impedance(a, b) for b in wires] for a in wires]), len(conductors)
    return matrix[:count, :count] - matrix[:count, count:] @ np.linalg.solve(
        matrix[count:, count:], matrix[count:, :count]
    )


def _spacing(configuration: Object) -> Callable[[str, str], float]:
    if configuration.kind == "triplex_line_configuration":
        diameter, insulation = (
            configuration.positive("diameter", "in"),
            configuration.number("insulation_thickness", "in"),
        )
        return lambda a, b: (diameter + abs(insulation) * (1 if "N" in (a, b) else 2)) / 12
    return lambda a, b: abs(
        configuration.require("spacing", "line_spacing").number(f"distance_{min(a, b)}{max(a, b)}", "ft")
    )


def _core(position: str, conductor: Object) -> _Wire:
    is_cable = conductor.kind == "underground_line_conductor"
    ohm, gmr = ("conductor_resistance", "conductor_gmr") if is_cable else ("resistance", "geometric_mean_radius")
    return _Wire(position, conductor.positive(ohm, "Ohm/mile"), conductor.positive(gmr, "ft"))


def _sheath(position: str, cable: Object) -> _Wire | None:
    if cable.number("neutral_gmr", "ft"):
        strands = cable.positive("neutral_strands")
        radius = (cable.positive("outer_diameter", "in") - cable.number("neutral_diameter", "in")) / 24
        if radius <= 0:
            raise cable.error("outer_diameter", "should be larger than `neutral_diameter`.")
        gmr = radius * (cable.positive("neutral_gmr", "ft") * strands / radius) ** (1 / strands)
        return _Wire(position, cable.positive("neutral_resistance", "Ohm/mile") / strands, gmr, radius)
    if cable.number("shield_gmr", "ft"):
        gmr = cable.positive("shield_gmr", "ft")
        return _Wire(position, cable.positive("shield_resistance", "Ohm/mile"), gmr, gmr)
    return None
