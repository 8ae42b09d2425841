"""Finds the limits' multipliers that best explain one period's prices, among those that its power flow allows.

The prices are linear in the multipliers, so this is least squares within bounds. Where limits tie, many sets of
multipliers are right, and any of them will do.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dlmp.arrays import Floats, Ints, Pairs
from dlmp.auditing.circuit import Adjoint
from dlmp.auditing.flows import PowerFlow
from dlmp.auditing.limits import Limits
from dlmp.auditing.wholesale import Tariff

LIMITS_AT_ONCE = 120
"""A large feeder can have thousands of limits near binding, and least squares costs the square of their number."""
MOST_PASSES = 4
"""Over all blocks of limits. A block takes in those already in use, so later passes change little."""
RIDGE = 1e-7
"""Breaks ties between limits that have the same effect."""
LEAST_EFFECT = 1e-100
"""Columns are scaled to unit length, and that of a limit with no effect has none."""
FIT_TOLERANCE, FIT_STEPS_PER_LIMIT = 1e-14, 10
"""The least squares run to rounding, since tied limits leave them badly conditioned. The steps are only a guard."""
BINDING_VOLTAGE, BINDING_RATING = 0.2, 2.0
"""In tolerances of squared voltage and of squared loading: this near, a limit may count as binding."""
LEAST_BINDING_TOLERANCE = 2e-4
"""A finer tolerance does not bring a solver's voltages nearer to their limits."""
SLOPE_TOLERANCES = 5.0
"""How far a soft limit's multiplier may be from its penalty's slope, relatively: one price is the sum of many."""
VOLTAGE_ROUNDING = 1e-8
"""How well a method knows squared voltages that it does not choose."""
AT_RANGE_END = 1e-9
"""In squared voltage: the rounding with which a result gives a control that is at an end of its range."""
NEGLIGIBLE_TOLERANCES = 1e-4
"""A multiplier whose whole range moves prices by less than this is not searched for."""
LEAST_PATH_SHARE = 0.01
"""Of the longest path's impedance, which keeps a limit next to the substation from seeming to have no effect."""


class Ranges(NamedTuple):
    """What each limit's multiplier may be; then each control's; lastly the compensator's markup on reactive power."""

    low: Floats
    likely: Floats
    high: Floats
    distance: Floats
    """From the limit: the nearest are tried first."""


class Complementarity:
    """A hard limit has a multiplier only where it binds. A soft one has its penalty's slope at about this voltage."""

    def __init__(self, flow: PowerFlow, tariff: Tariff, is_hard: bool, tolerance: float) -> None:
        self._circuit, self._limits, self._controls = flow.circuit, flow.limits, flow.controls
        self._tariff, self._is_hard, self._tolerance, limits = tariff, is_hard, tolerance, flow.limits
        self._near_v = BINDING_VOLTAGE * max(tolerance, LEAST_BINDING_TOLERANCE)
        self._near = self._near_v * np.where(limits.is_rating, BINDING_RATING / BINDING_VOLTAGE, 1.0)
        paths = flow.circuit.wiring.path_impedances()
        self.longest_path = float(paths.max())
        # About how far a unit of each multiplier moves a price.
        self._effect = 2 / limits.unit
        self._effect[~limits.is_rating] *= paths[limits.bus[~limits.is_rating]] + LEAST_PATH_SHARE * paths.max()

    def ranges(self, period: int, state: Pairs) -> Ranges:
        limits, tolerance = self._limits, self._tolerance
        excess = limits.excess(state)
        below, above = self._controls.room_below[period], self._controls.room_above[period]
        # A free control moves many voltages at once, and where it stands is known only roughly.
        unknown_v = self._near_v if np.minimum(below, above).max() > AT_RANGE_END else VOLTAGE_ROUNDING
        slack = SLOPE_TOLERANCES * tolerance + unknown_v * limits.steepness * limits.bound**2
        low, likely, high = (limits.penalty_slopes(limits.steepness * excess + shift) for shift in (-slack, 0, slack))
        is_fixed = (high - low) * self._effect < NEGLIGIBLE_TOLERANCES * tolerance * self._tariff.price_scale
        soft = np.where(is_fixed, likely, [low, likely, high])
        hard = np.zeros(soft.shape)
        hard[2, excess >= -self._near] = np.inf
        # A control at an end of its range may be pressing against it.
        pressing = np.zeros((3, len(below)))
        pressing[0, below <= self._near_v], pressing[2, above <= self._near_v] = -np.inf, np.inf
        ends = np.column_stack([hard if self._is_hard else soft, pressing, self._markups(period, state)])
        distance = np.append(-excess, np.full(len(below) + 1, -np.inf))
        return Ranges(low=ends[0], likely=ends[1], high=ends[2], distance=distance)

    def _markups(self, period: int, state: Pairs) -> tuple[float, float, float]:
        tariff = self._tariff
        share = float(self._circuit.supply(state).imag) / tariff.compensator
        play = self._near_v if tariff.compensator < np.inf else 0.0
        likely = tariff.markup(period, np.clip(share, -1 + play / 2, 1 - play / 2))
        low, high = tariff.markup(period, share - play), tariff.markup(period, share + play)
        return min(low, likely), likely, max(high, likely)


class Published(NamedTuple):
    """One period's prices, with what their errors are relative to."""

    wholesale: complex
    prices: Pairs
    scales: Pairs
    control_scales: Floats
    """Those of the gains from moving the controls."""


