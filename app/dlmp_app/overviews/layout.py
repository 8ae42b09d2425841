"""The order in which the page draws a feeder."""

import numpy as np

from dlmp.schema.network import Network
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
        self.ohms = [0.0]
        """From the substation, and referred to its voltage."""
        for branch, up, _ in steps:
            turns = (
                self.buses[0].kv
                / by_id[branch.to_bus].kv
                * (float(np.mean(branch.ratio)) if up == branch.to_bus else 1)
            )
            self.ohms.append(self.ohms[self.row_of[up]] + abs(branch.self_ohms) * turns**2)
