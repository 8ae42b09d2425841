"""Finds the limits' multipliers that best explain one period's prices, among those that its power flow allows.

The prices are linear in the multipliers, so this is least squares within bounds. Where limits tie, many sets of
multipliers are right, and any of them will do.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats, Ints, Pairs
from dlmp.compiled import Records
from dlmp.network import walls
from dlmp.network.components import LimitCosts, sensitivity
from dlmp.network.grid import Grid

LIMITS_AT_ONCE = 120
MOST_PASSES = 4
RIDGE = 1e-7
"""Breaks ties between limits that have the same effect."""


class Ranges(NamedTuple):
    """What the multipliers may be. The last axis holds each bus's three walls, one bus after another.

    The substation has no walls. Its three stand for the upper and lower ends of its range, and for the markup that
    the compensator adds to the reactive price.
    """

    low: Floats
    likely: Floats
    high: Floats
    distance: Floats
    """From the limit: the nearest are tried first."""


MARKUP = walls.RATING


def allowed_ranges(grid: Grid, nodes: Records, is_hard: bool, tolerance: float) -> Ranges:
    """A hard limit pushes only where it binds. A soft one pushes as its penalty does at about this voltage."""
    supply, v, q = grid.supply, nodes["v"][:, 0], nodes["flow"][:, 0].imag
    limits = walls.hard_walls(grid) if is_hard else walls.soft_walls(grid)
    exponent = walls.exponents(grid, limits, nodes)
    near = max(tolerance, 2e-4) * np.array([0.2, 0.2, 2.0])
    distance = -exponent / np.abs(limits["steepness"]) / np.where(np.arange(3) == walls.RATING, limits["limit"], 1.0)
    if is_hard:
        ends = [np.zeros(exponent.shape)] * 2 + [np.where(distance <= near, np.inf, 0.0)]
        ends = [np.where(limits["height"] == 0, 0.0, np.copysign(end, limits["height"])) for end in ends]
    else:
        # A free substation moves every voltage at once, and where it stands is known only to within `near`.
        is_free = ((supply["v_min"] + 1e-9 < v) & (v < supply["v_max"] - 1e-9))[:, None, None]
        slack = 5 * tolerance + np.where(is_free, near[0], 1e-8) * np.abs(limits["steepness"] * limits["limit"])
        ends = [limits["height"] * np.exp(np.clip(exponent + s, -200, limits["top"])) for s in (-slack, 0, slack)]
        is_idle = np.abs(ends[2] - ends[0]) * limits["weight"] < 1e-4 * tolerance
        ends[0], ends[2] = np.where(is_idle, ends[1], ends[0]), np.where(is_idle, ends[1], ends[2])
    low, likely, high = np.minimum(ends[0], ends[2]), ends[1], np.maximum(ends[0], ends[2])

    high[:, 0, walls.HIGH] = np.where(v >= supply["v_max"] - near[0], np.inf, 0.0)
    low[:, 0, walls.LOW] = np.where(v <= supply["v_min"] + near[0], -np.inf, 0.0)
    share, play = q / supply["capacity"], np.isfinite(supply["capacity"]) * near[0]
    likely[:, 0, MARKUP] = _markup(supply, np.clip(share, -1 + play / 2, 1 - play / 2))
    low[:, 0, MARKUP] = np.minimum(_markup(supply, share - play), likely[:, 0, MARKUP])
    high[:, 0, MARKUP] = np.maximum(_markup(supply, share + play), likely[:, 0, MARKUP])
    distance[:, 0] = -np.inf
    return Ranges(*(array.reshape(len(nodes), -1) for array in (low, likely, high, distance)))


def _markup(supply: Records, share: Floats) -> Floats:
    """The compensator's marginal cost at a share of its size, where it may be anything beyond the whole."""
    slope = supply["opportunity_price"] * share / np.sqrt(np.maximum(1 - share**2, 1e-300))
    return np.where(np.abs(share) >= 1, np.copysign(np.inf, share), slope)


def limit_costs(multipliers: Floats) -> LimitCosts:
    by_bus = multipliers.reshape(*multipliers.shape[:-1], -1, 3)
    return LimitCosts(by_bus[..., walls.HIGH] + by_bus[..., walls.LOW], by_bus[..., walls.RATING])


