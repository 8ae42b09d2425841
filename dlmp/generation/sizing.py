"""Finds how much demand a feeder can carry, with a plain power flow that needs no compiling."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from dlmp.arrays import Floats, Ints
from dlmp.schema.network import Network

MARGIN_PU = 0.0005
MOST_LOADING = 0.985
LOWEST_PU = 0.85
"""Stands in for a lower limit that is so loose that the voltage would collapse first."""
LEAST_ROOM_PU = 0.02
SCALES = (1e-4, 20.0)
SWEEPS = 60


class Demand(NamedTuple):
    """Devices that follow one shape: where they are, and what they draw when the shape is 1."""

    buses: Ints
    kw: Floats
    kvar: Floats
    shape: Floats
    impedance_share: Floats | float = 0.0
    current_share: Floats | float = 0.0


class Flow(NamedTuple):
    """By bus and period, and NaN in a period that has no solution. `loading` is that of the branch above the bus."""

    v_pu: Floats
    loading: Floats


class Grid:
    """A network in per unit of 1 MVA, with each bus after its parent and with the taps referred away."""

    def __init__(self, network: Network) -> None:
        position = {bus.id: index for index, bus in enumerate(network.buses)}
        size = len(position)
        closed = {(position[it.from_bus], position[it.to_bus]): it for it in network.branches if it.closed}
        starts, ends = np.array(list(closed), dtype=int).reshape(-1, 2).T
        links = sparse.csr_matrix((np.ones(len(closed)), (starts, ends)), shape=(size, size))
        order, above = breadth_first_order(links, position[network.substation.bus], directed=False)

        self.buses = [network.buses[bus] for bus in order]
        self.index = {bus.id: index for index, bus in enumerate(self.buses)}
        self._parent = np.zeros(size, dtype=int)
        self._gain, self._rating = np.ones((size, 1)), np.full((size, 1), np.inf)
        self._r, self._x = np.zeros((2, size, 1))
        for child, bus in enumerate(order[1:], start=1):
            parent = self._parent[child] = self.index[network.buses[above[bus]].id]
            branch = closed.get((above[bus], bus)) or closed[bus, above[bus]]
            to = self.index[branch.to_bus]
            gain = self._gain[parent, 0] * branch.ratio ** (-2 if to == child else 2)
            self._gain[child] = gain
            base_ohm = self.buses[to].kv ** 2 * self._gain[to, 0]
            self._r[child], self._x[child] = branch.r_ohm / base_ohm, branch.x_ohm / base_ohm
            self._rating[child] = (branch.rating_kva or np.inf) / 1000 * self._gain[to, 0] ** 0.5
        feeds = sparse.csc_matrix((np.ones(size - 1), (self._parent[1:], np.arange(1, size))), shape=(size, size))
        self._tree = splu(sparse.identity(size, format="csc") - feeds, permc_spec="NATURAL")

        self._source = network.substation
        self._shunt_p, self._shunt_q = self._column("shunt_kw") / 1000, self._column("shunt_kvar") / 1000
        self.v_min, self.v_max = self._column("v_min_pu"), self._column("v_max_pu")
        self.v_min[0], self.v_max[0] = 0, np.inf
        nothing = Demand(np.zeros(1, dtype=int), np.zeros(1), np.zeros(1), np.zeros(1))
        idle = self.flow([nothing], 0)
        # A limit that is broken, or nearly, with no load at all cannot be met by shrinking the load.
        self._floor = np.fmin(np.maximum(self.v_min, LOWEST_PU) + MARGIN_PU, idle.v_pu - LEAST_ROOM_PU)
        self._ceiling = np.fmax(MOST_LOADING, 1.2 * idle.loading)

    def largest_scale(self, demands: Sequence[Demand]) -> float | None:
        """The multiple of the demand that first reaches a lower voltage limit or a rating, if any does."""
        total = np.sum([demand.kw.sum() * demand.shape for demand in demands], axis=0)
        periods = [int(total.argmax())]
        while True:
            watched = [demand._replace(shape=demand.shape[periods]) for demand in demands]
            low, high = SCALES
            while high > 1.001 * low:
                middle = (low * high) ** 0.5
                low, high = (middle, high) if self._excess(watched, middle).max() <= 0 else (low, middle)
            excess = self._excess(demands, low)
            if excess.max() <= 0 or excess.argmax() in periods:
                return None if high == SCALES[1] else low
            periods.append(int(excess.argmax()))

    def flow(self, demands: Sequence[Demand], scale: float) -> Flow:
        """Sweeps the branch flow equations, with the substation as high as the upper limits allow."""
        p_parts, q_parts = (self._by_exponent(demands, field, scale / 1000) for field in ("kw", "kvar"))
        r, x = self._r, self._x
        u, l = np.ones_like(p_parts[0]), np.zeros_like(p_parts[0])
        with np.errstate(all="ignore"):
            for _ in range(SWEEPS):
                v_pu = np.sqrt(u * self._gain)
                p = self._tree.solve(p_parts[0] + v_pu * (p_parts[1] + v_pu * (p_parts[2] + self._shunt_p)) + r * l)
                q = self._tree.solve(q_parts[0] + v_pu * (q_parts[1] + v_pu * (q_parts[2] + self._shunt_q)) + x * l)
                l = (p**2 + q**2) / u[self._parent]
                drop = self._tree.solve(2 * (r * p + x * q) - (r**2 + x**2) * l, trans="T")
                highest = ((self.v_max - MARGIN_PU) ** 2 / self._gain + drop).min(axis=0)
                u, before = highest.clip(self._source.v_min_pu**2, self._source.v_max_pu**2) - drop, u
                unsettled = np.abs(u - before).max(axis=0) > 1e-7
                if not unsettled.any():
                    break
            u[:, unsettled] = np.nan
            return Flow(np.sqrt(u * self._gain), np.sqrt(l) / self._rating)

    def _excess(self, demands: Sequence[Demand], scale: float) -> Floats:
        """For each period, how far the worst limit is passed."""
        flow = self.flow(demands, scale)
        excess = np.maximum(10 * (self._floor - flow.v_pu), flow.loading - self._ceiling).max(axis=0)
        return np.nan_to_num(excess, nan=np.inf)

    def _by_exponent(self, demands: Sequence[Demand], field: str, scale: float) -> list[Floats]:
        """The demand at constant power, at constant current and at constant impedance."""
        shapes = scale * np.array([demand.shape for demand in demands])
        sums = np.zeros((3, len(self.buses), len(demands)))
        for index, demand in enumerate(demands):
            z, i = demand.impedance_share, demand.current_share
            for exponent, share in enumerate((1 - z - i, i, z)):
                sums[exponent, :, index] = np.bincount(demand.buses, getattr(demand, field) * share, len(self.buses))
        return [part @ shapes for part in sums]

    def _column(self, field: str) -> Floats:
        return np.array([[getattr(bus, field)] for bus in self.buses], dtype=float)
