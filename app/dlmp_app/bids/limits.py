"""The operator's price caps and size limits, which keep one account's bids from breaking the market for the rest."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from math import hypot

from dlmp.bids.base import Bid
from dlmp.bids.battery import Battery
from dlmp.bids.flexible_load import FlexibleLoad
from dlmp.bids.generator import Generator
from dlmp.bids.pv import Pv
from dlmp.errors import Fault
from dlmp.fields import ScaledProfile, Series
from dlmp.horizon import Horizon
from dlmp.schema.network import Network

STORAGE_HOURS = 1000


class Limits:
    def __init__(self, limits: Mapping[str, float], horizon: Horizon, profiles: Mapping[str, Sequence[float]]) -> None:
        self._hours = horizon.hours * horizon.periods
        self._profiles = profiles
        self._peaks = {name: max(map(abs, shape)) for name, shape in profiles.items()}
        self._bounds = {
            "price": (limits["price_cap"], "price_cap"),
            "power": (limits["max_kw"], "max_kw"),
            "energy": (limits["max_kw"] * STORAGE_HOURS, "max_kw"),
        }

    def faults(self, bids: Sequence[Bid]) -> Iterator[Fault]:
        for index, bid in enumerate(bids):
            for field, quantity in _bounded_fields(type(bid)):
                bound, name = self._bounds[quantity]
                if (size := self._peak(getattr(bid, field))) > bound:
                    detail = f"`{field}` reaches a size of {size:g}, over this market's {bound:g} (`bid_limits.{name}`)"
                    yield Fault(f"/bids/{index}/{field}", f'bid "{bid.id}": {detail}.')

    def size_kva(self, bid: Bid) -> float:
        """The largest power in a bid."""
        powers = (field for field, quantity in _bounded_fields(type(bid)) if quantity == "power")
        return max((self._peak(getattr(bid, field)) for field in powers), default=0.0)

    def must_run_kva(self, bid: Bid) -> float:
        """The power that a bid takes or gives whatever the price. Near the cap, its own price is no restraint."""
        if isinstance(bid, FlexibleLoad):
            return self._peak(bid.max_kw if self._is_insistent(bid.value, 1) else bid.min_kw) / bid.power_factor
        if isinstance(bid, Generator):
            kw = self._peak(bid.max_kw if self._is_insistent(bid.cost, -1) else bid.min_kw)
            return hypot(kw, max(bid.min_kvar, -bid.max_kvar, 0))
        if isinstance(bid, Pv):
            return self._peak(bid.available_kw) if self._is_insistent(bid.cost, -1) else 0.0
        if isinstance(bid, Battery):
            return max((bid.final_kwh or 0) - bid.initial_kwh, 0) / bid.charge_efficiency / self._hours
        return 0.0

    def _is_insistent(self, price: Series, sign: int) -> bool:
        half_cap = self._bounds["price"][0] / 2
        if self._peak(price) <= half_cap:
            return False
        if isinstance(price, ScaledProfile):
            price = [price.scale * number for number in self._profiles[price.profile]]
        return any(sign * number > half_cap for number in (price if isinstance(price, list) else [price]))

    def _peak(self, series: Series | None) -> float:
        if type(series) is ScaledProfile:
            return abs(series.scale) * self._peaks[series.profile]
        return max(map(abs, series)) if type(series) is list else abs(series or 0)  # type: ignore[arg-type]


@cache
def _bounded_fields(kind: type[Bid]) -> list[tuple[str, str]]:
    """Fields are named for their units, so a new bid type is bounded without a word here."""
    quantities = {name: _quantity(name) for name in kind.model_fields}
    return [(name, quantity) for name, quantity in quantities.items() if quantity]


def _quantity(field: str) -> str | None:
    words = field.split("_")
    if "per" in words:
        return None
    if "cost" in words or "value" in words:
        return "price"
    return {"kw": "power", "kvar": "power", "kva": "power", "kwh": "energy"}.get(words[-1])


class Capacity:
    """How near some power, with nothing else on the feeder, comes to voltage collapse, which is at about 1.

    One impedance Z delivers V² / 4|Z| at the worst power factor. This adds up those shares along each path.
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

    def share(self, kva_at: Mapping[str, float]) -> float:
        carried = defaultdict(float, kva_at)
        worst_below: dict[str, float] = defaultdict(float)
        for bus, parent, per_kva in self._inward:
            if bus in carried:
                carried[parent] += carried[bus]
                worst_below[parent] = max(worst_below[parent], worst_below[bus] + per_kva * carried[bus])
        return worst_below[self._root]
