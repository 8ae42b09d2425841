"""Where on a feeder loads and devices can stand."""

from collections.abc import Sequence

from numpy.random import Generator

from dlmp.arrays import Floats, Ints
from dlmp.connections import Point
from dlmp.schema.market import Load
from dlmp.schema.network import Bus

MOST_SINGLE_PHASE_KW = 20.0
"""About the largest charger or inverter that a home has."""
ACROSS_THE_LEGS = "12"


class Sites:
    """A site is a place in `points`: each bus as a whole, and then any connections."""

    def __init__(self, buses: Sequence[Bus], loads: Sequence[Load], has_phases: bool) -> None:
        self.buses, self._has_phases = buses, has_phases
        own = [[Point(bus.id, name) for name in (bus.own_connections if has_phases else [None])] for bus in buses]
        self._services = {bus.id for bus in buses if sorted(bus.conductors) == list(ACROSS_THE_LEGS)}
        points = [Point(bus.id) for bus in buses] + [point for points in own for point in points]
        points += [Point(bus.id, ACROSS_THE_LEGS) for bus in buses if bus.id in self._services]
        self.points = list(dict.fromkeys([*points, *(load.point for load in loads)]))
        self.index = {point: site for site, point in enumerate(self.points)}
        self.own = [[self.index[point] for point in points] for points in own]
        """For each bus, the sites at which its voltage limits hold."""

    def wired(self, sites: Ints, kw: Floats, random: Generator) -> Ints:
        """Where devices of these sizes are connected, if they stand beside the loads at `sites`.

        On a split-phase service that is across both legs. Beside a three-phase load, a small one is on one phase.
        """
        if not self._has_phases:
            return sites
        wired = sites.copy()
        for device, (site, share) in enumerate(zip(sites.tolist(), random.random(len(sites)).tolist(), strict=True)):
            bus, connection = self.points[site]
            if bus in self._services:
                wired[device] = self.index[Point(bus, ACROSS_THE_LEGS)]
            elif connection is None and kw[device] <= MOST_SINGLE_PHASE_KW:
                wired[device] = self.own[site][int(share * len(self.own[site]))]
        return wired
