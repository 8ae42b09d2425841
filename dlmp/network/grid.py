"""A case's feeder, loads and wholesale prices as arrays, in per unit."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from dlmp.arrays import Floats, Ints, Pairs
from dlmp.compiled import Records, record
from dlmp.horizon import Timeline
from dlmp.schema.case import Case
from dlmp.schema.network import Network

KW_PER_UNIT = 1000.0

LINE = record("tap l_max reach", "parent", "z")
"""The branch that feeds a bus. `l_max` is infinite if unrated, and `reach` is the sum of |z| from the substation."""

LOAD = record("", pairs="constant current impedance")
"""Inflexible demand at a bus, shunts included: constant + current·√v + impedance·v."""

SUPPLY = record("v_min v_max capacity opportunity_price", pairs="price")
"""The substation in one period. `capacity` is the compensator's, and infinite if there is none."""

NODE = record("v v_cost", pairs="flow price")
"""The state of a bus in one period. At the substation, `flow` is what the feeder takes."""


class Grid:
    """The tree, ordered from the substation outwards."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.timeline = Timeline(case.horizon, case.profiles)
        self.bus_ids, parents, self.branch_of = _walk(case.network)
        self.column_of = {bus: column for column, bus in enumerate(self.bus_ids)}
        by_id = {bus.id: bus for bus in case.network.buses}
        self.buses = [by_id[bus] for bus in self.bus_ids]
        self.branches = [case.network.branches[index] for index in self.branch_of[1:]]
        self.is_reversed = np.array(
            [False, *(b.to_bus != at for b, at in zip(self.branches, self.bus_ids[1:], strict=True))]
        )
        self.shape = (case.horizon.periods, len(self.buses))
        self.lines = self._lines(parents)
        self.loads = self._loads()
        self.supply = self._supply()
        self.price_scale = max(float(np.abs(self.supply["price"].real).mean()), 1.0)

    def columns(self, bus_ids: Iterable[str]) -> Ints:
        return np.array([self.column_of[bus] for bus in bus_ids], dtype=np.int64)

    def new_nodes(self) -> Records:
        """A state with no solution in it."""
        return np.zeros(self.shape, NODE)

    def wholesale_prices(self) -> Pairs:
        """At every bus."""
        return np.repeat(self.supply["price"][:, None], self.shape[1], axis=1)

    def squared_currents(self, nodes: Records) -> Floats:
        upstream = self.lines["tap"] * nodes["v"][..., self.lines["parent"]]
        currents = np.divide(np.abs(nodes["flow"]) ** 2, upstream, out=np.zeros_like(upstream), where=upstream > 0)
        currents[..., 0] = 0
        return currents

    def price_error(self, found: Pairs, expected: Pairs) -> Floats:
        """At each place, the larger of the two prices' errors, as the result's format defines them."""
        real = np.abs(found.real - expected.real) / np.maximum(np.abs(expected.real), self.price_scale)
        reactive = np.abs(found.imag - expected.imag) / np.maximum(np.abs(expected.imag), self.price_scale)
        return np.maximum(real, reactive)

    def _lines(self, parents: list[int]) -> Records:
        lines = np.zeros(len(parents), LINE)
        lines["parent"], lines["tap"], lines["l_max"] = parents, 1.0, np.inf
        ohms = np.array([complex(branch.r_ohm, branch.x_ohm) for branch in self.branches])
        kv = np.array([self.buses[self.column_of[branch.to_bus]].kv for branch in self.branches])
        ratio_squared = np.array([branch.ratio for branch in self.branches]) ** 2
        rating = np.array([branch.rating_kva or np.inf for branch in self.branches]) / KW_PER_UNIT
        # A tap at the downstream end equals one at the upstream end, with the impedance referred through it.
        referral = np.where(self.is_reversed[1:], ratio_squared, 1.0)
        lines["tap"][1:] = np.where(self.is_reversed[1:], ratio_squared, 1 / ratio_squared)
        lines["z"][1:] = ohms / kv**2 * referral
        lines["l_max"][1:] = rating**2 / referral
        reach = np.abs(lines["z"]).tolist()
        for column in range(1, len(reach)):
            reach[column] += reach[parents[column]]
        lines["reach"] = reach
        return lines

    def _loads(self) -> Records:
        given, table = self.case.loads, self.timeline.table
        power = (table([load.kw for load in given]) + 1j * table([load.kvar for load in given])) / KW_PER_UNIT
        impedance = np.array([load.impedance_share for load in given])
        current = np.array([load.current_share for load in given])
        columns = self.columns(load.bus for load in given)
        loads = np.zeros(self.shape, LOAD)
        for name, share in (("constant", 1 - impedance - current), ("current", current), ("impedance", impedance)):
            np.add.at(loads[name].T, columns, share[:, None] * power)
        loads["impedance"] += np.array([complex(bus.shunt_kw, bus.shunt_kvar) for bus in self.buses]) / KW_PER_UNIT
        return loads

    def _supply(self) -> Records:
        wholesale, substation, values = self.case.wholesale, self.case.network.substation, self.timeline.values
        supply = np.zeros(self.shape[0], SUPPLY)
        supply["v_min"], supply["v_max"] = substation.v_min_pu**2, substation.v_max_pu**2
        supply["price"] = values(wholesale.price) + 1j * values(wholesale.reactive_price)
        supply["capacity"] = (wholesale.compensator_kva or np.inf) / KW_PER_UNIT
        supply["opportunity_price"] = values(wholesale.opportunity_price or 0.0)
        return supply


def _walk(network: Network) -> tuple[list[str], list[int], list[int]]:
    """Bus ids breadth first, with each one's parent and the index of the branch between them."""
    neighbours = defaultdict(list)
    for index, branch in enumerate(network.branches):
        if branch.closed:
            neighbours[branch.from_bus].append((branch.to_bus, index))
            neighbours[branch.to_bus].append((branch.from_bus, index))
    bus_ids, parents, branch_of = [network.substation.bus], [0], [-1]
    for column, bus in enumerate(bus_ids):
        for neighbour, index in neighbours[bus]:
            if index != branch_of[column]:
                bus_ids.append(neighbour)
                parents.append(column)
                branch_of.append(index)
    return bus_ids, parents, branch_of
