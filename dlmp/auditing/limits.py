"""The case's voltage limits and ratings as one flat list, with their penalties and violations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.auditing.circuit import BASE_KVA, Circuit

VOLTAGE_MARGIN_PU, LOADING_MARGIN = 0.001, 0.01
"""How far beyond its limit a voltage or a current must be for a result to list it."""
LEAST_EXPONENT = -200.0
"""A penalty below this is nothing, and would only underflow."""


class Breach(NamedTuple):
    """The fields of a result's `Violation`."""

    kind: str
    id: str
    period: int
    value: float
    limit: float


class Limits:
    """Each is sign·(level² − bound²) ≤ 0, where its level is the size of one entry of the state, over its `unit`.

    Every bus has a lower and an upper limit, which at the substation are the ends of its range. Ratings follow.
    """

    def __init__(self, circuit: Circuit) -> None:
        penalty, source = circuit.case.penalty, circuit.case.network.substation
        rows: list[tuple[Any, ...]] = []
        for kind, sign, end, steepness in (
            ("undervoltage", -1, "v_min_pu", "k3"),
            ("overvoltage", 1, "v_max_pu", "k2"),
        ):
            for entry, bus in enumerate(circuit.buses):
                own = penalty if bus.penalty is None else penalty.model_copy(update=_given(bus.penalty))
                bound, k1 = (getattr(source, end), 0.0) if bus.id == source.bus else (getattr(bus, end), own.k1)
                rows.append((kind, bus.id, entry, 1.0, sign, bound, k1, getattr(own, steepness)))
        for entry, branch in enumerate(circuit.branches, start=len(circuit.buses)):
            if branch.rating_kva:
                rows.append(
                    ("overload", branch.id, entry, branch.rating_kva / BASE_KVA, 1, 1.0, penalty.k1, penalty.k4)
                )
        self._kinds, self._ids, *numbers = zip(*rows, strict=True)
        self.entry, self.unit, self.sign, self.bound, self._k1, self.steepness = map(np.array, numbers)
        self.is_rating, self.is_source = self.entry >= len(circuit.buses), self.entry == circuit.substation
        self._max_exponent = penalty.max_exponent

    def excess(self, states: Pairs) -> Floats:
        return self.sign * (self._levels(states) ** 2 - self.bound**2)

    def gradients(self, state: Pairs) -> Pairs:
        """Of each limit's excess, by its own entry of the state."""
        return 2 * self.sign * state[self.entry] / self.unit**2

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
        is_broken = (self.sign * (levels - self.bound) > share_of_margin * margin) & ~self.is_source
        for t, k in np.argwhere(is_broken).tolist():
            yield Breach(kind=self._kinds[k], id=self._ids[k], period=t, value=levels[t, k], limit=self.bound[k])

    def _levels(self, states: Pairs) -> Floats:
        return np.abs(states[..., self.entry]) / self.unit


def _given(document: Any) -> dict[str, float]:
    return {name: value for name, value in document if value is not None}
