"""A site: a private limit on the sum of some bids' kW, such as a fuse, a shared inverter or an export limit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.base import Bid
from dlmp.fields import Id, Part, Series, example, optional
from dlmp.horizon import Timeline

LIMITS = ("max_import_kw", "max_export_kw")
CARRIED = {f"site_{name}": name for name in LIMITS}
"""Their names where a bid carries them, as in a row of a table."""


class Site(Part):
    """A hard limit behind one meter, on the sum of `kw` over the bids that name it."""

    model_config = example(id="home", max_import_kw=14, max_export_kw=5)

    id: Id
    """Unique among sites."""
    max_import_kw: Series | None = optional()
    """The most that its bids draw together, in kW. Unlimited if absent."""
    max_export_kw: Series | None = optional()
    """The most that its bids give together, in kW. Unlimited if absent."""

    def formulate(self, block: Any, bids: Sequence[Any], timeline: Timeline) -> None:
        """Fills a Pyomo block with its limits on the blocks of its bids."""
        low, high = (ends[0].tolist() for ends in kw_limits([self], timeline))
        total = [sum(bid.kw[t] for bid in bids) for t in range(timeline.periods)]
        unit = max((abs(end) for end in low + high if 0 < abs(end) < np.inf), default=1.0)
        is_limited = np.isfinite(low) | np.isfinite(high)

        @block.Constraint([t for t, kw in enumerate(total) if is_limited[t] and not isinstance(kw, int | float)])
        def within_limits(_: Any, t: int) -> Any:
            return low[t] / unit, total[t] / unit, high[t] / unit


def kw_limits(sites: Sequence[Site], timeline: Timeline) -> tuple[Floats, Floats]:
    """The least and the most that each site may draw in each period."""
    columns = ([getattr(site, name) for site in sites] for name in LIMITS)
    draws, gives = (timeline.table([np.inf if kw is None else kw for kw in column]) for column in columns)
    return -gives, draws


def members(bids: Sequence[Bid]) -> dict[str, list[int]]:
    """The places of each site's bids."""
    places = defaultdict(list)
    for place, bid in enumerate(bids):
        if bid.site is not None:
            places[bid.site].append(place)
    return dict(places)


def whole_sites(bids: Sequence[Bid], size: int) -> Iterator[list[int]]:
    """The places of the bids that are in sites, about `size` at a time. Each lot has whole sites, and is by type."""
    lots: list[list[int]] = []
    for places in sorted(members(bids).values(), key=lambda places: bids[places[0]].bus):
        if not lots or len(lots[-1]) >= size:
            lots.append([])
        lots[-1] += places
    return (sorted(lot, key=lambda place: type(bids[place]).__name__) for lot in lots)
