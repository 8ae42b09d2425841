"""Finds the prices of a result that are beyond the scarcity price, and names the limits that set them."""

import numpy as np

from dlmp.arrays import Floats
from dlmp.connections import Point
from dlmp.scarcity.cap import price_table, scarcity_price_of
from dlmp.schema.case import Case
from dlmp.schema.result import LOADING_MARGIN, VOLTAGE_MARGIN, Components, PointResult, Result, ScarcePrice, by_point

MOST_LISTED = 1000
MOST_LIMITS_NAMED = 3


class Shortage:
    """False when no price is beyond the scarcity price."""

    def __init__(self, case: Case, result: Result) -> None:
        self._case, self._result = case, result
        self.ceiling = scarcity_price_of(case)
        # A bus with phases has only the means of its connections' prices.
        self._prices = {at: prices for at, prices in by_point(result).items() if not getattr(prices, "phases", None)}
        self._points = list(self._prices)
        real, reactive = price_table(self._prices.values())
        self._is_reactive = np.abs(real) <= self.ceiling
        self._price = np.where(self._is_reactive, reactive, real)
        self.is_scarce = np.abs(self._price) > self.ceiling
        """By point and period."""

    def __bool__(self) -> bool:
        return bool(self.is_scarce.any())

    def worst(self) -> list[ScarcePrice]:
        rows, periods = np.nonzero(self.is_scarce)
        order = np.argsort(-np.abs(self._price[rows, periods]), kind="stable")[:MOST_LISTED]
        return [self._at(row, period) for row, period in zip(rows[order], periods[order], strict=True)]

    def in_words(self) -> str:
        horizon, count = self._case.horizon, int(self.is_scarce.sum())
        size = np.abs(self._price) * self.is_scarce
        periods = np.argsort(-size.max(axis=0), kind="stable")[: self.is_scarce.any(axis=0).sum()].tolist()
        rows = size.argmax(axis=0)
        limits: dict[str, str] = {}
        for period in periods:
            name, state = self._limit_behind(rows[period], period)
            limits.setdefault(name, f"{name}{state} in {horizon.label(period)}")
            if len(limits) == MOST_LIMITS_NAMED:
                break
        worst = self._at(rows[periods[0]], periods[0])
        unit = "Mvarh" if worst.is_reactive else "MWh"
        return (
            f"The market is short: {count:,} price{'s are' if count > 1 else ' is'} beyond the scarcity price of "
            f"±{self.ceiling:,.10g}, as far as {round(worst.price):,.12g} per {unit} at "
            f"{Point(worst.bus, worst.phases)}, because of {'; and '.join(limits.values())}."
        )

    def _at(self, row: int, period: int) -> ScarcePrice:
        return ScarcePrice(
            bus=self._points[row].bus,
            phases=self._points[row].connection,
            period=int(period),
            price=float(self._price[row, period]),
            is_reactive=bool(self._is_reactive[row, period]),
        )

    def _limit_behind(self, row: int, period: int) -> tuple[str, str]:
        """What makes up most of one price, and how far that has come."""

        def parts_at(bus: PointResult) -> Components:
            return bus.reactive_components if self._is_reactive[row, period] else bus.components

        own = parts_at(self._prices[self._points[row]])
        voltage, congestion = abs(own.voltage[period]), abs(own.congestion[period])
        # A price that would be beyond the ceiling with no limit at all is the substation's.
        if abs(own.energy[period] + own.loss[period] + own.reactive_loss[period]) > max(
            voltage + congestion, self.ceiling
        ) or not (voltage or congestion):
            return self._substation(period)
        name = "voltage" if voltage > congestion else "congestion"
        part = {at: getattr(parts_at(prices), name)[period] for at, prices in self._prices.items()}
        return self._voltage_limit(part, period) if name == "voltage" else self._rating(part, period)

    def _substation(self, period: int) -> tuple[str, str]:
        size, kvar = self._case.wholesale.compensator_kva, abs(self._result.substation.kvar[period])
        if size and kvar > size * (1 - LOADING_MARGIN):
            return "the size of the substation's compensator", f", at {kvar / size:.1%}"
        return "the wholesale price and the losses", ""

    def _voltage_limit(self, part: dict[Point, float], period: int) -> tuple[str, str]:
        network = self._case.network
        buses = {bus.id: bus for bus in network.buses if bus.id != network.substation.bus}
        points = [at for at in part if at.bus in buses and at.connection in (None, *buses[at.bus].own_connections)]
        v_pu = np.array([self._prices[at].v_pu[period] for at in points])
        low, high = np.array([(buses[at.bus].v_min_pu, buses[at.bus].v_max_pu) for at in points]).T
        row = _dearest(np.maximum(low - v_pu, v_pu - high) / VOLTAGE_MARGIN, np.array([part[at] for at in points]))
        side = "lower" if v_pu[row] < (low[row] + high[row]) / 2 else "upper"
        return f"the {side} voltage limit of {points[row]}", f", at {v_pu[row]:.4f} pu"

    def _rating(self, part: dict[Point, float], period: int) -> tuple[str, str]:
        loading = {branch.id: branch.loading[period] for branch in self._result.branches if branch.loading}
        branches = [branch for branch in self._case.network.branches if branch.id in loading]
        excess = np.array([loading[branch.id] - 1 for branch in branches])
        most: dict[str, float] = {}
        for at, amount in part.items():
            most[at.bus] = max(most.get(at.bus, 0.0), amount, key=abs)
        rise = np.array([most[branch.to_bus] - most[branch.from_bus] for branch in branches])
        branch = branches[_dearest(excess / LOADING_MARGIN, rise)]
        return f'the rating of branch "{branch.id}"', f", at {loading[branch.id]:.1%}"


def _dearest(margins_beyond: Floats, part: Floats) -> int:
    """Of the limits that are reached, or else the nearest, the one at which a part of the price is largest."""
    is_reached = margins_beyond >= min(-1.0, margins_beyond.max())
    return int(np.argmax(np.where(is_reached, np.abs(part), -1)))
