"""The radial network behind the seam."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Bools, Floats, Pairs
from dlmp.compiled import Records
from dlmp.network.limits import OVERLOAD
from dlmp.network.loads import summed_loads
from dlmp.network.model import (
    SUBSTATION,
    BranchFlows,
    Controls,
    Flows,
    Formulation,
    NetworkModel,
    Point,
    Problem,
    Problems,
    Sensitivities,
)
from dlmp.network.radial import adjoint, flow, newton
from dlmp.network.radial.tree import NODE, Tree
from dlmp.schema.case import Case


class RadialModel(NetworkModel):
    """Its only control is the substation's voltage."""

    def __init__(self, case: Case) -> None:
        tree = self.tree = Tree(case.network)
        super().__init__(case, [Point(bus.id) for bus in tree.buses])
        substation = case.network.substation
        self.v_range = substation.v_min_pu**2, substation.v_max_pu**2
        low, high = np.array(self.v_range)[:, None]
        self.controls = Controls(ids=[substation.bus], low=low, high=high, fallback=high, step=np.zeros(1))
        self.limits = tree.limits()
        self._shunts = np.array([complex(bus.shunt_kw, bus.shunt_kvar) for bus in tree.buses]) / KW_PER_UNIT
        columns = self.columns(load.point for load in case.loads)
        self.loads = summed_loads(case.loads, columns, len(tree.buses), self.timeline)
        self.loads["impedance"] += self._shunts

    def power_flow(
        self, demand: Pairs, settings: Floats, loads: Records | None = None, near: Flows | None = None
    ) -> Flows:
        if loads is None:
            loads = self.loads
        else:
            loads = loads.copy()
            loads["impedance"] += self._shunts
        nodes = np.zeros(loads.shape, NODE)
        if near:
            nodes["v"], nodes["flow"] = near.v, near.states["flow"]
        nodes["v"][:, 0] = settings[:, SUBSTATION]
        given, hands = (loads, np.ascontiguousarray(demand), nodes), range(self.threads.count)
        shares = [np.array_split(array, len(hands)) for array in given]
        self.for_each(lambda hand: flow.solve(self.tree.lines, *(share[hand] for share in shares)), hands)
        return self.flows_of(nodes)

    def sensitivities(self, flows: Flows, supply_cost: Pairs | complex, limit_costs: Floats) -> Sensitivities:
        return adjoint.solve(self.tree.lines, self.loads, flows.states, supply_cost, limit_costs)

    def branch_flows(self, flows: Flows) -> BranchFlows:
        """An open branch reads the substation's column, which holds zeros here."""
        tree, currents = self.tree, self.tree.squared_currents(flows.states)
        loss, sent = tree.lines["z"] * currents, flows.states["flow"]
        entering = np.where(tree.is_reversed, loss - sent, sent)
        entering[:, 0] = 0
        fed = {branch.id: column for column, branch in enumerate(tree.branches, start=1)}
        columns = [fed.get(branch.id, 0) for branch in self.case.network.branches]
        loading = np.sqrt(currents / tree.lines["l_max"])
        return BranchFlows(entering[:, columns], loss.real[:, columns], loading[:, columns])

    def new_states(self) -> Records:
        return np.zeros(self.shape, NODE)

    def flows_of(self, states: Records) -> Flows:
        v, is_rating = states["v"], self.limits.kind == OVERLOAD
        columns = np.nonzero(self.tree.has_limit)[0]
        quantities = v.take(columns, axis=1)
        if is_rating.any():
            quantities[:, is_rating] = self.tree.squared_currents(states)[:, columns[is_rating]]
        supply = states["flow"][:, 0]
        return Flows(
            is_solved=v[:, 0] != 0, supply=supply, v=v, quantities=quantities, settings=v[:, :1], states=states
        )

    def prices_of(self, states: Records) -> Pairs:
        return states["price"].copy()

    def restart(self, problem: Problem) -> None:
        newton.restart(self._period(problem))

    def solve(self, problem: Problem, accuracy: float, most_steps: int, convex: bool = False) -> bool:
        loads, demand, penalties, multipliers, supply, state, _ = problem
        alone = Problems(loads[None], demand[None], penalties, multipliers[None], supply, state[None])
        return bool(self._solve(alone, accuracy, most_steps, convex)[0])

    def solve_each(self, problems: Problems, accuracy: float, most_steps: int) -> Bools:
        return self._solve(problems, accuracy, most_steps, convex=False)

    def concavities(self, problems: Problems) -> Floats:
        found = np.empty(self.shape[0])
        newton.concavities(self.tree.lines, problems.demand, problems.states, np.empty(self.shape[1]), found)
        return found

    def formulate(self, block: Any, t: int, real: Sequence[Any], reactive: Sequence[Any]) -> Formulation:
        from dlmp.network.radial.formulation import formulate

        return formulate(block, self.tree, self.loads[t], self.v_range, real, reactive)

    def read_state(self, block: Any, duals: Any) -> Records:
        from dlmp.network.radial.formulation import read_state

        return read_state(block, duals)

    def _solve(self, problems: Problems, accuracy: float, most_steps: int, convex: bool) -> Bools:
        """Periods are independent, so their answers are the same however they are dealt out."""
        every = newton.Period(*problems, self.tree.lines, self.v_range, self.price_scale)
        is_solved = np.zeros(len(problems.states), dtype=bool)
        hands = min(self.threads.count, len(is_solved))

        def solve_hand(first: int) -> None:
            periods, scratch = np.arange(first, len(is_solved), hands), newton.new_scratch(self.shape[1])
            newton.solve(every, periods, scratch, accuracy, most_steps, convex, is_solved)

        self.for_each(solve_hand, range(hands))
        return is_solved

    def _period(self, problem: Problem) -> newton.Period:
        return newton.Period(*problem[:-1], self.tree.lines, self.v_range, self.price_scale)
