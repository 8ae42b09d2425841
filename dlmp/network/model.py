"""The seam between the network and everything else. Points, limits and controls cross it as flat arrays with ids."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats, Ints, Pairs
from dlmp.compiled import Records, Threads, kernel
from dlmp.connections import Point
from dlmp.horizon import Timeline
from dlmp.network.limits import Limits
from dlmp.network.substation import supply_of
from dlmp.schema.case import Case
from dlmp.schema.result import Result

SUBSTATION = 0
"""The first point is the substation's bus, and the first control is its squared voltage."""
POINTS_WORTH_A_THREAD = 150
"""A smaller period is solved in less time than it takes to hand over the GIL."""


class Controls(NamedTuple):
    """What the DSO sets in each period, at no cost and within a hard range. Fixed steps have a row a period."""

    ids: Sequence[str]
    low: Floats
    high: Floats
    fallback: Floats
    """The settings for a period in which none have been chosen: those likeliest to carry a heavy load."""
    step: Floats
    """A setting is `low` plus a whole number of these. 0 where it is continuous."""

    def fixed_at(self, settings: Floats) -> "Controls":
        """With those that have steps held at each period's settings."""
        low, high, fallback = (np.where(self.step > 0, settings, end) for end in (self.low, self.high, self.fallback))
        return self._replace(low=low, high=high, fallback=fallback)


class Flows(NamedTuple):
    """The network in each period. A period with no solution holds zeros."""

    is_solved: Bools
    supply: Pairs
    """What the feeder takes at the substation."""
    v: Floats
    """The squared voltage at each point."""
    quantities: Floats
    """What each limit bounds: a squared voltage or current."""
    settings: Floats
    """Of each control."""
    states: Records
    """The model's own, which nothing else reads."""


class BranchFlows(NamedTuple):
    """A column for each of the case's branches. An open one holds zeros."""

    entering: Pairs
    """At `from_bus`."""
    loss: Floats
    loading: Floats


class Sensitivities(NamedTuple):
    """The derivatives of a cost by the demand at each point, and by each control."""

    by_demand: Pairs
    by_control: Floats


class Problem(NamedTuple):
    """The DSO's step (8) in one period. A solver improves `state` and `multipliers` in place."""

    loads: Records
    """A `LOAD` for each point."""
    demand: Records
    """A `DEMAND` curve for each point."""
    penalties: Records
    """A `PENALTY` for each limit."""
    multipliers: Records
    """A `MULTIPLIER` for each limit."""
    supply: Records
    """One `SUPPLY`."""
    state: Records
    period: int = 0


class Problems(NamedTuple):
    """A `Problem` for every period. All but the penalties have a row for each."""

    loads: Records
    demand: Records
    penalties: Records
    multipliers: Records
    supply: Records
    states: Records

    def at(self, t: int) -> Problem:
        return Problem(
            loads=self.loads[t],
            demand=self.demand[t],
            penalties=self.penalties,
            multipliers=self.multipliers[t],
            supply=self.supply[t : t + 1],
            state=self.states[t],
            period=t,
        )


class Formulation(NamedTuple):
    """What the rest of a Pyomo model needs from one period's power flow."""

    real_supply: Any
    reactive_supply: Any
    """Two variables."""
    quantities: Sequence[Any]
    """An expression for each limit."""


