"""The power flow of a draft, to settle its controls and to tell the user how the feeder stands."""

from copy import copy
from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats
from dlmp.connections import Point
from dlmp.importers.feeders.document import case_of
from dlmp.importers.feeders.draft import Branch, Draft, Solution
from dlmp.importers.feeders.parallel import merge_parallel
from dlmp.importers.feeders.phasing import Wired, wire_up
from dlmp.importers.feeders.tree_flow import TreeFlow
from dlmp.schema.topology import walk

if TYPE_CHECKING:
    from dlmp.network.model import Flows, NetworkModel

MOST_NEWTON_STEPS, SMALLEST_STRIDE = 12, 1 / 64
"""Of the search for the kvar that hold voltages, and of the share of all power by which it advances from no load."""
HELD_PU = 1e-9
PROBE_SHARE = 1e-6
"""Of all the feeder's power: the change in a generator's kvar from which its effect is measured."""


def keep_supplied(draft: Draft, root: str) -> None:
    supplied = {root, *(step.down for step in walk(draft.branches, root))}
    draft.remove(draft.buses.keys() - supplied, "Buses with no closed path to the substation are left out")
    if draft.has_phases:
        wire_up(draft, root)
    else:
        merge_parallel(draft)


def flow_of(draft: Draft, root: str, v_pu: float) -> "TreeFlow | NetworkFlow":
    """Of the part that the root supplies. Each `solve` takes the taps and shunts as they are then."""
    supplied = {root, *(step.down for step in walk(draft.branches, root))}
    closed = [branch for branch in draft.branches if branch.closed and branch.from_bus in supplied]
    is_tree = len(closed) < len(supplied) and not draft.has_phases
    return (TreeFlow if is_tree else NetworkFlow)(draft, root, v_pu)


class NetworkFlow:
    """By the model that clears the case, for phases and loops."""

    def __init__(self, draft: Draft, root: str, v_pu: float) -> None:
        self._draft, self._root, self._v_pu = draft, root, v_pu
        self.held_kvar = [0.0] * len(draft.holders)

    def solve(self) -> Solution | None:
        """None if the feeder cannot carry its load."""
        from dlmp.network.choice import model_of  # It loads compiled code, which other imports can do without.

        whole = self._draft
        part = replace(whole, buses={id: copy(bus) for id, bus in whole.buses.items()}, _notes={})
        part.branches = [unit for branch in whole.branches for unit in _units(branch)]
        keep_supplied(part, self._root)
        model = model_of(case_of(part, "", self._root, self._v_pu))
        flows = self._hold_voltages(model, part) if part.holders else self._flows(model, np.zeros(model.shape, complex))
        return _solution(model, flows, part) if flows and flows.is_solved.all() else None

    def _flows(self, model: "NetworkModel", demand: np.ndarray, share: float | None = None) -> "Flows":
        """A row for each of the demand's, with a share of the case's loads."""
        from dlmp.network.loads import summed_loads

        loads, given = None, model.case.loads
        if share is not None:
            loads = summed_loads(given, model.columns(load.point for load in given), len(model.points), model.timeline)
            loads = np.repeat(loads, len(demand), axis=0)
            for name in loads.dtype.names or ():
                loads[name] *= share
        return model.power_flow(demand, np.full((len(demand), 1), self._v_pu**2), loads)

    def _hold_voltages(self, model: "NetworkModel", part: Draft) -> "Flows | None":
        """With no kvar there may be no solution to start from, so the power is raised in strides from nothing."""
        reached, stride, kvar, slope = 0.0, 1.0, np.zeros(len(part.holders)), np.zeros(len(part.holders))
        if start := self._held(model, part, 0.0, kvar):
            kvar = start[1]
        while stride >= SMALLEST_STRIDE:
            share = min(reached + stride, 1.0)
            found = self._held(model, part, share, kvar + slope * (share - reached))
            if found is None:
                stride /= 2
            elif share < 1:
                reached, kvar, slope = share, found[1], (found[1] - kvar) / (share - reached)
            else:
                self.held_kvar = found[1].tolist()
                return found[0]
        return None

    def _held(self, model: "NetworkModel", part: Draft, share: float, kvar: Floats) -> "tuple[Flows, Floats] | None":
        """Newton's method. The first row is the flow itself, and each further one probes a generator."""
        holders = part.holders
        columns = model.columns(Point(holder.bus) for holder in holders)
        kw, wanted = np.array([(holder.kw, holder.v_pu) for holder in holders]).T
        probe = PROBE_SHARE * max(sum(abs(load.kva) for load in part.loads) + np.abs(kw).sum(), 1.0)
        probes = probe * np.eye(len(holders) + 1, len(holders), -1)
        for _ in range(MOST_NEWTON_STEPS):
            demand = np.zeros((len(probes), len(model.points)), complex)
            np.add.at(demand.T, columns, -(share * kw + 1j * (kvar + probes)).T / KW_PER_UNIT)
            flows = self._flows(model, demand, share)
            if not flows.is_solved.all():
                break
            v_pu = np.sqrt(flows.v[:, columns])
            by_kvar = (v_pu[1:] - v_pu[0]).T / probe
            change = np.linalg.pinv(by_kvar, rcond=1e-6) @ (wanted - v_pu[0])
            if np.abs(by_kvar @ change).max() < HELD_PU:
                return self._flows(model, demand[:1]) if share == 1 else flows, kvar
            kvar = kvar + change
        return None


def _units(branch: Branch) -> list[Branch]:
    """A copy. That of an ideal regulator is a branch for each winding, as its controls measure each one's power."""
    if not (isinstance(branch, Wired) and branch.taps and not branch.ohms.any()):
        return [copy(branch)]
    units = [copy(branch) for _ in branch.windings]
    for place, unit in enumerate(units):
        unit.keep([place])
    return list(units)


def _solution(model: "NetworkModel", flows: "Flows", part: Draft) -> Solution:
    voltages = dict(zip(model.points, np.sqrt(flows.v[0]).tolist(), strict=True))
    carried, regulated = model.branch_flows(flows), dict[str, list[complex]]()
    loading = carried.loading[0]
    for branch, kva in zip(part.branches, (carried.entering[0] * KW_PER_UNIT).tolist(), strict=True):
        if branch.taps:
            regulated.setdefault(branch.id, []).append(kva)
    return Solution(
        by_source={model.case.network.substation.bus: complex(flows.supply[0]) * KW_PER_UNIT},
        v_pu={
            bus.id: fmean(voltages[Point(bus.id, own)] for own in (bus.own_connections if bus.phases else [None]))
            for bus in model.case.network.buses
        },
        by_connection={point: v_pu for point, v_pu in voltages.items() if point.connection},
        regulated_kva=regulated,
        loading={part.branches[at].id: float(loading[at]) for at in np.argsort(loading) if loading[at] > 0},
    )
