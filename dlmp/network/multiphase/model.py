"""The network with phases, loops or tap changers behind the seam."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from threading import local
from typing import Any

import numpy as np

from dlmp.arrays import Bools, Floats, Ints, Pairs
from dlmp.compiled import Records
from dlmp.connections import Point
from dlmp.network.demand import DEMAND
from dlmp.network.loads import LOAD, summed_loads
from dlmp.network.model import (
    SUBSTATION,
    BranchFlows,
    Controls,
    Flows,
    Formulation,
    NetworkModel,
    Problem,
    Problems,
    Sensitivities,
)
from dlmp.network.multiphase import newton
from dlmp.network.multiphase.circuit import NONE, State, new_scratch, state_type
from dlmp.network.multiphase.layout import Layout
from dlmp.schema.case import Case
from dlmp.schema.result import Result

POINTS_WORTH_THREADS = 1000
"""In all periods together. Fewer are solved in less time than it takes to hand over the GIL."""


class MultiphaseModel(NetworkModel):
    """Its controls are the substation's voltage, and each ratio that a tap changer can set on its own."""

    def __init__(self, case: Case, points: Iterable[Point] = ()) -> None:
        used = chain(points, (each.point for each in chain(case.loads, case.bids, case.curves)))
        layout = self.layout = Layout(case.network, used)
        super().__init__(case, layout.points)
        self.limits, self.controls, self._circuit = layout.limits, _controls(layout), layout.circuit
        columns = self.columns(load.point for load in case.loads)
        self.loads = summed_loads(case.loads, columns, len(self.points), self.timeline)
        self._state_type = state_type(self._circuit, len(self.controls.ids))
        self._of_thread, self._every_winding = local(), np.arange(len(layout.windings))
        self._no_loads, self._no_demand = np.zeros(len(self.points), LOAD), np.zeros(len(self.points), DEMAND)
        ratios = [np.atleast_1d(tap.branch.ratio).take(tap.place, mode="clip") for tap in layout.taps]
        self._idle = self._unloaded(np.clip([1.0, *ratios], self.controls.low, self.controls.high))

    def settings_of(self, result: Result) -> Floats:
        ratios = {branch.id: branch.ratio or [] for branch in result.branches}
        taps = (ratios[tap.branch.id][tap.place] for tap in self.layout.taps)
        return np.column_stack([super().settings_of(result), *taps])

    def power_flow(
        self, demand: Pairs, settings: Floats, loads: Records | None = None, near: Flows | None = None
    ) -> Flows:
        loads = self.loads if loads is None else loads
        states, is_solved = np.empty((len(loads), len(self._idle))), np.zeros(len(loads), dtype=bool)
        given = np.ascontiguousarray(loads), np.ascontiguousarray(demand, dtype=complex)

        def solve(periods: Ints) -> None:
            self._opened(states).levels[periods] = _levels(settings)[periods]
            self._run(newton.power_flows, periods, states, *given, newton.LARGEST_STEP, self._every_winding, is_solved)

        if near:
            states[:] = near.states
            solve(np.flatnonzero(near.is_solved))
        if not is_solved.all():
            states[~is_solved] = self._idle
            solve(np.flatnonzero(~is_solved))
            states[~is_solved] = 0
        return self.flows_of(states)

    def sensitivities(self, flows: Flows, supply_cost: Pairs | complex, limit_costs: Floats) -> Sensitivities:
        supply, limits = (
            np.full(len(flows.states), supply_cost, complex),
            np.full(flows.quantities.shape, limit_costs, float),
        )
        has_cost = flows.is_solved & ((supply != 0) | limits.any(axis=1))
        by_demand, by_level = np.zeros(flows.v.shape, dtype=complex), np.zeros(flows.settings.shape)
        costs = newton.Costs(supply, limits, self.price_scale)
        self._run(newton.adjoints, np.flatnonzero(has_cost), flows.states, costs, by_demand, by_level)
        levels = self._opened(flows.states).levels[has_cost]
        by_level[has_cost] *= np.hstack([0.5 / levels[:, :1], -(levels[:, 1:] ** 2)])
        return Sensitivities(by_demand, by_level)

    def branch_flows(self, flows: Flows) -> BranchFlows:
        layout, states, windings = self.layout, self._opened(flows.states), self.layout.windings
        voltages, currents = states.nodes["u"][:, : layout.nodes].T, states.windings["w"].T
        levels = np.where(windings["control"] == NONE, 1.0, states.levels[:, windings["control"]]).T
        charged = layout.terminals()[0] @ voltages
        entering = levels * (layout.sides()[0] @ voltages) * currents.conj()
        entering += charged * (layout.charging @ charged).conj()
        loss, loading = ((layout.impedance @ currents) * currents.conj()).real, np.zeros(currents.shape)
        ratings = slice(2 * len(layout.held), None)
        loading[layout.rated] = np.sqrt(flows.quantities[:, ratings] / self.limits.base[ratings]).T
        firsts, is_closed = np.unique(windings["first"]), [branch.closed for branch in self.case.network.branches]

        def by_branch(values: Any, combine: Any) -> Any:
            table = np.zeros((len(flows.states), len(is_closed)), values.dtype)
            table[:, np.flatnonzero(is_closed)] = combine.reduceat(values, firsts).T
            return table

        return BranchFlows(by_branch(entering, np.add), by_branch(loss, np.add), by_branch(loading, np.maximum))

    def ratios(self, settings: Floats) -> dict[str, Floats]:
        windings, found = self.layout.windings, {}
        for first, branch in zip(np.unique(windings["first"]).tolist(), self.layout.branches, strict=True):
            if branch.ratio_min is not None:
                found[branch.id] = settings[:, windings["control"][first : first + windings["count"][first]]]
        return found

    def new_states(self) -> Records:
        return np.zeros((self.shape[0], len(self._idle)))

    def flows_of(self, states: Records) -> Flows:
        own = self._opened(states)
        v, levels = own.points["v"].copy(), own.levels
        currents = own.windings["w"][:, self.layout.rated]
        settings = np.divide(1, levels, out=np.zeros(levels.shape), where=levels != 0)
        settings[:, SUBSTATION] = levels[:, SUBSTATION] ** 2
        return Flows(
            is_solved=levels[:, SUBSTATION] != 0,
            supply=own.supply["power"][:, 0],
            v=v,
            quantities=np.hstack([v.take(np.repeat(self.layout.held, 2), axis=1), np.abs(currents) ** 2]),
            settings=settings,
            states=states,
        )

    def prices_of(self, states: Records) -> Pairs:
        return self._opened(states).points["price"].copy()

    def restart(self, problem: Problem) -> None:
        problem.state[:], price = self._idle, problem.supply["price"][0]
        state = self._opened(problem.state)
        state.nodes["w"], state.windings["u"] = price.conj() * state.nodes["u"], price.conj() * state.windings["w"]
        state.supply["price"], state.levels[:] = price, np.clip(state.levels, *self._level_ranges()[:, problem.period])
        newton.refresh(self._circuit, state, self._no_loads, self._no_demand)
        newton.start_multipliers(
            problem.penalties, problem.multipliers, self.flows_of(problem.state[None]).quantities[0]
        )

    def solve(self, problem: Problem, accuracy: float, most_steps: int, convex: bool = False) -> bool:
        loads, demand, penalties, multipliers, supply, state, t = problem
        alone = Problems(loads[None], demand[None], penalties, multipliers[None], supply, state[None])
        return bool(self._solve(alone, self._level_ranges()[:, t : t + 1], accuracy, most_steps, not convex)[0])

    def solve_each(self, problems: Problems, accuracy: float, most_steps: int) -> Bools:
        return self._solve(problems, self._level_ranges(), accuracy, most_steps, is_wary=True) > 0

    def concavities(self, problems: Problems) -> Floats:
        found = np.empty(self.shape[0])
        self._run(newton.concavities, np.arange(len(found)), problems, self.layout.feeds, found)
        return found

    def formulate(self, block: Any, t: int, real: Sequence[Any], reactive: Sequence[Any]) -> Formulation:
        from dlmp.network.multiphase.formulation import formulate

        block.given = t, real, reactive
        low, high = self._level_ranges()[:, t]
        return formulate(block, self.layout, self._opened(self._idle), (low, high), self.loads[t], real, reactive)

    def read_state(self, block: Any, duals: Any) -> Records:
        from dlmp.network.multiphase.formulation import read_state, values

        (t, real, reactive), states, demand = block.given, self._idle.copy(), self._no_demand.copy()
        read_state(block, duals, self._opened(states))
        demand["schedule"] = values(real) + 1j * values(reactive)
        newton.refresh(self._circuit, self._opened(states), self.loads[t], demand)
        return states

    def _opened(self, states: Floats) -> State:
        """Of one period's row, or of many."""
        fields = states.view(self._state_type)[..., 0]
        return State._make(fields[name] for name in State._fields)

    def _solve(self, problems: Problems, ranges: Floats, accuracy: float, most_steps: int, is_wary: bool) -> Ints:
        steps, (low, high) = np.zeros(len(problems.states), dtype=np.int64), ranges
        terms = newton.Terms(low, high, self.price_scale, float(accuracy), most_steps, is_wary)
        self._run(newton.solve, np.arange(len(steps)), problems, terms, steps)
        return steps

    def _run(self, kernel: Callable[..., None], periods: Ints, *arguments: Any) -> None:
        """Each thread takes its share of the periods in one call, which holds the GIL for less time than many."""
        is_large = len(periods) * len(self.points) >= POINTS_WORTH_THREADS
        count = min(self.threads.count if is_large else 1, len(periods))

        def run_share(first: int) -> None:
            if not hasattr(self._of_thread, "scratch"):
                self._of_thread.scratch = new_scratch(self._circuit, len(self.controls.ids))
            kernel(self._circuit, self._of_thread.scratch, periods[first::count].copy(), *arguments)

        self.threads.map(run_share, range(count))

    def _level_ranges(self) -> Floats:
        """The low ends in each period, and the high ones."""
        ends = np.empty((2, self.shape[0], len(self.controls.ids)))
        ends[0], ends[1] = self.controls.low, self.controls.high
        return np.sort(_levels(ends), axis=0)

    def _unloaded(self, settings: Floats) -> Floats:
        """The feeder with no load, whose voltages carry the transformers' phase shifts. It is linear."""
        states = np.zeros((1, 1), self._state_type).view(float)
        state, nothing = self._opened(states[0]), np.zeros((1, len(self.points)), dtype=complex)
        state.nodes["u"][: self.layout.nodes], state.levels[:] = self.layout.flat, _levels(settings)
        arguments = states, self._no_loads[None], nothing, np.inf, self._every_winding, np.zeros(1, dtype=bool)
        self._run(newton.power_flows, np.arange(1), *arguments)
        return states[0]


def _controls(layout: Layout) -> Controls:
    substation, taps = layout.network.substation, layout.taps
    low = np.array([substation.v_min_pu**2, *(tap.branch.ratio_min for tap in taps)], dtype=float)
    high = np.array([substation.v_max_pu**2, *(tap.branch.ratio_max for tap in taps)], dtype=float)
    return Controls(
        ids=[substation.bus, *(tap.id for tap in taps)],
        low=low,
        high=high,
        fallback=np.where([False, *(tap.faces_substation for tap in taps)], low, high),
        step=np.array([0.0, *(tap.branch.ratio_step or 0.0 for tap in taps)]),
    )


def _levels(settings: Floats) -> Floats:
    """The unknowns in which the equations are bilinear."""
    levels = 1 / settings
    levels[..., SUBSTATION] = np.sqrt(settings[..., SUBSTATION])
    return levels
