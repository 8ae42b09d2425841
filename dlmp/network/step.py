"""The DSO's step: clears the participants' demand curves against the network, period by period."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats, Ints, Pairs
from dlmp.compiled import Records, Threads
from dlmp.network import demand, newton, walls
from dlmp.network.components import LimitCosts, sensitivity
from dlmp.network.grid import KW_PER_UNIT, Grid
from dlmp.network.newton import DEMAND, Period
from dlmp.network.substation import is_at_highest_markup, supply_price_at
from dlmp.participants.exchange import Curves
from dlmp.schema.options import Options

MOST_CONCAVITY = 0.5
"""Where losses earn money, slopes are cut until that gain is at most this share of what moving costs the bids."""
HARDEST = 1000.0
"""How many times steeper than usual the wall of a hard limit becomes."""
BUSES_WORTH_A_THREAD = 150


class Step(NamedTuple):
    is_solved: Bools
    slope_factor: Floats
    """What each period's slopes were multiplied by."""


class NetworkStep:
    """Keeps each period's solution, to start the next round from it."""

    def __init__(self, grid: Grid, options: Options, threads: Threads) -> None:
        self._grid, self._options, self._threads = grid, options, threads
        self._usual_walls = walls.hard_walls(grid) if options.has_hard_limits else walls.soft_walls(grid)
        self._walls, self._hardness = self._usual_walls, 1.0
        self._contacts = np.zeros((*grid.shape, 3), walls.CONTACT)
        self.demand = np.zeros(grid.shape, DEMAND)
        self.nodes = grid.new_nodes()
        self.most_concavity = MOST_CONCAVITY
        for t in range(grid.shape[0]):
            newton.restart(self._period(t))

    @property
    def is_at_full_hardness(self) -> bool:
        return self._hardness == HARDEST or not self._options.has_hard_limits or self._options.network_solver != "tree"

    def collect(self, answers: Iterable[tuple[Ints, Curves]], posted: Pairs) -> None:
        """Adds up the participants' curves, each at its own columns."""
        self.demand.view(float).fill(0)
        self.demand["posted"] = posted
        for columns, curves in answers:
            arrays = (np.ascontiguousarray(array, dtype=float) for array in curves[:-1])
            demand.add_curves(self.demand, columns, Curves._make([*arrays, 0.0]))

    def clear(self, accuracy: float, slope_factor: Floats | float = 1.0) -> Step:
        """Finds the prices at which the network carries what the curves take, with their slopes cut by a factor."""
        periods, buses = self._grid.shape
        step = Step(np.zeros(periods, dtype=bool), np.ones(periods) * slope_factor)

        def clear_with_newton(t: int) -> None:
            period = self._period(t)
            if step.slope_factor[t] < 1:
                demand.scale_slopes(period.demand, step.slope_factor[t])
            step.slope_factor[t] *= demand.limit_slopes(period, self.most_concavity, np.empty(buses))
            step.is_solved[t] = self._options.network_solver == "tree" and self._newton(period, accuracy, step, t)

        self._for_each_period(clear_with_newton)
        if self._options.network_solver == "ipopt":
            step.is_solved[:] = [self.clear_with_ipopt(t) for t in range(periods)]
        return step

    def polish(self) -> None:
        """Takes each period's solution to full precision, where that can be done."""

        def polish_period(t: int) -> None:
            period = self._period(t)
            nodes, contacts = period.nodes.copy(), period.contacts.copy()
            if not newton.solve(period, newton.new_scratch(len(nodes)), 1e-10, 6, False):
                period.nodes[:], period.contacts[:] = nodes, contacts

        self._for_each_period(polish_period)

    def harden(self) -> None:
        """Between rounds, moves hard limits' walls to push at the limit as they now do, and makes them steeper."""
        if self._options.has_hard_limits:
            self._contacts["shift"] = np.clip(self._contacts["exponent"], walls.HARD_LEAST_SHIFT, walls.HARD_TOP)
            if self._hardness < HARDEST:
                self._hardness = min(2 * self._hardness, HARDEST)
                self._walls = walls.steeper(self._usual_walls, self._hardness)

    def drift(self, factor: float, accuracy: float) -> float:
        """How far prices would move if the demand that still moves were up to `factor` times as elastic as it says.

        Bids that are all but indifferent creep, with tiny residuals, and can carry a price a long way.
        """
        nodes = self.nodes.copy()

        def drift_in_period(t: int) -> None:
            period = self._period(t)
            bold = period._replace(demand=period.demand.copy(), nodes=nodes[t], contacts=period.contacts.copy())
            demand.embolden(bold.demand, bold.nodes, factor)
            demand.limit_slopes(bold, self.most_concavity, np.empty(len(bold.nodes)))
            if not newton.solve(bold, newton.new_scratch(len(bold.nodes)), accuracy, 10, False):
                nodes[t] = period.nodes

        self._for_each_period(drift_in_period)
        return float(self._grid.price_error(nodes["price"], self.nodes["price"]).max())

    def errors_at(self, flows: Records) -> Floats:
        """In each period, how far the prices are from the network's marginal costs at other flows.

        A hard limit has no marginal cost of its own, so it counts as a wall of the usual steepness through its present
        multiplier. So does a compensator at its full size.
        """
        grid, usual = self._grid, self._usual_walls
        exponent = walls.exponents(grid, usual, flows)
        if self._options.has_hard_limits:
            exponent += np.minimum(self._contacts["exponent"], walls.HARD_TOP) - walls.exponents(
                grid, usual, self.nodes
            )
        root_price = supply_price_at(grid.supply, self.nodes[:, 0], flows["flow"][:, 0], grid.price_scale)
        costs = sensitivity(grid, flows, root_price, walls.marginal_costs(usual, exponent))[0]
        return grid.price_error(costs, self.nodes["price"]).max(axis=1)

    def imbalance_kw(self) -> float:
        """The largest gap at a bus between the schedules and what was priced."""
        return demand.imbalance(self.demand, self.nodes) * KW_PER_UNIT

    def is_saturated(self) -> bool:
        """Whether a hard limit, or the compensator's, has a price so high that it counts as one that cannot be met."""
        if is_at_highest_markup(self.nodes, self._grid.price_scale):
            return True
        exponent = self._contacts["exponent"]
        return self._options.has_hard_limits and bool(
            ((exponent >= walls.HARD_TOP) & (self._walls["height"] != 0)).any()
        )

    def limit_costs(self) -> LimitCosts:
        return walls.marginal_costs(self._walls, self._contacts["exponent"])

    def _for_each_period(self, work: Callable[[int], None]) -> None:
        periods, buses = self._grid.shape
        self._threads.map(work, range(periods), worth_it=buses >= BUSES_WORTH_A_THREAD)

    def _period(self, t: int) -> Period:
        grid = self._grid
        own = grid.loads[t], self.demand[t], self.nodes[t], self._contacts[t], grid.supply[t : t + 1]
        return Period(grid.lines, self._walls, *own, grid.price_scale)

    def _newton(self, period: Period, accuracy: float, step: Step, t: int) -> bool:
        """From the last solution; failing that, from nothing, on walls that steepen, with ever smaller slopes."""
        scratch = newton.new_scratch(len(period.nodes))
        if newton.solve(period, scratch, accuracy, 40, False):
            return True
        offered = period.demand.copy()
        for factor in (1.0, 0.1, 0.01):
            demand.scale_slopes(period.demand, factor)
            softness = 0.003 / self._hardness
            newton.restart(period._replace(walls=walls.steeper(period.walls, softness)))
            while softness < 1:
                gentler = period._replace(walls=walls.steeper(period.walls, softness))
                if not newton.solve(gentler, scratch, 1e-2, 40, True):
                    newton.restart(gentler)
                softness *= 4
            if newton.solve(period, scratch, accuracy, 60, False):
                step.slope_factor[t] *= factor
                return True
            period.demand[:] = offered
        newton.restart(period)
        return False

    def clear_with_ipopt(self, t: int) -> bool:
        from dlmp.network.mock_opf import solve_with_ipopt

        if not self._options.has_hard_limits:
            return solve_with_ipopt(self._grid, t, self._period(t), "soft")
        return any(solve_with_ipopt(self._grid, t, self._period(t), limits) for limits in ("hard", "elastic"))
