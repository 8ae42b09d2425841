"""A quick bound on what a feeder can carry, from its impedances alone."""

from collections import defaultdict
from collections.abc import Mapping
from math import inf
from statistics import median_high

from dlmp.connections import NEUTRAL, ends
from dlmp.schema.network import Branch, Bus, Network
from dlmp.schema.topology import walk

BUSBAR_KVA = 1e6
"""No line of any length carries this much. A bus that could is the substation's own busbar, or behind a switch."""


class Capacity:
    """How near some power, with nothing else on the feeder, comes to voltage collapse, which is at about 1.

    One impedance Z delivers V² / 4|Z| at the worst power factor. This adds up those shares along each path.
    At or near the substation no impedance sets a bound, so the total also counts against the whole feeder's size.
    It goes by a spanning tree and needs no network model: a loop would only add to what the feeder can carry.
    """

    def __init__(self, network: Network) -> None:
        buses, has_phases = {bus.id: bus for bus in network.buses}, network.has_phases
        self.connections = network.connections()
        self._root = network.substation.bus
        self._inward = [
            (bus, parent, 4 * _balanced_ohms(branch, buses, has_phases) / (1000 * buses[branch.to_bus].kv ** 2))
            for branch, parent, bus in reversed(walk(network.branches, self._root))
        ]
        ratings = [branch.rating_kva for branch in network.branches if branch.closed and branch.rating_kva]
        self._feeder_kva = self._outer_half_kva() or max(ratings, default=inf)

    def share(self, kva_at: Mapping[str, float]) -> float:
        carried = defaultdict(float, kva_at)
        worst_below: dict[str, float] = defaultdict(float)
        for bus, parent, per_kva in self._inward:
            if bus in carried:
                carried[parent] += carried[bus]
                worst_below[parent] = max(worst_below[parent], worst_below[bus] + per_kva * carried[bus])
        return max(worst_below[self._root], sum(kva_at.values()) / self._feeder_kva)

    def _outer_half_kva(self) -> float:
        """What the feeder can deliver to the farther half of its buses together, or 0 if it has no impedance.

        Paths combine in series and in parallel, so neither a stub at the substation nor a weak lateral decides it.
        """
        distance = {self._root: 0.0}
        for bus, parent, per_kva in reversed(self._inward):
            distance[bus] = distance[parent] + per_kva
        if not (beyond_busbar := [per_kva for per_kva in distance.values() if per_kva > 1 / BUSBAR_KVA]):
            return 0.0
        halfway = median_high(beyond_busbar)
        kva_below: dict[str, float] = defaultdict(float)
        for bus, parent, per_kva in self._inward:
            if distance[parent] < halfway <= distance[bus]:
                kva_below[parent] += 1 / per_kva
            elif kva_below[bus]:
                kva_below[parent] += 1 / (per_kva + 1 / kva_below[bus])
        return kva_below[self._root]


def _balanced_ohms(branch: Branch, buses: Mapping[str, Bus], has_phases: bool) -> float:
    """Of a balanced branch that carries about as much. A winding between two conductors has √3 times the voltage."""
    if not has_phases:
        return abs(branch.self_ohms)
    windings = branch.windings(buses[branch.from_bus], buses[branch.to_bus])
    return abs(branch.self_ohms) * 3 / sum(1 if NEUTRAL in ends(winding) else 3 for _, winding in windings)
