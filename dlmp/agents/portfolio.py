"""An agent's own bids: read, checked against its market, and summed into the ranges that it registers."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, Context
from os import PathLike
from typing import Any

from pydantic import Field

from dlmp.bids import AnyBid
from dlmp.bids.base import Bid
from dlmp.bids.batch import kvar_per_kw
from dlmp.bids.battery import Battery
from dlmp.bids.capacitor import Capacitor
from dlmp.bids.ev import Ev
from dlmp.bids.flexible_load import FlexibleLoad
from dlmp.bids.generator import Generator
from dlmp.bids.hvac import Hvac
from dlmp.bids.pv import Pv
from dlmp.errors import Fault, pointer
from dlmp.fields import Document, Profiles
from dlmp.horizon import Horizon, Timeline
from dlmp.schema.case import Case
from dlmp.schema.checks import Checker
from dlmp.schema.validation import validate
from dlmp.text import parse_json, read_bytes

Source = str | PathLike[str] | Mapping[str, Any] | Sequence[Any]

ENDS = ("min_kw", "max_kw", "min_kvar", "max_kvar")
_TWO_DIGITS_UP = Context(prec=2, rounding=ROUND_CEILING)


class _Bids(Document):
    bids: list[AnyBid] = Field(min_length=1)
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
    def __init__(self, document: Any, market: Mapping[str, Any], buses: Collection[str]) -> None:
        """Raises `InputError` with every fault of the bids."""
        horizon, public = Horizon.model_validate(market["horizon"]), market["profiles"]

        def faults(own: _Bids) -> Iterator[Fault]:
            if own.horizon and own.horizon.model_copy(update={"time_zone": horizon.time_zone}) != horizon:
                periods = f"{horizon.periods} periods of {horizon.period_minutes} minutes"
                yield Fault("/horizon", f"is not the market's, which has {periods} from {horizon.start.isoformat()}.")
            for name, shape in (own.profiles or {}).items():
                if public.get(name, shape) != shape:
                    yield Fault(pointer("profiles", name), "differs from the market's of that name. Rename it.")
            checker = Checker(horizon, public | (own.profiles or {}), buses)
            yield from checker.profile_faults()
            yield from checker.bid_faults(own.bids or ())

        own = validate(_Bids, document, faults)
        self.bids: Sequence[Bid] = own.bids
        self.timeline = Timeline(horizon, public | own.profiles)

    def ranges(self) -> dict[str, list[float]]:
        """The `ENDS` of each bus. Buses are sorted, so that their order tells nothing of the bids'."""
        totals: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(ENDS))
        for bid in self.bids:
            totals[bid.bus] = [total + end for total, end in zip(totals[bid.bus], self._reach(bid), strict=True)]
        return dict(sorted(totals.items()))

    def _reach(self, bid: Bid) -> tuple[float, float, float, float]:
        """Bounds that include zero."""
        match bid:
            case FlexibleLoad() | Hvac():
                kw = float(self.timeline.values(bid.max_kw).max())
                return 0, kw, 0, kw * float(kvar_per_kw(bid.power_factor))
            case Generator():
                return -float(self.timeline.values(bid.max_kw).max()), 0, min(-bid.max_kvar, 0), max(-bid.min_kvar, 0)
            case Capacitor():
                return 0, 0, -bid.max_kvar, 0
            case Pv():
                given, taken = float(self.timeline.values(bid.available_kw).max()), 0.0
            case Ev():
                given, taken = 0.0, bid.max_kw
            case Battery():
                given, taken = bid.discharge_kw, bid.charge_kw
            case _:
                raise NotImplementedError(f"The range of a {type(bid).__name__} is not known.")
        return -min(given, bid.kva), min(taken, bid.kva), -bid.kva * bid.reactive, bid.kva * bid.reactive


def blurred(end: float, most: float) -> float:
    """Rounded outwards to two digits, so as not to give away a device's exact rating; but not past `most`."""
    size = max(min(float(_TWO_DIGITS_UP.create_decimal(repr(float(abs(end))))), most), abs(end))
    return size if end >= 0 else -size
