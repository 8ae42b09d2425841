"""An agent's own bids: read, checked against its market, and summed into the ranges that it registers."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, Context
from os import PathLike
from typing import Any

import numpy as np
from pydantic import Field

from dlmp.bids import AnyBid
from dlmp.bids.base import Bid, by_type
from dlmp.bids.limits import Limits
from dlmp.bids.quantities import Envelope
from dlmp.bids.site import Site
from dlmp.connections import Point, in_order
from dlmp.errors import Fault, InputError, pointer
from dlmp.fields import Document, Profiles
from dlmp.horizon import Horizon, Timeline
from dlmp.schema.case import Case
from dlmp.schema.checks import Checker, Connections
from dlmp.schema.validation import validate
from dlmp.text import parse_json, read_bytes

Source = str | PathLike[str] | Mapping[str, Any] | Sequence[Any]

ENDS = Envelope._fields
_TWO_DIGITS_UP = Context(prec=2, rounding=ROUND_CEILING)


class _Bids(Document):
    bids: list[AnyBid] = Field(min_length=1)
    sites: list[Site] = Field(default_factory=list)
    profiles: Profiles = Field(default_factory=dict)
    horizon: Horizon | None = None


def load(source: Source) -> Any:
    """A file's JSON, or what was given in its place. Of a whole case, only what concerns bids is kept."""
    document = parse_json(read_bytes(source)) if isinstance(source, (str, PathLike)) else source
    if isinstance(document, (list, tuple)):
        return {"bids": list(document)}
    if not isinstance(document, Mapping):
        return document
    unused = Case.model_fields.keys() - _Bids.model_fields.keys()
    return {name: value for name, value in document.items() if name not in unused}


class Portfolio:
    def __init__(self, document: Any, market: Mapping[str, Any], buses: Connections) -> None:
        """Raises `InputError` with every fault of the bids."""
        horizon, public = Horizon.model_validate(market["horizon"]), market["profiles"]

        def faults(own: _Bids) -> Iterator[Fault]:
            if own.horizon and dict(own.horizon, time_zone=horizon.time_zone) != dict(horizon):
                periods = f"{horizon.periods} periods of {horizon.period_minutes} minutes"
                yield Fault("/horizon", f"is not the market's, which has {periods} from {horizon.start.isoformat()}.")
            for name, shape in (own.profiles or {}).items():
                if public.get(name, shape) != shape:
                    yield Fault(pointer("profiles", name), "differs from the market's of that name. Rename it.")
            checker = Checker(horizon, public | (own.profiles or {}), buses)
            yield from checker.profile_faults()
            yield from checker.portfolio_faults(own.bids, own.sites)

        own = validate(_Bids, document, faults)
        self.bids: Sequence[Bid] = own.bids
        self.sites = own.sites
        self._profiles = public | own.profiles
        self.timeline = Timeline(horizon, self._profiles)

    def check(self, bid_limits: Mapping[str, float]) -> None:
        """As the market checks sealed bids."""
        limits = Limits(bid_limits, self.timeline.horizon, self._profiles)
        if faults := list(limits.faults(self.bids)):
            raise InputError(faults)

    def ranges(self) -> dict[Point, list[float]]:
        """The `ENDS` of each point. Points are sorted, so that their order tells nothing of the bids'."""
        points = sorted({bid.point for bid in self.bids}, key=in_order)
        row_of, totals = {point: row for row, point in enumerate(points)}, np.zeros((len(points), len(ENDS)))
        for kind, _, bids in by_type(self.bids, self.timeline.periods):
            np.add.at(totals, [row_of[bid.point] for bid in bids], np.transpose(kind.envelope(bids, self.timeline)))
        return dict(zip(points, totals.tolist(), strict=True))


def blurred(end: float, most: float) -> float:
    """Rounded outwards to two digits, so as not to give away a device's exact rating; but not past `most`."""
    size = max(min(float(_TWO_DIGITS_UP.create_decimal(repr(float(abs(end))))), most), abs(end))
    return size if end >= 0 else -size
