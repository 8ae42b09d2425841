"""The balanced equivalent of a three-phase model.

Each element is replaced by the balanced one that has the same loss and voltage drop when its power is shared evenly
by the phases that it has. So a single-phase line of z ohms becomes a three-phase line of 3z.
"""

import cmath
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dlmp.importers.feeders.banks import Link, form_banks
from dlmp.importers.feeders.draft import SQRT3, Draft, Rated, arithmetic_of
from dlmp.schema.topology import walk
from dlmp.text import shown

KV_TOLERANCE = 0.15
"""How far a bus's stated voltage may be from what the transformers above it give."""

PHASORS = {phase: cmath.rect(1, -math.tau * at / 3) for at, phase in enumerate("ABC")}


def series_ohm(impedances: Any, phasors: Iterable[complex]) -> complex:
    """From the matrix of a line's phases, whose currents are equal in size and follow `phasors`."""
    return 3 * _along(impedances, phasors) / len(impedances) ** 2


def shunt_siemens(admittances: Any, phasors: Iterable[complex]) -> complex:
    return _along(admittances, phasors) / 3


def _along(matrix: Any, phasors: Iterable[complex]) -> complex:
    pattern = np.array(list(phasors))
    return complex((np.outer(pattern.conj(), pattern).real * matrix).sum())


def add_links(draft: Draft, links: list[Link]) -> None:
    """Settles each bus's nominal voltage, and adds the links as branches."""
    settle_voltages(draft, links)
    for link in links:
        with arithmetic_of(shown(link.id)):
            _to_per_unit(draft, link)
    draft.branches += form_banks(draft, links)
    draft.is_equivalent = True
    draft.warn(
        "The feeder is a balanced equivalent: each element's phases are lumped, single-phase laterals too, so the "
        "losses and voltage differences that come from unbalance are left out. --phases keeps them"
    )


def warn_of_load_by_phase(draft: Draft, kw: dict[str, float]) -> None:
    """Given the kW on each connection among abc. That across two phases counts half for each."""
    a, b, c = (sum(part / len(wires) for wires, part in kw.items() if phase in wires) for phase in "abc")
    if max(a, b, c) - min(a, b, c) > 1e-6 * abs(a + b + c):
        draft.warn(f"The source is unbalanced: its loads draw {a:,.1f}, {b:,.1f} and {c:,.1f} kW on phases a, b and c")


def settle_voltages(draft: Draft, links: Iterable[Rated]) -> None:
    """Files often leave a bus's voltage out, or give it between the wrong wires."""
    for link, up, down in walk(links, *draft.sources):
        turns, bus = link.turns or 1.0, draft.buses[down]
        rated = draft.buses[up].kv * (1 / turns if up == link.from_bus else turns)
        if not abs(bus.kv - rated) <= KV_TOLERANCE * rated:
            if bus.kv:
                draft.warn("Nominal voltages that do not fit the transformers above are set by their ratings", down)
            bus.kv = rated
    for bus in draft.buses.values():
        bus.kv = bus.kv or 1.0  # It has no supply, and will be left out.


def _to_per_unit(draft: Draft, link: Link) -> None:
    start, end = draft.buses[link.from_bus], draft.buses[link.to_bus]
    link.ratio *= (link.turns or 1.0) * end.kv / start.kv
    if link.amps:
        link.rating_kva = SQRT3 * end.kv * link.amps
    if link.closed:
        start.shunt_kva += link.charging_siemens.conjugate() / draft.siemens_per_kva(link.from_bus)
        end.shunt_kva += (link.charging_siemens + link.core_siemens).conjugate() / draft.siemens_per_kva(link.to_bus)
