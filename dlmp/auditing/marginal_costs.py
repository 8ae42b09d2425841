"""Whether the prices, and their components, are the network's marginal costs at the published schedules."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dlmp.arrays import Bools, Floats, Pairs
from dlmp.auditing.circuit import Adjoint
from dlmp.auditing.findings import ROUNDING, Rows, mismatch
from dlmp.auditing.flows import PowerFlow
from dlmp.auditing.multipliers import Complementarity, Fit, Published, Ranges
from dlmp.auditing.wholesale import Tariff
from dlmp.errors import Fault

LEEWAY = 2.0
"""In tolerances: both a price and the schedules that it is held against may be off by one."""
GOOD_FIT = 0.1
"""In tolerances: multipliers that leave no larger gap are improved no further."""
LEAST_FLOW_PU = 1e-3
"""Gives an idle feeder a scale for the cost of its substation's voltage."""
LEAST_PATH_PU = 1e-9
"""Does the same for a feeder with no impedance."""
KINDS = (("price", "components", "real"), ("reactive_price", "reactive_components", "imag"))
COMPONENTS = ("energy", "loss", "reactive_loss", "voltage", "congestion")


def read_pairs(rows: Rows, real: str, reactive: str) -> Pairs:
    return np.ascontiguousarray((rows.table(real) + 1j * rows.table(reactive)).T)


def mean_faults(buses: Rows, connections: Rows, shares: Any, price_scale: float) -> Iterator[Fault]:
    """In a network with phases, a bus's numbers are the means of those of its own connections."""
    parts = [f"{field}/{name}" for _, field, _ in KINDS for name in COMPONENTS]
    for field in ("price", "reactive_price", "v_pu", *parts):
        values = connections.table(field)
        slack = ROUNDING * (shares @ np.abs(values) + (0 if field == "v_pu" else price_scale))
        yield from buses.compare(field, shares @ values, slack, "the mean over its own connections is")


class MarginalCosts:
    """Of the connections in `rows`."""

    def __init__(self, flow: PowerFlow, tariff: Tariff, rows: Rows, is_hard: bool, tolerance: float) -> None:
        self._rows, self._allowed, self._enough = rows, LEEWAY * tolerance, GOOD_FIT * tolerance
        self._prices = read_pairs(rows, "price", "reactive_price")
        self._scales = tariff.error_scales(self._prices)
        self._given = np.array(
            [read_pairs(rows, f"components/{name}", f"reactive_components/{name}") for name in COMPONENTS]
        )
        self._found = np.empty_like(self._given)
        self._controls, self._split = flow.controls, 2 * len(rows.items)
        controls = flow.controls.room_below.shape[1]
        self._gaps = np.empty((len(self._prices), self._split + controls))
        allowed = Complementarity(flow, tariff, is_hard, tolerance)
        v_scales = np.outer(self._v_scales(flow, allowed.longest_path), np.ones(controls))
        for t, state in enumerate(flow.states):
            published = Published(
                wholesale=tariff.price[t], prices=self._prices[t], scales=self._scales[t], control_scales=v_scales[t]
            )
            adjoint = Adjoint(flow.circuit, flow.draw.during(t), state, flow.controls.ratios[t], flow.controls.taps)
            self._explain(t, Fit(adjoint, flow.limits, state, published), allowed.ranges(t, state))
        self.price_gap = float(np.abs(self._gaps[:, : self._split]).max())

    def faults(self) -> Iterator[Fault]:
        """One wrong price pulls the multipliers, so each period names only its worst place."""
        sizes = np.abs(self._gaps)
        is_right = sizes.max(axis=1) <= self._allowed
        excess = np.zeros(sizes.shape)
        excess[np.arange(len(sizes)), sizes.argmax(axis=1)] = np.where(is_right, 0.0, sizes.max(axis=1))
        for offset, (field, _, part) in enumerate(KINDS):
            own = slice(offset, self._split, 2)
            yield from self._price_faults(field, part, self._gaps[:, own].T, excess[:, own].T)
        yield from self._controls.waste_faults(self._gaps[:, self._split :].T, excess[:, self._split :].T)
        yield from self._component_faults(is_right)

    def _explain(self, t: int, fit: Fit, ranges: Ranges) -> None:
        """Where a voltage limit and a rating have the same effect, any split between them that can be is right."""
        multipliers = fit.improve(ranges, self._enough)
        self._gaps[t], self._found[:, t] = fit.gaps(multipliers), fit.components(multipliers)
        congestion = self._given[-1, t]
        is_off = np.abs((self._found[-1, t] - congestion).view(float)) > self._slack(self._given, t)
        if is_off.any() and np.abs(self._gaps[t]).max() <= self._allowed:
            other = fit.improve(ranges, self._enough, congestion)
            if np.abs(fit.gaps(other)).max() <= self._allowed:
                self._found[:, t] = fit.components(other)

    def _price_faults(self, field: str, part: str, gaps: Floats, excess: Floats) -> Iterator[Fault]:
        given = getattr(self._prices, part).T
        costs = given - gaps * getattr(self._scales, part).T

        def describe(at: tuple[int, int]) -> str:
            numbers = mismatch(given[at], "the network's marginal cost there is", costs[at])
            return f"`{field}` is {numbers}: {abs(gaps[at]):.2%} off."

        return self._rows.faults(field, excess, describe)

    def _component_faults(self, is_right: Bools) -> Iterator[Fault]:
        slack = np.where(is_right[:, None], self._slack(self._found), np.inf).view(complex)
        for price_field, field, part in KINDS:
            total, scale = getattr(self._given.sum(axis=0), part).T, getattr(self._scales, part).T
            yield from self._rows.compare(price_field, total, self._allowed / 2 * scale, "its components add up to")
            for name, expected in zip(COMPONENTS, self._found, strict=True):
                own, own_slack = getattr(expected, part).T, getattr(slack, part).T
                yield from self._rows.compare(f"{field}/{name}", own, own_slack, "the power flow's sensitivity is")

    def _slack(self, components: Pairs, periods: int | slice = slice(None)) -> Floats:
        """Components that cancel can be larger than their price."""
        sizes = np.abs(components.view(float)[:, periods]).max(axis=0)
        return self._allowed * np.maximum(self._scales.view(float)[periods], sizes)

    def _v_scales(self, flow: PowerFlow, longest_path: float) -> Floats:
        """The size of the marginal costs of v that must cancel at a control: of losses, and of the limits."""
        substation = np.argmax(flow.circuit.wiring.bus_of == flow.circuit.wiring.substation)
        spread = np.abs(self._prices - self._prices[:, substation, None]).max(axis=1)
        carried = max(np.abs(flow.entering).max(initial=LEAST_FLOW_PU), np.abs(flow.supply).max())
        return np.abs(self._scales[:, substation]) * carried + spread / (2 * longest_path + LEAST_PATH_PU)