class Fit:
    """One period. Its gaps are the price errors on each connection, and then the gain from raising each control."""

    def __init__(self, adjoint: Adjoint, limits: Limits, state: Pairs, published: Published) -> None:
        self._adjoint, self._limits, self._wholesale = adjoint, limits, published.wholesale
        self._size, self._gradients = len(state), limits.gradients(state)
        self._scales = np.append(published.scales.view(float), published.control_scales)
        self._prices = slice(2 * len(published.prices))
        self._wanted = np.append(published.prices.view(float), 0 * published.control_scales) / self._scales

    def gaps(self, multipliers: Floats) -> Floats:
        supply = self._adjoint.supply_gradient(self._wholesale + 1j * multipliers[-1])
        gaps = self._wanted - self._effects(supply + self._by_kind(multipliers).sum(axis=0, keepdims=True))[0]
        gaps[self._prices.stop :] -= multipliers[len(self._gradients) : -1]
        return gaps

    def components(self, multipliers: Floats) -> Pairs:
        """A row each for energy, loss, reactive loss, voltage and congestion."""
        price = self._wholesale + 1j * multipliers[-1]
        real, reactive = complex(price.real, 0), complex(0, price.imag)
        gradients = np.vstack([*map(self._adjoint.supply_gradient, (real, reactive)), self._by_kind(multipliers)])
        parts = self._adjoint.marginal_costs(gradients)[0] - np.array([[real], [reactive], [0], [0]])
        return np.vstack([np.full(parts.shape[1], price), parts])

    def improve(self, ranges: Ranges, enough: float, congestion: Pairs | None = None) -> Floats:
        """The multipliers. Given `congestion`, the ratings' multipliers must add up to that part of the prices too."""
        multipliers = ranges.likely.copy()
        free = np.flatnonzero(ranges.high > ranges.low)
        free = free[np.argsort(ranges.distance[free], kind="stable")]
        blocks = [free[first : first + LIMITS_AT_ONCE] for first in range(0, len(free), LIMITS_AT_ONCE)]
        for block in blocks * (MOST_PASSES if len(blocks) > 1 else 1):
            gaps = self._all_gaps(multipliers, congestion)
            if not np.abs(gaps).max() > enough:
                break
            is_inside = (multipliers != ranges.likely) & (ranges.low < multipliers) & (multipliers < ranges.high)
            chosen = np.union1d(block, np.flatnonzero(is_inside))
            low, high = ranges.low[chosen], ranges.high[chosen]
            columns = self._columns(chosen, congestion is not None)
            step = _least_squares(columns, gaps, low - multipliers[chosen], high - multipliers[chosen])
            multipliers[chosen] = np.clip(multipliers[chosen] + step, low, high)
        return multipliers

    def _all_gaps(self, multipliers: Floats, congestion: Pairs | None) -> Floats:
        gaps = self.gaps(multipliers)
        if congestion is None:
            return gaps
        of_ratings = self._effects(self._by_kind(multipliers)[1:])[0]
        return np.append(gaps, congestion.view(float) / self._scales[self._prices] - of_ratings[self._prices])

    def _columns(self, chosen: Ints, with_congestion: bool) -> Floats:
        """The effect of a unit of each chosen multiplier. They are in order, so the limits' come first."""
        count, is_markup = len(self._gradients), chosen == len(self._gradients) + len(self._scales) - self._prices.stop
        limits, controls = chosen[chosen < count], np.flatnonzero((chosen >= count) & ~is_markup)
        gradients = np.zeros((len(chosen), self._size), dtype=complex)
        gradients[: len(limits)] = (sparse.diags(self._gradients[limits]) @ self._limits.measure[limits]).toarray()
        gradients[is_markup] = self._adjoint.supply_gradient(1j)
        columns = self._effects(gradients).T
        columns[self._prices.stop + chosen[controls] - count, controls] = 1
        is_rating = np.append(self._limits.is_rating[limits], np.zeros(len(chosen) - len(limits)))
        return np.vstack([columns, np.where(is_rating, columns[self._prices], 0)]) if with_congestion else columns

    def _by_kind(self, multipliers: Floats) -> Pairs:
        """The gradient of the voltage limits' cost, and that of the ratings'."""
        costs, is_rating = multipliers[: len(self._gradients)] * self._gradients, self._limits.is_rating
        return np.ascontiguousarray(np.array([costs * ~is_rating, costs * is_rating]) @ self._limits.measure)

    def _effects(self, gradients: Pairs) -> Floats:
        by_demand, by_control = self._adjoint.marginal_costs(gradients)
        return np.column_stack([by_demand.view(float), by_control]) / self._scales


def _least_squares(effects: Floats, gaps: Floats, low: Floats, high: Floats) -> Floats:
    from scipy.optimize import lsq_linear

    sizes = np.maximum(np.linalg.norm(effects, axis=0), LEAST_EFFECT)
    ridge = RIDGE * np.eye(len(sizes), len(sizes) + 1)
    system = np.vstack([np.column_stack([effects / sizes, gaps]), ridge])
    triangle = np.asarray(np.linalg.qr(system, mode="r"))[:-1]
    bounds = low * sizes, np.maximum(high * sizes, np.nextafter(low * sizes, np.inf))
    steps = FIT_STEPS_PER_LIMIT * len(sizes)
    return lsq_linear(triangle[:, :-1], triangle[:, -1], bounds, "bvls", tol=FIT_TOLERANCE, max_iter=steps).x / sizes
