"""Voltage limits and ratings (6) as flat arrays, and which of them some flows break."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats, Ints
from dlmp.fields import unchecked
from dlmp.schema.result import LOADING_MARGIN, VOLTAGE_MARGIN, Violation

OVERVOLTAGE, UNDERVOLTAGE, OVERLOAD = range(3)
_NAMES = {UNDERVOLTAGE: "undervoltage", OVERVOLTAGE: "overvoltage", OVERLOAD: "overload"}


class Limits(NamedTuple):
    """An entry for each limit. Its *quantity* is a squared voltage or current, and its *value* √(quantity / base)."""

    kind: Ints
    ids: Sequence[str]
    """Of its bus or branch."""
    connections: Sequence[str | None]
    """Or conductors. None in a balanced network."""
    limit: Floats
    """Of the value: a voltage in pu, or a loading of 1."""
    base: Floats
    sensitivity: Floats
    """Roughly how far a unit of demand can move the quantity. It sets scales, and no answer depends on it."""
    penalty_share: Floats
    """Of `k1`, which the connections of a bus and the conductors of a branch divide among them."""

    @property
    def sign(self) -> Floats:
        """1 for an upper limit, and −1 for a lower one."""
        return np.where(self.kind == UNDERVOLTAGE, -1.0, 1.0)

    def bounds(self, margin: float = 0.0) -> Floats:
        """Of the quantities, widened by a share of the margins."""
        widened = self.limit + self.sign * margin * np.where(self.kind == OVERLOAD, LOADING_MARGIN, VOLTAGE_MARGIN)
        return np.maximum(widened, 0) ** 2 * self.base

    def violations(self, quantities: Floats, margin: float = 1.0) -> list[Violation]:
        """By period. One with no power flow has no voltages, and so no violations."""
        is_broken = (self.sign * (quantities - self.bounds(margin)) > 0) & (quantities > 0)
        found: list[Violation] = []
        for kind, name in _NAMES.items():
            periods, columns = np.nonzero(is_broken & (self.kind == kind))
            found += unchecked(
                Violation,
                kind=[name] * len(periods),
                id=[self.ids[column] for column in columns.tolist()],
                phases=[self.connections[column] for column in columns.tolist()],
                period=periods.tolist(),
                value=np.sqrt(quantities[periods, columns] / self.base[columns]).tolist(),
                limit=self.limit[columns].tolist(),
            )
        return sorted(found, key=lambda violation: violation.period)
