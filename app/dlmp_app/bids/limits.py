"""The operator's price caps and size limits, which keep one account's bids from breaking the market for the rest."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from math import hypot, inf
from statistics import median_high

import numpy as np

from dlmp.bids.base import Bid, by_type
from dlmp.bids.quantities import Quantity, quantity_of
from dlmp.errors import Fault
from dlmp.fields import ScaledProfile, Series
from dlmp.horizon import Horizon, Timeline
from dlmp.schema.network import Network

STORAGE_HOURS = 1000
"""An energy may be this many hours of the largest power, which is far more than any real store holds."""
MUST_RUN_SHARE_OF_CAP = 0.5
"""Power that still runs at this share of the price cap is must-run: near the cap, its own price is no restraint."""
BUSBAR_KVA = 1e6
"""No line of any length carries this much. A bus that could is the substation's own busbar, or behind a switch."""


class Limits:
    def __init__(self, limits: Mapping[str, float], horizon: Horizon, profiles: Mapping[str, Sequence[float]]) -> None:
        self._timeline = Timeline(horizon, profiles)
        self._peaks = {name: max(map(abs, shape)) for name, shape in profiles.items()}
        self._must_run_price = MUST_RUN_SHARE_OF_CAP * limits["price_cap"]
        self._bounds = {
            "price": (limits["price_cap"], "price_cap"),
            "power": (limits["max_kw"], "max_kw"),
            "energy": (limits["max_kw"] * STORAGE_HOURS, "max_kw"),
        }

    def faults(self, bids: Sequence[Bid]) -> Iterator[Fault]:
        """Fields that are over a limit. Of the other bids, what their fields imply."""
        refused = set()
        for place, bid in enumerate(bids):
            for field, quantity in _bounded_fields(type(bid)):
                if (size := self._peak(getattr(bid, field))) > self._bounds[quantity][0]:
                    refused.add(place)
                    yield self._fault(place, bid, field, quantity, f"reaches a size of {size:g}")
        for kind, places, batch in by_type(bids, self._timeline.periods):
            for field, quantity, sizes, wording in kind.implied(batch, self._timeline):
                for row in np.flatnonzero(sizes > self._bounds[quantity][0]):
                    if places[row] not in refused:
                        yield self._fault(places[row], batch[row], field, quantity, wording.format(f"{sizes[row]:g}"))

    def powers(self, bids: Sequence[Bid]) -> list[list[float]]:
        """Each bid's size, and the part of it that runs whatever the price, in kVA."""
        powers = np.zeros((len(bids), 2))
        for kind, places, batch in by_type(bids, self._timeline.periods):
            powers[places, 0] = kind.size_kva(batch, self._timeline)
            powers[places, 1] = kind.must_run_kva(batch, self._timeline, self._must_run_price)
        return powers.tolist()

    def _fault(self, place: int, bid: Bid, field: str, quantity: Quantity, problem: str) -> Fault:
        bound, name = self._bounds[quantity]
        detail = f"`{field}` {problem}, over this market's {bound:g} (`bid_limits.{name}`)"
        return Fault(f"/bids/{place}/{field}", f'bid "{bid.id}": {detail}.')

    def _peak(self, series: Series | None) -> float:
        if type(series) is ScaledProfile:
            return abs(series.scale) * self._peaks[series.profile]
        return max(map(abs, series)) if type(series) is list else abs(series or 0)  # type: ignore[arg-type]


@cache
def _bounded_fields(kind: type[Bid]) -> list[tuple[str, Quantity]]:
    return [(name, quantity) for name in kind.model_fields if (quantity := quantity_of(name))]


class Capacity:
    """How near some power, with nothing else on the feeder, comes to voltage collapse, which is at about 1.

    One impedance Z delivers V² / 4|Z| at the worst power factor. This adds up those shares along each path.
    At or near the substation no impedance sets a bound, so the total also counts against the whole feeder's size.
    """

    def __init__(self, network: Network) -> None:
        kv = {bus.id: bus.kv for bus in network.buses}
        self.buses = list(kv)
        neighbours = defaultdict(list)
        for branch in network.branches:
            if branch.closed:
                per_kva = 4 * hypot(branch.r_ohm, branch.x_ohm) / (1000 * kv[branch.to_bus] ** 2)
                neighbours[branch.from_bus].append((branch.to_bus, per_kva))
                neighbours[branch.to_bus].append((branch.from_bus, per_kva))
        self._root = network.substation.bus
        outward = [(self._root, self._root, 0.0)]
        for bus, parent, _ in outward:
            outward += [(child, bus, per_kva) for child, per_kva in neighbours[bus] if child != parent]
        self._inward = outward[:0:-1]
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
