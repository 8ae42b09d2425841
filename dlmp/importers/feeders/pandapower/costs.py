"""pandapower's controllable devices, with their ranges and costs, as its optimal power flow dispatches them."""

import json
import math
from typing import Any

from dlmp.importers.feeders.draft import Draft, fault
from dlmp.importers.feeders.offers import Step, add_offer, flat_steps, polynomial_steps
from dlmp.importers.feeders.pandapower.tables import Element, Net, whole_text

_DRAWING = ("load", "storage")
"""The tables whose power is positive when it is drawn."""


class Costs:
    def __init__(self, net: Net, draft: Draft) -> None:
        self._draft = draft
        self._rows: dict[str, Element] = {}
        for row in (*net.rows("poly_cost"), *net.rows("pwl_cost")):
            id = f"{row.text('et')} {whole_text(row.cells.get('element'))}"
            if row.text("power_type") == "q" or row.number("cq1_eur_per_mvar", 0) or row.number("cq2_eur_per_mvar2", 0):
                draft.warn("The costs of reactive power are left out", id)
            if row.text("et") == "ext_grid":
                draft.warn("The wholesale market takes the place of a source's limits and cost", id)
            if row.text("power_type") != "q":
                self._rows[id] = row

    def has(self, row: Element) -> bool:
        return row.id in self._rows

    def offer(self, row: Element, bus: str, present_mva: complex | None = None) -> bool:
        """Whether the device became bids. In a network with costs, one that has none of its own costs nothing.

        With `present_mva`, a generator that pandapower would not dispatch offers up to that.
        """
        table = row.id.partition(" ")[0]
        is_controllable = row.flag("controllable", table == "gen")
        if present_mva and not (is_controllable and self._rows and row.optional("max_p_mw") is not None):
            kva = 1000 * present_mva
            add_offer(self._draft, row.id, bus, self._steps(row.id, 1000, 0.0, kva.real), (kva.imag, kva.imag))
            return True
        if not is_controllable:
            return False
        if not self._rows or (most_mw := row.optional("max_p_mw")) is None:
            if table != "gen":
                self._draft.warn("Controllable devices need a `max_p_mw`, and the network costs, to be bids", row.id)
            return False
        sign = -1000 if table in _DRAWING else 1000
        if (least_mw := row.number("min_p_mw", min(most_mw, 0))) > most_mw:
            raise fault(row.place, "`min_p_mw` is above `max_p_mw`. Set both, in order.")
        mvar = [math.inf * end if table == "gen" else row.number("q_mvar", 0) for end in (-1, 1)]
        low_kvar, high_kvar = sorted(
            sign * row.number(f"{end}_q_mvar", mvar[at]) for at, end in enumerate(("min", "max"))
        )
        low_kw, high_kw = sorted((sign * least_mw, sign * most_mw))
        add_offer(self._draft, row.id, bus, self._steps(row.id, sign, low_kw, high_kw), (low_kvar, high_kvar))
        return True

    def _steps(self, id: str, kw_per_mw: int, low_kw: float, high_kw: float) -> list[Step]:
        cost, sign = self._rows.get(id), math.copysign(1, kw_per_mw)
        if cost is None:
            return flat_steps([], [0.0], low_kw, high_kw)
        if "points" not in cost.cells:
            # pandapower turns the sign of a load's square term, so users write it either way and mean a bowl.
            square = cost.number("cp2_eur_per_mw2", 0)
            coefficients = [square if sign > 0 else abs(square), sign * cost.number("cp1_eur_per_mw", 0), 0.0]
            return polynomial_steps(coefficients, low_kw, high_kw)
        stretches = sorted((min(a * kw_per_mw, b * kw_per_mw), sign * slope) for a, b, slope in _points(cost))
        return flat_steps([kw for kw, _ in stretches[1:]], [slope for _, slope in stretches], low_kw, high_kw)


def _points(cost: Element) -> list[tuple[float, float, float]]:
    cell: Any = cost.cells["points"]
    try:
        points = [
            (float(a), float(b), float(slope)) for a, b, slope in (json.loads(cell) if isinstance(cell, str) else cell)
        ]
    except (ValueError, TypeError, RecursionError):
        points = []
    if not points or not all(math.isfinite(sum(point)) for point in points):
        raise fault(cost.place, "`points` should be a list of stretches, each [from MW, to MW, cost per MWh].")
    return points
