"""A radial network as arrays, in per unit."""

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Floats
from dlmp.compiled import Records, record
from dlmp.network.limits import OVERLOAD, OVERVOLTAGE, UNDERVOLTAGE, Limits
from dlmp.schema.network import Network
from dlmp.schema.topology import walk

LINE = record("tap l_max path_z", "parent first_limit", "z")
"""The branch that feeds a bus. `l_max` is infinite if unrated, and `path_z` is the sum of |z| from the substation.

A bus's limits are at `first_limit` plus their kind: two on its voltage, and the branch's rating if it has one.
"""

NODE = record("v v_cost", pairs="flow price")
"""The state of a bus in one period: v, ζ, S and π. At the substation, `flow` is what the feeder takes."""

LEAST_PATH_SHARE, LEAST_PATH_Z = 0.01, 1e-9
"""For scaling, no bus counts as nearer to the substation than this share of the furthest, or than this impedance."""


class Tree:
    """Ordered from the substation outwards."""

    def __init__(self, network: Network) -> None:
        steps = walk(network.branches, network.substation.bus)
        by_id = {bus.id: bus for bus in network.buses}
        self.buses = [by_id[id] for id in (network.substation.bus, *(step.down for step in steps))]
        self.branches = [step.branch for step in steps]
        self.is_reversed = np.array([False, *(step.branch.to_bus != step.down for step in steps)])
        column_of = {bus.id: column for column, bus in enumerate(self.buses)}
        parents = [0, *(column_of[step.up] for step in steps)]
        self.lines = self._lines(parents, np.array([by_id[branch.to_bus].kv for branch in self.branches]))

        self.has_limit = np.ones((len(self.buses), 3), dtype=bool)
        """By bus and kind. The substation's range is that of a control."""
        self.has_limit[:, OVERLOAD], self.has_limit[0] = np.isfinite(self.lines["l_max"]), False
        self.lines["first_limit"][1:] = self.has_limit.sum(axis=1).cumsum()[:-1]

    def limits(self) -> Limits:
        columns, kind = np.nonzero(self.has_limit)
        is_rating, l_max = kind == OVERLOAD, self.lines["l_max"][columns]
        limit = np.ones(self.has_limit.shape)
        limit[:, OVERVOLTAGE], limit[:, UNDERVOLTAGE] = np.array([(b.v_max_pu, b.v_min_pu) for b in self.buses]).T
        places = zip(columns.tolist(), is_rating.tolist(), strict=True)
        return Limits(
            kind=kind,
            ids=[self.branches[j - 1].id if rating else self.buses[j].id for j, rating in places],
            connections=[None] * len(kind),
            limit=limit[self.has_limit],
            base=np.where(is_rating, l_max, 1.0),
            sensitivity=np.where(is_rating, 2 * np.sqrt(l_max), self.voltage_sensitivities()[columns]),
            penalty_share=np.ones(len(kind)),
        )

    def voltage_sensitivities(self) -> Floats:
        """About how far a unit of demand at each bus lowers its v."""
        path_z = self.lines["path_z"]
        return 2 * (path_z + LEAST_PATH_SHARE * path_z.max() + LEAST_PATH_Z)

    def squared_currents(self, nodes: Records) -> Floats:
        """(1)"""
        upstream = self.lines["tap"] * nodes["v"][..., self.lines["parent"]]
        currents = np.divide(np.abs(nodes["flow"]) ** 2, upstream, out=np.zeros_like(upstream), where=upstream > 0)
        currents[..., 0] = 0
        return currents

    def _lines(self, parents: list[int], kv: Floats) -> Records:
        lines = np.zeros(len(parents), LINE)
        lines["parent"], lines["tap"], lines["l_max"] = parents, 1.0, np.inf
        ohms = np.array([branch.self_ohms for branch in self.branches])
        ratio_squared = np.array([branch.ratio for branch in self.branches]) ** 2
        rating = np.array([branch.rating_kva or np.inf for branch in self.branches]) / KW_PER_UNIT
        # A tap at the downstream end equals one at the upstream end, with the impedance referred through it.
        referral = np.where(self.is_reversed[1:], ratio_squared, 1.0)
        lines["tap"][1:] = np.where(self.is_reversed[1:], ratio_squared, 1 / ratio_squared)
        lines["z"][1:] = ohms / kv**2 * referral
        lines["l_max"][1:] = rating**2 / referral
        path_z = np.abs(lines["z"]).tolist()
        for column in range(1, len(path_z)):
            path_z[column] += path_z[parents[column]]
        lines["path_z"] = path_z
        return lines
