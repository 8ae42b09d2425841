"""Stores of energy as arrays, and what their limits alone allow."""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats

ROUNDING = 1e-12
"""As a share of a store's capacity."""
HALVINGS = 40
"""Of the range of a power that is searched for."""


class Stores(NamedTuple):
    """e′ = decay·e + Δ·(charge_efficiency·c − d/discharge_efficiency − use_kw), and |c − d| ≤ kva.

    Each field has a row per store, and a column per period or one for all.
    """

    capacity_kwh: Floats
    initial_kwh: Floats
    floor_kwh: Floats
    decay: Floats
    use_kw: Floats
    charge_kw: Floats
    discharge_kw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    kva: Floats

    def only(self, rows: np.ndarray) -> "Stores":
        return Stores._make(field[rows] for field in self)

    def gain_kwh(self, kw: Floats, hours: float) -> Floats:
        """What a net power adds in each period, less what is used."""
        return hours * (np.where(kw > 0, kw * self.charge_efficiency, kw / self.discharge_efficiency) - self.use_kw)

    def fullest(self, most_kw: Floats | float, hours: float) -> Floats:
        """The most that each can hold at each period's end, if it may draw no more than `most_kw`."""
        levels = self.gain_kwh(np.minimum(np.minimum(self.charge_kw, self.kva), most_kw), hours)
        level, decay, capacity = self.initial_kwh[:, 0], self.decay[:, 0], self.capacity_kwh[:, 0]
        for column in levels.T:
            level = np.minimum(column + decay * level, capacity, out=column)
        return levels

    def is_below_floor(self, levels: Floats) -> np.ndarray:
        return levels < self.floor_kwh - ROUNDING * self.capacity_kwh

    def flattest_kw(self, hours: float) -> Floats:
        """The least peak power with which each keeps its floor, or its full power if none does."""
        found = np.zeros(len(self.kva))
        rows = np.flatnonzero(self.is_below_floor(self.fullest(0.0, hours)).any(axis=1))
        needy = self.only(rows)
        enough = np.minimum(needy.charge_kw, needy.kva).max(axis=1, keepdims=True)
        step = enough / 2
        for _ in range(HALVINGS if len(rows) else 0):
            fails = needy.is_below_floor(needy.fullest(enough - step, hours)).any(axis=1, keepdims=True)
            enough, step = np.where(fails, enough, enough - step), step / 2
        found[rows] = enough[:, 0]
        return found
