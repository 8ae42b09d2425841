"""The energy that bids go without, in words."""

from collections.abc import Iterable

from dlmp.errors import listing
from dlmp.schema.result import BidResult

LEAST_KWH = 0.05


def unserved(bids: Iterable[BidResult], prefix: str = "") -> str:
    """Empty if every bid has what it asked for. `prefix` is left out of ids."""
    short = [bid for bid in bids if (getattr(bid, "shortfall_kwh", None) or 0) > LEAST_KWH]
    if not short:
        return ""
    kwh = {bid.id.removeprefix(prefix): getattr(bid, "shortfall_kwh", 0.0) for bid in short}
    worst = (f"{id} ({kwh[id]:,.1f} kWh)" for id in sorted(kwh, key=kwh.__getitem__, reverse=True))
    who = "1 bid goes" if len(short) == 1 else f"{len(short):,} bids go"
    words = f"{who} without {sum(kwh.values()):,.1f} kWh: {listing(worst, most=3)}."
    if by_default := [bid.id.removeprefix(prefix) for bid in short if bid.warning]:
        words += (
            f" Warning: for {listing(by_default, most=3)}, the default `shortfall_cost` decided that. It is 1,000 per "
            "MWh in any currency, so set it to what the energy is worth."
        )
    return words
