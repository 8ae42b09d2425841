"""The order in which the page draws a feeder."""

import numpy as np

from dlmp.connections import NEUTRAL
from dlmp.schema.network import Branch, Network
from dlmp.schema.topology import walk


class Layout:
    """A row for each bus, outwards from the substation. Each but the first hangs from a parent by a branch."""

    def __init__(self, network: Network) -> None:
        self.substation, by_id = network.substation, {bus.id: bus for bus in network.buses}
        steps = walk(network.branches, self.substation.bus)
        self.buses = [by_id[id] for id in (self.substation.bus, *(step.down for step in steps))]
        self.branches = [step.branch for step in steps]
        self.row_of = {bus.id: row for row, bus in enumerate(self.buses)}
        self.parents = [0, *(self.row_of[step.up] for step in steps)]
        in_tree = {branch.id for branch in self.branches}
        self.ties = [branch for branch in network.branches if branch.closed and branch.id not in in_tree]
        """The other closed branches, each of which closes a loop or runs beside one of the tree's."""
        self.has_phases = network.has_phases
        self.ohms = [0.0]
        """From the substation, and referred to its voltage."""
        for branch, up, _ in steps:
            turns = (
                self.buses[0].kv
                / by_id[branch.to_bus].kv
                * (float(np.mean(branch.ratio)) if up == branch.to_bus else 1)
            )
            self.ohms.append(self.ohms[self.row_of[up]] + abs(branch.self_ohms) * turns**2)

    def windings(self, branch: Branch) -> list[tuple[str, str]]:
        return branch.windings(*(self.buses[self.row_of[id]] for id in (branch.from_bus, branch.to_bus)))

    def primary_phases(self) -> list[str | None]:
        """For each bus of a split-phase service, the phase that feeds it. None for other buses."""
        phases: list[str | None] = [None]
        for bus, branch, parent in zip(self.buses[1:], self.branches, self.parents[1:], strict=True):
            if set(bus.conductors) <= set("abc"):
                phases.append(None)
            else:
                upper = self.windings(branch)[0][branch.from_bus == bus.id].replace(NEUTRAL, "")[0]
                phases.append(upper if upper in "abc" else phases[parent])
        return phases
