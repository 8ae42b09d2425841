"""A GridLAB-D line's impedance, from its matrix or from its conductors and their spacing.

The method is the modified Carson's equations with Kron reduction, as in Kersting's Distribution System Modeling and
Analysis. Distances are in feet, and impedances in ohms per mile.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dlmp.importers.feeders.balancing import PHASORS
from dlmp.importers.feeders.gridlabd.objects import Object

EARTH_OHM_METRES = 100
FARADS_PER_MILE = 0.01424e-6
"""The permittivity of air."""
_CONDUCTORS = ("overhead_line_conductor", "underground_line_conductor", "triplex_line_conductor")
_SPLIT_PHASE = {"1": 1 + 0j, "2": -1 + 0j}


class PerMile(NamedTuple):
    """Matrices, in the order of the conductors."""

    phasors: dict[str, complex]
    ohms: Any
    siemens: Any
    amps: float | None


class _Wire(NamedTuple):
    position: str
    ohm: float
    gmr: float
    radius: float = 0.0
    """Of a shield or a concentric neutral, around the conductor at the same position."""


def per_mile(configuration: Object, phases: str, has_neutral: bool, hertz: float) -> PerMile:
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
        impedances = _from_geometry(
            configuration, conductors, _neutral(configuration, has_neutral or is_triplex), hertz
        )
        real = [conductor for conductor in conductors.values() if not _is_placeholder(conductor)]
        amps = min(filter(None, map(_rating, real)), default=amps)
    return PerMile(phasors, impedances, 1j * math.tau * hertz * 1e-9 * farads, amps)


def charging_per_mile(configuration: Object, phases: str, has_neutral: bool, hertz: float) -> Any:
    """In siemens, from the conductors' sizes and places. None if the model lacks one, as GridLAB-D then has none."""
    positions = [*phases, *("N" if _neutral(configuration, has_neutral) else "")]
    found = [configuration.find(f"conductor_{position}") for position in positions]
    wires, spacing = [wire for wire in found if wire], configuration.find("spacing")
    if len(wires) < len(found):
        return None
    if wires[0].kind == "underground_line_conductor":
        farads = [_cable_farads(cable) for cable in wires[: len(phases)]]
        return math.tau * hertz * np.diag(farads) if all(farads) else None
    radii = [wire.number("diameter", "in") / 24 for wire in wires]
    heights = [spacing.number(f"distance_{position}E", "ft") if spacing else 0.0 for position in positions]
    if min(*radii, *heights) <= 0:
        return None
    between = _spacing(configuration)

    def potential(i: int, j: int) -> float:
        """From the distances to the other wire and to its image below the ground."""
        direct = radii[i] if i == j else between(positions[i], positions[j])
        image = 2 * heights[i] if i == j else math.sqrt(direct**2 + 4 * heights[i] * heights[j])
        return math.log(image / direct) / (math.tau * FARADS_PER_MILE) if direct else 0.0

    places = range(len(wires))
    matrix = np.linalg.inv([[potential(i, j) for j in places] for i in places])
    return math.tau * hertz * matrix[: len(phases), : len(phases)]


def _cable_farads(cable: Object) -> float:
    core, strand = cable.number("conductor_diameter", "in") / 2, cable.number("neutral_diameter", "in") / 2
    strands, shield = cable.number("neutral_strands"), cable.number("shield_diameter", "in")
    radius = cable.number("outer_diameter", "in") / 2 - strand
    if strands > 0 and strand > 0 and radius > core > 0:
        gap = math.log(radius / core) - math.log(strands * strand / radius) / strands
    elif (radius := (shield - cable.number("shield_thickness", "in")) / 2) > core > 0:
        gap = math.log(radius / core)
    else:
        return 0.0
    return math.tau * FARADS_PER_MILE * (cable.number("insulation_relative_permitivitty") or 1.0) / gap


def _rating(item: Object) -> float | None:
    return item.number("rating.summer.continuous", "A") or None


def _from_geometry(configuration: Object, conductors: dict[str, Object], neutral: Object | None, hertz: float) -> Any:
    wires = [_core(position, conductor) for position, conductor in conductors.items()]
    wires += [sheath for position, conductor in conductors.items() if (sheath := _sheath(position, conductor))]
    wires += [_core("N", neutral)] if neutral else []
    spacing = _spacing(configuration)

    def impedance(a: _Wire, b: _Wire) -> complex:
        if a is b:
            distance = a.gmr
        else:
            distance = max(a.radius, b.radius) if a.position == b.position else spacing(a.position, b.position)
        if not distance:  # GridLAB-D gives a placeholder no impedance, and leaves wires with no distance uncoupled.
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


def _neutral(configuration: Object, is_among_phases: bool) -> Object | None:
    """GridLAB-D counts it only on a line whose phases hold an N."""
    if not (configuration.find("conductor_N") and is_among_phases):
        return None
    conductor = configuration.require("conductor_N", *_CONDUCTORS)
    return None if _is_placeholder(conductor) else conductor


def _sizes(conductor: Object) -> tuple[float, float]:
    is_cable = conductor.kind == "underground_line_conductor"
    names = ("conductor_resistance", "conductor_gmr") if is_cable else ("resistance", "geometric_mean_radius")
    ohm, gmr = conductor.number(names[0], "Ohm/mile"), conductor.number(names[1], "ft")
    if min(ohm, gmr) < 0:
        raise conductor.error(names[ohm >= 0], "should not be negative.")
    return ohm, gmr


def _is_placeholder(conductor: Object) -> bool:
    """Converters write one with no resistance or radius for a position that has no wire."""
    return not all(_sizes(conductor))


def _core(position: str, conductor: Object) -> _Wire:
    return _Wire(position, 0.0, 0.0) if _is_placeholder(conductor) else _Wire(position, *_sizes(conductor))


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