class NetworkModel(ABC):
    """A case's feeder. A model supplies its physics; penalties, price components and the rounds are shared.

    Its *state* is a row of records per period, holding whatever it solves for. Others only keep and copy states.
    """

    limits: Limits
    controls: Controls
    loads: Records
    """The case's inflexible demand: a `LOAD` for each period and point. A model may count shunts in it."""

    def __init__(self, case: Case, points: Sequence[Point]) -> None:
        self.case, self.points = case, points
        self.timeline = Timeline(case.horizon, case.profiles)
        self.shape = (case.horizon.periods, len(points))
        self.column_of = {point: column for column, point in enumerate(points)}
        self.supply = supply_of(case.wholesale, self.timeline)
        self.price_scale = max(float(np.abs(self.supply["price"].real).mean()), 1.0)
        self.threads = Threads(1)
        """A run puts its own here."""

    def for_each(self, work: Callable[[int], Any], periods: Iterable[int] | None = None) -> list[Any]:
        """In the threads, and by default for every period."""
        periods = range(self.shape[0]) if periods is None else periods
        return self.threads.map(work, periods, worth_it=self.shape[1] >= POINTS_WORTH_A_THREAD)

    def solve_each(self, problems: Problems, accuracy: float, most_steps: int) -> Bools:
        """As `solve`. A model may do this in fewer calls."""
        return np.array(self.for_each(lambda t: self.solve(problems.at(t), accuracy, most_steps)))

    def columns(self, points: Iterable[Point]) -> Ints:
        return np.array([self.column_of[point] for point in points], dtype=np.int64)

    def wholesale_prices(self) -> Pairs:
        """At every point."""
        return np.repeat(self.supply["price"][:, None], self.shape[1], axis=1)

    def settings_of(self, result: Result) -> Floats:
        """The controls as a result of this case has them. A model with other controls adds them."""
        return np.square(result.substation.v_pu)[:, None]

    def ratios(self, settings: Floats) -> dict[str, Floats]:
        """For each closed tap changer, a column for each of its windings."""
        return {}

    def price_error(self, found: Pairs, expected: Pairs) -> Floats:
        """At each place, the larger of the two prices' errors, as the result's format defines them."""
        found, expected = (np.require(prices, complex, ["C", "W"]) for prices in (found, expected))
        errors = np.empty(found.shape)
        _price_errors(found.ravel(), expected.ravel(), float(self.price_scale), errors.ravel())
        return errors

    @abstractmethod
    def power_flow(
        self, demand: Pairs, settings: Floats, loads: Records | None = None, near: Flows | None = None
    ) -> Flows:
        """With `demand` added to the loads. Other `loads`, in any number of rows, replace the case's but for shunts.

        A model may save steps by starting from flows that are `near`.
        """

    @abstractmethod
    def sensitivities(self, flows: Flows, supply_cost: Pairs | complex, limit_costs: Floats) -> Sensitivities:
        """Of a cost on the supply plus one on each limit's quantity, with all other demand and the controls held."""

    @abstractmethod
    def branch_flows(self, flows: Flows) -> BranchFlows: ...

    @abstractmethod
    def new_states(self) -> Records:
        """One for each period, with no solution in it."""

    @abstractmethod
    def flows_of(self, states: Records) -> Flows: ...

    @abstractmethod
    def prices_of(self, states: Records) -> Pairs:
        """A new array, with a column for each point."""

    @abstractmethod
    def restart(self, problem: Problem) -> None:
        """Forgets the last solution, and starts from the feeder with no load at the wholesale prices."""

    @abstractmethod
    def solve(self, problem: Problem, accuracy: float, most_steps: int, convex: bool = False) -> bool:
        """Steps until the relative error of prices is about `accuracy`. False if it fails. Periods run in threads.

        `convex` leaves out the negative curvature of losses that earn money, which is slower but surer.
        """

    @abstractmethod
    def concavities(self, problems: Problems) -> Floats:
        """(26): what losses earn when demand moves along its curves, over what that move costs the bids."""

    @abstractmethod
    def formulate(self, block: Any, t: int, real: Sequence[Any], reactive: Sequence[Any]) -> Formulation:
        """Adds a period's power flow and controls to a Pyomo block, given the flexible demand at each point."""

    @abstractmethod
    def read_state(self, block: Any, duals: Any) -> Records:
        """From a block that was solved with an objective in currency per hour."""


@kernel
def _price_errors(found: Pairs, expected: Pairs, scale: float, errors: Floats) -> None:
    for k in range(len(errors)):
        error, true = found[k] - expected[k], expected[k]
        real, reactive = abs(error.real) / max(abs(true.real), scale), abs(error.imag) / max(abs(true.imag), scale)
        errors[k] = reactive if reactive > real or reactive != reactive else real  # Either one's NaN is kept.