class Fit:
    """One period. Its gaps are the price errors at each bus, and lastly the gain from moving the substation's v."""

    def __init__(self, grid: Grid, nodes: Records, t: int, prices: Pairs, levels: Pairs, v_level: float) -> None:
        self._grid, self._nodes = copy(grid), nodes[t : t + 1]
        self._grid.loads, self._grid.shape = grid.loads[t : t + 1], (1, grid.shape[1])
        self._wholesale = complex(grid.supply["price"][t])
        self._levels = np.append(levels.view(float), v_level)
        self._wanted = np.append(prices.view(float), 0.0) / self._levels

    def gaps(self, multipliers: Floats) -> Floats:
        return self._wanted - self._effect(multipliers, self._wholesale)

    def improve(self, ranges: Ranges, enough: float, congestion: Pairs | None = None) -> Floats:
        """The multipliers. Given `congestion`, the ratings' multipliers must add up to that part of the prices too.

        A large feeder can have thousands of limits near binding, so they join those in use a block at a time.
        """
        multipliers = ranges.likely.copy()
        free = np.flatnonzero(ranges.high > ranges.low)
        free = free[np.argsort(ranges.distance[free], kind="stable")]
        blocks = [free[first : first + LIMITS_AT_ONCE] for first in range(0, len(free), LIMITS_AT_ONCE)]
        gaps = self._all_gaps(multipliers, congestion)
        for block in blocks * (MOST_PASSES if len(blocks) > 1 else 1):
            if not np.abs(gaps).max() > enough:
                break
            is_inside = (multipliers != ranges.likely) & (ranges.low < multipliers) & (multipliers < ranges.high)
            chosen = np.union1d(block, np.flatnonzero(is_inside))
            low, high = ranges.low[chosen], ranges.high[chosen]
            effects = self._effects(chosen, congestion is not None)
            step = _least_squares(effects, gaps, low - multipliers[chosen], high - multipliers[chosen])
            multipliers[chosen] = np.clip(multipliers[chosen] + step, low, high)
            gaps = self._all_gaps(multipliers, congestion)
        return multipliers

    def _all_gaps(self, multipliers: Floats, congestion: Pairs | None) -> Floats:
        gaps = self.gaps(multipliers)
        if congestion is None:
            return gaps
        ratings = multipliers * _is_rating(np.arange(len(multipliers)))
        return np.append(gaps, congestion.view(float) / self._levels[:-1] - self._effect(ratings)[:-1])

    def _effects(self, chosen: Ints, with_congestion: bool) -> Floats:
        """A column for each multiplier."""
        size = 3 * self._grid.shape[1]
        effects = np.array([self._effect(np.eye(1, size, index)[0]) for index in chosen]).T
        return np.vstack([effects, effects[:-1] * _is_rating(chosen)]) if with_congestion else effects

    def _effect(self, multipliers: Floats, wholesale: complex = 0j) -> Floats:
        supply_cost, costs = wholesale + 1j * multipliers[MARKUP], limit_costs(multipliers[None])
        by_demand, by_substation_v = sensitivity(self._grid, self._nodes, supply_cost, costs)
        return np.append(by_demand.view(float), by_substation_v) / self._levels


def _is_rating(indices: Ints) -> Floats:
    return ((indices % 3 == walls.RATING) & (indices != MARKUP)).astype(float)


def _least_squares(effects: Floats, gaps: Floats, low: Floats, high: Floats) -> Floats:
    from scipy.optimize import lsq_linear

    sizes = np.maximum(np.linalg.norm(effects, axis=0), 1e-100)
    ridge = RIDGE * np.eye(len(sizes), len(sizes) + 1)
    system = np.vstack([np.column_stack([effects / sizes, gaps]), ridge])
    triangle = np.asarray(np.linalg.qr(system, mode="r"))[:-1]
    bounds = low * sizes, np.maximum(high * sizes, np.nextafter(low * sizes, np.inf))
    return lsq_linear(triangle[:, :-1], triangle[:, -1], bounds, "bvls", tol=1e-14, max_iter=10 * len(sizes)).x / sizes
