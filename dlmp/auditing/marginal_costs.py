"""Whether the prices, and their components, are the network's marginal costs at the published schedules."""

from collections.abc import Iterator

import numpy as np

from dlmp.arrays import Floats, Pairs
from dlmp.auditing.findings import Rows, mismatch
from dlmp.auditing.flows import substation_row
from dlmp.auditing.multipliers import MARKUP, Fit, Ranges, allowed_ranges, limit_costs
from dlmp.compiled import Records
from dlmp.errors import Fault
from dlmp.network.components import PriceParts, price_parts
from dlmp.network.grid import Grid
from dlmp.schema.result import Result

LEEWAY = 2.0
"""In tolerances: both a price and the schedules that it is held against may be off by one."""
KINDS = (("price", "components", "real"), ("reactive_price", "reactive_components", "imag"))


def read_pairs(buses: Rows, real: str, reactive: str) -> Pairs:
    return np.ascontiguousarray((buses.table(real) + 1j * buses.table(reactive)).T)


def levels_of(grid: Grid, prices: Pairs) -> Pairs:
    """What each price's error is relative to."""
    return np.maximum(np.abs(prices.view(float)), grid.price_scale).view(complex)


class MarginalCosts:
    def __init__(self, grid: Grid, buses: Rows, nodes: Records, is_hard: bool, tolerance: float) -> None:
        self._grid, self._buses, self._nodes, self._allowed = grid, buses, nodes, LEEWAY * tolerance
        self._prices = read_pairs(buses, "price", "reactive_price")
        self._levels = levels_of(grid, self._prices)
        self._given = PriceParts(
            *(read_pairs(buses, f"components/{name}", f"reactive_components/{name}") for name in PriceParts._fields)
        )
        ranges, v_levels = allowed_ranges(grid, nodes, is_hard, tolerance), self._v_levels()
        self._fits = [Fit(grid, nodes, t, self._prices[t], self._levels[t], v_levels[t]) for t in range(len(nodes))]
        self._ranges = [Ranges(*own) for own in zip(*ranges, strict=True)]
        self._enough = 0.1 * tolerance
        self._multipliers = np.array(
            [fit.improve(own, self._enough) for fit, own in zip(self._fits, self._ranges, strict=True)]
        )
        self._gaps = np.array([fit.gaps(own) for fit, own in zip(self._fits, self._multipliers, strict=True)])
        self.price_gap = float(np.abs(self._gaps[:, :-1]).max())

    def faults(self, result: Result) -> Iterator[Fault]:
        """One wrong price pulls the multipliers, so each period names only its worst place."""
        sizes = np.abs(self._gaps)
        is_right = sizes.max(axis=1) <= self._allowed
        excess = np.zeros(sizes.shape)
        excess[np.arange(len(sizes)), sizes.argmax(axis=1)] = np.where(is_right, 0.0, sizes.max(axis=1))
        for offset, (field, _, part) in enumerate(KINDS):
            yield from self._price_faults(field, part, self._gaps[:, offset:-1:2].T, excess[:, offset:-1:2].T)
        yield from substation_row(result).faults(
            "v_pu",
            excess[None, :, -1],
            lambda at: f"a {'higher' if self._gaps[at[1], -1] > 0 else 'lower'} voltage would cost less.",
        )
        yield from self._component_faults(is_right)

    def _price_faults(self, field: str, part: str, gaps: Floats, excess: Floats) -> Iterator[Fault]:
        given = getattr(self._prices, part).T
        costs = given - gaps * getattr(self._levels, part).T

        def describe(at: tuple[int, int]) -> str:
            numbers = mismatch(given[at], "the network's marginal cost there is", costs[at])
            return f"`{field}` is {numbers}: {abs(gaps[at]):.2%} off."

        return self._buses.faults(field, excess, describe)

    def _component_faults(self, is_right: np.typing.NDArray[np.bool_]) -> Iterator[Fault]:
        """Where a voltage limit and a rating have the same effect, any split between them that can be is right."""
        is_off = np.abs((self._parts().congestion - self._given.congestion).view(float)) > self._slack(self._given)
        for t in np.flatnonzero(is_off.any(axis=1) & is_right):
            other = self._fits[t].improve(self._ranges[t], self._enough, self._given.congestion[t])
            if np.abs(self._fits[t].gaps(other)).max() <= self._allowed:
                self._multipliers[t] = other
        parts = self._parts()
        slack = np.where(is_right[:, None], self._slack(parts), np.inf).view(complex)
        for price_field, field, part in KINDS:
            total, level = getattr(self._given.total(), part).T, getattr(self._levels, part).T
            yield from self._buses.compare(price_field, total, self._allowed / 2 * level, "its components add up to")
            for name, expected in parts._asdict().items():
                own, own_slack = getattr(expected, part).T, getattr(slack, part).T
                yield from self._buses.compare(f"{field}/{name}", own, own_slack, "the power flow's sensitivity is")

    def _parts(self) -> PriceParts:
        substation_price = self._grid.supply["price"] + 1j * self._multipliers[:, MARKUP]
        return price_parts(self._grid, self._nodes, substation_price, limit_costs(self._multipliers))

    def _slack(self, parts: PriceParts) -> Floats:
        """Parts that cancel can be larger than their price."""
        sizes = np.abs([np.ascontiguousarray(part).view(float) for part in parts]).max(axis=0)
        return self._allowed * np.maximum(self._levels.view(float), sizes)

    def _v_levels(self) -> Floats:
        """The size of the marginal costs of v that must cancel at the substation: of losses, and of the limits."""
        spread = np.abs(self._prices - self._prices[:, :1]).max(axis=1)
        carried = max(np.abs(self._nodes["flow"]).max(), 1e-3)
        return np.abs(self._levels[:, 0]) * carried + spread / (2 * self._grid.lines["reach"].max() + 1e-9)
