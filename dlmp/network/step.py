"""The DSO's step (8): clears the participants' demand curves against any network model, period by period."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Bools, Floats, Ints, Pairs
from dlmp.network import demand, penalties
from dlmp.network.model import SUBSTATION, Flows, NetworkModel, Problem, Problems
from dlmp.network.substation import is_at_highest_markup, supply_price_at
from dlmp.participants.exchange import Curves
from dlmp.schema.options import Options

MOST_CONCAVITY = 0.5
"""Where losses earn money, slopes are cut until that gain is at most this share of what moving costs the bids."""
STEEPENING, STEEPEST = 2.0, 1000.0
"""A hard limit's penalty grows steeper by a factor in each round, slowly enough for a warm start, up to this many
times the usual. It then misses its bound by far less than any margin, and parts limits that nearly tie."""
WARM_STEPS, COLD_STEPS = 40, 60
"""A solve takes a handful of steps, and one more for each unit that an exponent must climb. Many more mean a cycle."""
POLISH_ACCURACY, POLISH_STEPS, DRIFT_STEPS = 1e-10, 25, 10
"""These solves start beside their solution. But a control that hardly moves prices may still be on the foot of a
penalty, which takes a step for each unit of its exponent."""
FIRST_SOFTNESS, SOFTNESS_GROWTH, ROUGH_ACCURACY = 0.003, 4, 1e-2
"""Continuation starts from penalties that are nearly straight over a feeder's range of voltage, and solves each
stage only well enough to start the next."""
PERIODS_IN_A_CHAIN = 12
"""Of so many periods that Newton's method has failed on, each starts from the one before. Chains run in threads."""
RETRY_SLOPE_FACTORS = (1.0, 0.1, 0.01)
"""Smaller slopes bring a problem nearer to a plain power flow, which is easy."""


class Step(NamedTuple):
    is_solved: Bools
    slope_factor: Floats
    """What each period's slopes were multiplied by."""


