"""A market's price cap and size limit, as they bear on each bid."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from dlmp.bids.base import Bid, by_type
from dlmp.bids.quantities import Quantity, quantity_of
from dlmp.errors import Fault
from dlmp.fields import ScaledProfile, Series
from dlmp.horizon import Horizon, Timeline

STORAGE_HOURS = 1000
"""An energy may be this many hours of the largest power, which is far more than any real store holds."""
MUST_RUN_SHARE_OF_CAP = 0.5
"""Power that still runs at this share of the price cap is must-run: near the cap, its own price is no restraint."""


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
        return max(map(abs, series)) if isinstance(series, list) else abs(series or 0)  # type: ignore[arg-type]


@cache
def _bounded_fields(kind: type[Bid]) -> list[tuple[str, Quantity]]:
    return [(name, quantity) for name in kind.model_fields if (quantity := quantity_of(name))]
