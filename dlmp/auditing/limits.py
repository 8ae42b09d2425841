"""The case's voltage limits and ratings as one flat list, with their penalties and violations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dlmp.arrays import Floats, Pairs
from dlmp.auditing.circuit import Circuit
from dlmp.auditing.wiring import BASE_KVA

VOLTAGE_MARGIN_PU, LOADING_MARGIN = 0.001, 0.01
"""How far beyond its limit a voltage or a current must be for a result to list it."""
LEAST_EXPONENT = -200.0
"""A penalty below this is nothing, and would only underflow."""


class Breach(NamedTuple):
    """The fields of a result's `Violation`."""

    kind: str
    id: str
    phases: str | None
    period: int
    value: float
    limit: float


class Limits:
    """Each is sign·(level² − bound²) ≤ 0, where its level is the size of a voltage or a current, over its `unit`.

    Each own connection of every bus but the substation has a lower and an upper limit. Each rated pair's follows.
    """

    def __init__(self, circuit: Circuit) -> None:
        penalty, wiring = circuit.case.penalty, circuit.wiring
        share = 1 / 3 if wiring.has_phases else 1.0
        held = [place for place in range(len(wiring.buses)) if place != wiring.substation]
        points = [(place, point) for place in held for point in wiring.own(place)]
        self._names: list[tuple[str, str, str | None]] = []
        rows: list[tuple[float, ...]] = []
        for kind, sign, end, steepness in (
            ("undervoltage", -1, "v_min_pu", "k3"),
            ("overvoltage", 1, "v_max_pu", "k2"),
        ):
            for place, point in points:
                bus = wiring.buses[place]
                own = penalty if bus.penalty is None else penalty.model_copy(update=_given(bus.penalty))
                self._names.append((kind, *point))
                rows.append((place, 1.0, sign, getattr(bus, end), share * own.k1, getattr(own, steepness)))
        rated = []
        for branch, pairs in zip(wiring.branches, wiring.pairs_of, strict=True):
            for pair in pairs if branch.rating_kva else ():
                rated.append(wiring.nodes + pair)
                self._names.append(("overload", branch.id, wiring.pairs[pair][1] if wiring.has_phases else None))
                unit = (branch.rating_kva or 0) / len(pairs) / BASE_KVA
                rows.append((0, unit, 1, 1.0, share * penalty.k1, penalty.k4))
        buses, self.unit, self.sign, self.bound, self._k1, self.steepness = np.array(rows).reshape(-1, 6).T
        self.bus, self.is_rating = buses.astype(int), np.arange(len(rows)) >= 2 * len(points)
        voltages = circuit.terminals[wiring.columns(point for _, point in points) - wiring.priced.start]
        picked = sparse.vstack([voltages, voltages, sparse.identity(circuit.size, format="csr")[rated]])
        self.measure = (sparse.diags(1 / self.unit) @ picked).tocsr()
        """Of a state, gives the complex levels."""
        self._max_exponent = penalty.max_exponent

    def excess(self, states: Pairs) -> Floats:
        return self.sign * (self._levels(states) ** 2 - self.bound**2)

    def gradients(self, state: Pairs) -> Pairs:
        """Of each limit's excess, by its complex level."""
        return 2 * self.sign * (self.measure @ state)

    def penalty_slopes(self, exponent: Floats) -> Floats:
        """By the excess, where the exponent is `steepness` times that."""
        return self._k1 * self.steepness * np.exp(np.clip(exponent, LEAST_EXPONENT, self._max_exponent))

    def penalty_per_hour(self, states: Pairs) -> float:
        """Added up over the periods."""
        exponent = self.steepness * self.excess(states)
        along_tangent = 1 + np.maximum(exponent - self._max_exponent, 0)
        return float((self.penalty_slopes(exponent) / self.steepness * along_tangent).sum())

    def breaches(self, states: Pairs, share_of_margin: float) -> Iterator[Breach]:
        """By period."""
        levels, margin = self._levels(states), np.where(self.is_rating, LOADING_MARGIN, VOLTAGE_MARGIN_PU)
        is_broken = self.sign * (levels - self.bound) > share_of_margin * margin
        for t, k in np.argwhere(is_broken).tolist():
            yield Breach(*self._names[k], period=t, value=levels[t, k], limit=self.bound[k])

    def _levels(self, states: Pairs) -> Floats:
        return np.abs(self.measure @ states.T).T


def _given(document: Any) -> dict[str, float]:
    return {name: value for name, value in document if value is not None}