class NetworkStep:
    """Keeps each period's solution, to start the next round from it."""

    def __init__(self, model: NetworkModel, options: Options) -> None:
        self._model, self._options = model, options
        self._usual = penalties.hard_penalties(model) if options.has_hard_limits else penalties.soft_penalties(model)
        self._penalties, self._steepening, self._cap = self._usual, 1.0, penalties.FIRST_CAP
        self._multipliers = np.zeros((model.shape[0], len(self._usual)), penalties.MULTIPLIER)
        self._supply, self._states = model.supply.copy(), model.new_states()
        self.demand = np.zeros(model.shape, demand.DEMAND)
        self.most_concavity, self._was_elastic = MOST_CONCAVITY, False
        for t in range(model.shape[0]):
            model.restart(self._problems().at(t))

    @property
    def is_at_full_steepness(self) -> bool:
        options = self._options
        return self._steepening == STEEPEST or not options.has_hard_limits or options.network_solver == "ipopt"

    @property
    def highest_markup(self) -> float:
        return self._supply["highest_markup"][0]

    def prices(self) -> Pairs:
        return self._model.prices_of(self._states)

    def flows(self) -> Flows:
        """Of the demand that was priced."""
        return self._model.flows_of(self._states)

    def limit_costs(self) -> Floats:
        return penalties.marginal_costs(self._penalties, self._multipliers["exponent"])

    def collect(self, answers: Iterable[tuple[Ints, Curves]], posted: Pairs) -> None:
        """Adds up the participants' curves, each at its own columns."""
        self.demand.view(float).fill(0)
        self.demand["posted"] = posted
        for columns, curves in answers:
            arrays = (np.ascontiguousarray(array, dtype=float) for array in curves[:-1])
            demand.add_curves(self.demand, columns, Curves._make([*arrays, 0.0]))

    def clear(self, accuracy: float, slope_factor: Floats | float = 1.0) -> Step:
        """Finds the prices at which the network carries what the curves take, with their slopes cut by a factor."""
        model, problems, periods = self._model, self._problems(), self._model.shape[0]
        step = Step(np.zeros(periods, dtype=bool), np.ones(periods) * slope_factor)
        self._was_elastic = False
        _cut_slopes(problems, step.slope_factor)
        step.slope_factor[:] *= self._limit_concavity(problems)
        if self._options.network_solver == "ipopt":
            step.is_solved[:] = [self.clear_with_ipopt(t) for t in range(periods)]
            return step
        step.is_solved[:] = model.solve_each(problems, accuracy, WARM_STEPS)
        failed = np.flatnonzero(~step.is_solved).tolist()

        def recover(first: int) -> None:
            chain = failed[first : first + PERIODS_IN_A_CHAIN]
            for before, t in zip([None, *chain], chain, strict=False):
                follows = before == t - 1 and step.is_solved[t - 1] and self._follow(problems, t, accuracy)
                step.is_solved[t] = follows or self._start_again(problems.at(t), accuracy, step)

        model.for_each(recover, range(0, len(failed), PERIODS_IN_A_CHAIN))
        return step

    def clear_with_ipopt(self, t: int) -> bool:
        from dlmp.network.mock_opf import solve_with_ipopt

        if not self._options.has_hard_limits:
            return solve_with_ipopt(self._model, t, self._problems().at(t), "soft")
        if solve_with_ipopt(self._model, t, self._problems().at(t), "hard"):
            return True
        self._was_elastic = self._options.network_solver == "ipopt"
        return solve_with_ipopt(self._model, t, self._problems().at(t), "elastic")

    def polish(self) -> None:
        """Takes each period's solution to full precision, where that can be done."""
        states, multipliers = self._states.copy(), self._multipliers.copy()
        failed = ~self._model.solve_each(self._problems(), POLISH_ACCURACY, POLISH_STEPS)
        self._states[failed], self._multipliers[failed] = states[failed], multipliers[failed]

    def update_multipliers(self) -> None:
        """(25), between rounds: shifts each hard limit to have its present multiplier at its bound, and steepens it."""
        if self._options.has_hard_limits:
            self._multipliers["shift"] = np.clip(self._multipliers["exponent"], penalties.LEAST_SHIFT, self._cap)
            if self._steepening < STEEPEST:
                self._steepening = min(STEEPENING * self._steepening, STEEPEST)
                self._penalties = penalties.steeper(self._usual, self._steepening)

    def raise_caps(self) -> None:
        """Lets hard limits' multipliers and the compensator's markup rise further."""
        rise = min(penalties.CAP_RISE, penalties.HIGHEST_CAP - self._cap)
        self._cap += rise
        self._supply["highest_markup"] *= np.exp(rise)
        if self._options.has_hard_limits:
            exponent = self._multipliers["exponent"]
            np.minimum(exponent, self._usual["max_exponent"], out=exponent)
            self._usual["max_exponent"] = self._penalties["max_exponent"] = self._cap

    def drift(self, factor: float, accuracy: float) -> float:
        """How far prices would move if the demand that still moves were up to `factor` times as elastic as it says.

        Bids that are all but indifferent creep, with tiny residuals, and can carry a price a long way.
        """
        model, now, prices = self._model, self._problems(), self.prices()
        elastic = now._replace(demand=now.demand.copy(), multipliers=now.multipliers.copy(), states=now.states.copy())
        model.for_each(lambda t: demand.scale_moving_slopes(elastic.demand[t], prices[t], factor))
        self._limit_concavity(elastic)
        is_solved = model.solve_each(elastic, accuracy, DRIFT_STEPS)
        return float(model.price_error(model.prices_of(elastic.states), prices)[is_solved].max(initial=0))

    def errors_at(self, flows: Flows) -> Floats:
        """In each period, how far the prices are from the network's marginal costs at other flows.

        A hard limit has no marginal cost of its own, so it counts as a penalty of the usual steepness through its
        present multiplier. So does a compensator at its full size.
        """
        model, usual, priced, prices = self._model, self._usual, self.flows(), self.prices()
        exponent = penalties.exponents(usual, flows.quantities)
        if self._options.has_hard_limits:
            present = np.minimum(self._multipliers["exponent"], self._cap)
            exponent += present - penalties.exponents(usual, priced.quantities)
        supply = supply_price_at(model.supply, prices[:, SUBSTATION], priced.supply, flows.supply, model.price_scale)
        costs = model.sensitivities(flows, supply, penalties.marginal_costs(usual, exponent)).by_demand
        return model.price_error(costs, prices).max(axis=1)

    def imbalance_kw(self, prices: Pairs) -> float:
        """The largest gap at a point between the schedules and what the curves take at some prices."""
        return demand.imbalance(self.demand, prices) * KW_PER_UNIT

    def is_capped(self, prices: Pairs) -> bool:
        """Whether the multiplier of a hard limit, or the compensator's markup in these prices, has reached its cap.

        The price of breaking an elastic limit is a cap too.
        """
        if self._was_elastic or is_at_highest_markup(self._supply, prices[:, SUBSTATION], self._model.price_scale):
            return True
        return self._options.has_hard_limits and bool((self._multipliers["exponent"] >= self._cap).any())

    def _problems(self) -> Problems:
        return Problems(
            loads=self._model.loads,
            demand=self.demand,
            penalties=self._penalties,
            multipliers=self._multipliers,
            supply=self._supply,
            states=self._states,
        )

    def _limit_concavity(self, problems: Problems) -> Floats:
        """Cuts the slopes until (26) holds. Returns the factors."""
        factors = self.most_concavity / np.fmax(self.most_concavity, self._model.concavities(problems))
        _cut_slopes(problems, factors)
        return factors

    def _follow(self, problems: Problems, t: int, accuracy: float) -> bool:
        """From the solution of the period before, unless each period has its own ranges of the controls."""
        if self._model.controls.low.ndim > 1:
            return False
        for table in (problems.states, problems.multipliers["exponent"]):
            table[t] = table[t - 1]
        return self._model.solve(problems.at(t), accuracy, WARM_STEPS)

    def _start_again(self, problem: Problem, accuracy: float, step: Step) -> bool:
        """By continuation from gentle penalties, with ever smaller slopes."""
        model = self._model
        offered = problem.demand.copy()
        for factor in RETRY_SLOPE_FACTORS:
            demand.scale_slopes(problem.demand, factor)
            softness = FIRST_SOFTNESS / self._steepening
            model.restart(problem._replace(penalties=penalties.steeper(problem.penalties, softness)))
            while softness < 1:
                gentler = problem._replace(penalties=penalties.steeper(problem.penalties, softness))
                if not model.solve(gentler, ROUGH_ACCURACY, WARM_STEPS, convex=True):
                    model.restart(gentler)
                softness *= SOFTNESS_GROWTH
            if model.solve(problem, accuracy, COLD_STEPS):
                step.slope_factor[problem.period] *= factor
                return True
            problem.demand[:] = offered
        model.restart(problem)
        return False


def _cut_slopes(problems: Problems, factors: Floats) -> None:
    for t in np.flatnonzero(factors < 1):
        demand.scale_slopes(problems.demand[t], factors[t])
