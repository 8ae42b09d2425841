"""The network with phases, loops or tap changers behind the seam."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from dlmp.arrays import Floats, Pairs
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
    Sensitivities,
)
from dlmp.network.multiphase import newton
from dlmp.network.multiphase.circuit import NONE, Scratch, new_scratch, opened, state_type
from dlmp.network.multiphase.layout import Layout
from dlmp.schema.case import Case
from dlmp.schema.result import Result

ADJOINT_STEPS, ADJOINT_ERROR = 5, 1e-9
"""Each step leaves a ten-thousandth or less of the error that ε in (42) causes, relative to the scale of prices."""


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
        states, levels = np.zeros((len(loads), 1), self._state_type), _levels(settings)
        scratch, curves = self._scratch(), self._no_demand.copy()
        for t in range(len(loads)):
            curves["schedule"] = demand[t]
            for start in (near.states[t], self._idle) if near and near.is_solved[t] else (self._idle,):
                trial = self._priced(start, 0)
                state = opened(trial)
                state.levels[:] = levels[t]
                if newton.power_flow(self._circuit, state, scratch, loads[t], curves):
                    states[t] = trial
                    break
        return self.flows_of(states)

    def sensitivities(self, flows: Flows, supply_cost: Pairs | complex, limit_costs: Floats) -> Sensitivities:
        """With the flows solved and no slopes, a Newton step moves only the multipliers, and is exact but for ε."""
        layout, scratch, periods = self.layout, self._scratch(), len(flows.states)
        by_demand, by_level = np.zeros((periods, len(self.points)), dtype=complex), np.zeros(flows.settings.shape)
        supply_cost, voltages = np.broadcast_to(supply_cost, periods), 2 * len(layout.held)
        eased = np.flatnonzero(layout.windings["easing"])
        easing = layout.windings["easing"][eased]
        limit_costs = np.broadcast_to(limit_costs, flows.quantities.shape)
        for t in np.flatnonzero(flows.is_solved & ((supply_cost != 0) | limit_costs.any(axis=1))):
            state = opened(self._priced(flows.states[t], supply_cost[t]))
            scratch.points["v_cost"][layout.held] = limit_costs[t, :voltages:2] + limit_costs[t, 1:voltages:2]
            scratch.windings["l_cost"][layout.rated] = limit_costs[t, voltages:]
            for _ in range(ADJOINT_STEPS):
                before = state.windings["u"][eased]
                newton.newton_step(self._circuit, state, scratch, self._no_demand)
                newton.take_step(self._circuit, state, scratch, 0j, np.inf)
                if (easing * np.abs(state.windings["u"][eased] - before) <= ADJOINT_ERROR * self.price_scale).all():
                    break
            by_demand[t] = state.points["price"]
            by_level[t] = scratch.gradient[:-2] * np.append(0.5 / state.levels[0], -(state.levels[1:] ** 2))
        return Sensitivities(by_demand, by_level)

    def branch_flows(self, flows: Flows) -> BranchFlows:
        layout, states, windings = self.layout, flows.states[:, 0], self.layout.windings
        voltages, currents = states["nodes"]["u"][:, : layout.nodes].T, states["windings"]["w"].T
        levels = np.where(windings["control"] == NONE, 1.0, states["levels"][:, windings["control"]]).T
        charged = layout.terminals()[0] @ voltages
        entering = levels * (layout.sides()[0] @ voltages) * currents.conj()
        entering += charged * (layout.charging @ charged).conj()
        loss, loading = ((layout.impedance @ currents) * currents.conj()).real, np.zeros(currents.shape)
        ratings = slice(2 * len(layout.held), None)
        loading[layout.rated] = np.sqrt(flows.quantities[:, ratings] / self.limits.base[ratings]).T
        firsts, is_closed = np.unique(windings["first"]), [branch.closed for branch in self.case.network.branches]

        def by_branch(values: Any, combine: Any) -> Any:
            table = np.zeros((len(states), len(is_closed)), values.dtype)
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
        return np.zeros((self.shape[0], 1), self._state_type)

    def flows_of(self, states: Records) -> Flows:
        own = states[:, 0]
        v, levels = own["points"]["v"].copy(), own["levels"]
        currents = own["windings"]["w"][:, self.layout.rated]
        settings = np.divide(1, levels, out=np.zeros(levels.shape), where=levels != 0)
        settings[:, SUBSTATION] = levels[:, SUBSTATION] ** 2
        return Flows(
            is_solved=levels[:, SUBSTATION] != 0,
            supply=own["supply"]["power"][:, 0],
            v=v,
            quantities=np.hstack([v.take(np.repeat(self.layout.held, 2), axis=1), np.abs(currents) ** 2]),
            settings=settings,
            states=states,
        )

    def prices_of(self, states: Records) -> Pairs:
        return states["points"]["price"][:, 0].copy()

    def restart(self, problem: Problem) -> None:
        problem.state[:] = self._priced(self._idle, problem.supply["price"][0])
        state = opened(problem.state)
        state.levels[:] = np.clip(state.levels, *self._level_range(problem.period))
        newton.refresh(self._circuit, state, self._no_loads, self._no_demand)
        newton.start_multipliers(
            problem.penalties, problem.multipliers, self.flows_of(problem.state[None]).quantities[0]
        )

    def solve(self, problem: Problem, accuracy: float, most_steps: int, convex: bool = False) -> bool:
        state, (low, high) = opened(problem.state), self._level_range(problem.period)
        period = newton.Period(*problem[:5], low, high, self.price_scale)
        return newton.solve(self._circuit, state, self._scratch(), period, accuracy, most_steps, not convex)

    def concavity(self, problem: Problem) -> float:
        sums = np.zeros(self.layout.nodes)
        return newton.concavity(self._circuit, opened(problem.state), self.layout.feeds, problem.demand, sums)

    def formulate(self, block: Any, t: int, real: Sequence[Any], reactive: Sequence[Any]) -> Formulation:
        from dlmp.network.multiphase.formulation import formulate

        block.given = t, real, reactive
        return formulate(block, self.layout, opened(self._idle), self._level_range(t), self.loads[t], real, reactive)

    def read_state(self, block: Any, duals: Any) -> Records:
        from dlmp.network.multiphase.formulation import read_state, values

        (t, real, reactive), states, demand = block.given, self._idle.copy(), self._no_demand.copy()
        read_state(block, duals, opened(states))
        demand["schedule"] = values(real) + 1j * values(reactive)
        newton.refresh(self._circuit, opened(states), self.loads[t], demand)
        return states

    def _scratch(self) -> Scratch:
        return new_scratch(self._circuit, len(self.controls.ids))

    def _level_range(self, t: int) -> tuple[Floats, Floats]:
        low, high = (_levels(end if end.ndim == 1 else end[t]) for end in (self.controls.low, self.controls.high))
        return np.minimum(low, high), np.maximum(low, high)

    def _unloaded(self, settings: Floats) -> Records:
        """The feeder with no load, whose voltages carry the transformers' phase shifts. It is linear."""
        states, scratch = np.zeros(1, self._state_type), self._scratch()
        state = opened(states)
        state.nodes["u"][: self.layout.nodes], state.levels[:] = self.layout.flat, _levels(settings)
        newton.refresh(self._circuit, state, self._no_loads, self._no_demand)
        newton.newton_step(self._circuit, state, scratch, self._no_demand)
        newton.take_step(self._circuit, state, scratch, 0j, np.inf)
        return states

    def _priced(self, state: Records, price: complex) -> Records:
        """A copy with one price everywhere."""
        copy = state.copy()
        own = opened(copy)
        own.nodes["w"], own.windings["u"] = np.conj(price) * own.nodes["u"], np.conj(price) * own.windings["w"]
        own.points["price"] = own.supply["price"] = price
        return copy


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
