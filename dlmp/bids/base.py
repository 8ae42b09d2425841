"""What every bid type has."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.bids.batch import Batch, kvar_per_kw
from dlmp.bids.past import Past
from dlmp.bids.quantities import Envelope, Implied
from dlmp.bids.sampling import Devices, Mix, Sampler
from dlmp.bids.store import Stores
from dlmp.connections import Phases, Point, point_at
from dlmp.errors import listing
from dlmp.fields import Document, Id, Part, optional
from dlmp.horizon import Horizon, Timeline

BidFault = tuple[int, str, str]
"""The bid's place in its batch, the field, and what is wrong."""

BID_PERIODS_AT_ONCE = 500_000
"""Keeps a table of series to a few megabytes."""
SERIES_ROUNDING = 1e-12
"""Of a profile times its scale."""
FIRST_SHARE = 0.1
"""Where IPOPT starts each power: inside its range, and low, so that the feeder can carry all of them."""


class Shortfall(Document):
    shortfall_kwh: float | None = optional()
    """The energy that it goes without, in kWh: what an EV leaves without, or the most that a battery lacks."""


class Bid(Part):
    """A device's capabilities and preferences."""

    label: ClassVar[str]
    """What a chart, or a workbook's sheet, calls bids of this type."""
    states: ClassVar[type[Document] | None] = None
    """The fields that the type adds to a bid's result, which its batch's `states` fills."""
    chosen_state: ClassVar[str | None] = None
    """The one of them, if any, that does not follow from kW and kvar. It is its batch's `Schedule.state`."""
    later_states: ClassVar[tuple[str, ...]] = ()
    """Those of them that a result of an earlier release lacks."""
    plain_currency: ClassVar[tuple[str, ...]] = ()
    """Its costs that are not per MWh."""
    mix: ClassVar[Mix | None] = None
    """Its part in a made-up fleet, if it has `sample`."""

    id: Id
    """Unique among bids."""
    bus: Id
    """Where it is connected."""
    phases: Phases | None = optional()
    """Its connection, in a network with phases. By default, equal shares on its bus's own connections."""
    site: Id | None = optional()
    """The id of one of the `sites`, whose limits it shares with the other bids that name it."""

    @property
    def point(self) -> Point:
        return point_at(self.bus, self.phases)

    @classmethod
    def faults(cls, bids: Sequence[Any], timeline: Timeline) -> Iterator[BidFault]:
        """What is inconsistent in a batch of bids of this type."""
        return iter(())

    @classmethod
    def batch(cls, bids: Sequence[Any], timeline: Timeline) -> Batch:
        """Bids of this type as arrays, ready to respond to prices."""
        raise NotImplementedError

    def formulate(self, block: Any, timeline: Timeline) -> None:
        """Fills a Pyomo block with `kw` and `kvar`, an expression per period, and `cost`, in currency.

        Variables are shares of a rating, which keeps the model well scaled whatever the device's size.
        """
        raise NotImplementedError

    @classmethod
    def envelope(cls, bids: Sequence[Any], timeline: Timeline) -> Envelope:
        raise NotImplementedError

    @classmethod
    def hard_limits(cls, bids: Sequence[Any], timeline: Timeline) -> tuple[Floats, Floats] | Stores:
        """The least and the most kW of each bid in each period, whatever it costs; or the bids as stores of energy."""
        min_kw, max_kw, _, _ = cls.envelope(bids, timeline)
        return min_kw[:, None], max_kw[:, None]

    @classmethod
    def size_kva(cls, bids: Sequence[Any], timeline: Timeline) -> Floats:
        """The most apparent power that each bid can draw or give."""
        min_kw, max_kw, min_kvar, max_kvar = cls.envelope(bids, timeline)
        return np.hypot(np.maximum(-min_kw, max_kw), np.maximum(-min_kvar, max_kvar))

    @classmethod
    def must_run_kva(cls, bids: Sequence[Any], timeline: Timeline, price: float) -> Floats:
        """The peak that each bid still draws at `price` per MWh, or still gives at minus that, at its flattest.

        A type that does not say counts in full.
        """
        return cls.size_kva(bids, timeline)

    @classmethod
    def implied(cls, bids: Sequence[Any], timeline: Timeline) -> Iterator[Implied]:
        """Prices and powers that can be larger than any field of the bid, and that a market's limits bound too."""
        return iter(())

    def looks_back_to(self, horizon: Horizon) -> datetime | None:
        """As a standing bid, from when on `carried` needs its earlier schedules. None if it has no state."""
        return horizon.start if self.states else None

    def carried(self, document: dict[str, Any], timeline: Timeline, past: Past) -> dict[str, Any]:
        """As a standing bid that was sent as `document`, its bid in one market: with the state that it has reached."""
        return document

    @classmethod
    def sample(cls, draw: Sampler) -> Devices:
        """Made-up devices."""
        raise NotImplementedError


def by_type(bids: Sequence[Bid], periods: int) -> Iterator[tuple[type[Bid], list[int], list[Bid]]]:
    """The bids in batches of one type, each with its type and their places."""
    places_of = defaultdict(list)
    for place, bid in enumerate(bids):
        places_of[type(bid)].append(place)
    size = max(BID_PERIODS_AT_ONCE // periods, 1)
    for kind, places in places_of.items():
        for first in range(0, len(places), size):
            some = places[first : first + size]
            yield kind, some, [bids[place] for place in some]


def lagging_envelope(bids: Sequence[Bid], max_kw: Floats) -> Envelope:
    """Of loads with a `power_factor`."""
    zero = np.zeros(len(bids))
    max_kvar = max_kw * kvar_per_kw(numbers(bids, "power_factor"))
    return Envelope(min_kw=zero, max_kw=max_kw, min_kvar=zero, max_kvar=max_kvar)


def lagging_kvar(envelope: Envelope) -> Implied:
    return Implied("power_factor", "power", envelope.max_kvar, "makes it draw {} kvar")


def add_power(block: Any, name: str, low: Floats | float, high: Floats) -> list[Any]:
    """Adds a variable per period to a Pyomo block. Returns each period's power: a float where there is no choice."""
    from pyomo.environ import Var

    ranges = list(zip(np.broadcast_to(low, high.shape).tolist(), high.tolist(), strict=True))
    share = Var([t for t, (least, most) in enumerate(ranges) if most > least], bounds=(0, 1), initialize=FIRST_SHARE)
    block.add_component(name, share)
    return [least + (most - least) * share[t] if most > least else least for t, (least, most) in enumerate(ranges)]


def numbers(bids: Sequence[Bid], field: str, default: str | None = None) -> Floats:
    """One field of each bid. Where it is None, the field named `default` stands in."""
    return np.array(_column(bids, field, default), dtype=float)


def series(bids: Sequence[Bid], field: str, timeline: Timeline, default: str | None = None) -> Floats:
    """One series of each bid, as rows."""
    return timeline.table(_column(bids, field, default))


def _column(bids: Sequence[Bid], field: str, default: str | None) -> list[Any]:
    values = list(map(attrgetter(field), bids))
    if default is None:
        return values
    return [getattr(bid, default) if value is None else value for bid, value in zip(bids, values, strict=True)]


def exceeds(left: Floats, right: Floats) -> Bools:
    """Greater by more than rounding."""
    return left > right + SERIES_ROUNDING * np.abs(right)


def faults_where(wrong: Bools, field: str, problem: str, way_out: str) -> Iterator[BidFault]:
    """A fault for each bid that is wrong in any period."""
    for row in np.flatnonzero(wrong.reshape(len(wrong), -1).any(axis=1)):
        when = "" if wrong[row].all() else f" in period {listing(np.flatnonzero(wrong[row]), most=6)}"
        yield int(row), field, f"`{field}` {problem}{when}. {way_out}"


def power_range_faults(bids: Sequence[Bid], timeline: Timeline) -> Iterator[BidFault]:
    low, high = series(bids, "min_kw", timeline), series(bids, "max_kw", timeline)
    yield from faults_where(high < 0, "max_kw", "is negative", "Give its size, whichever way the power flows.")
    yield from faults_where(low < 0, "min_kw", "is negative", "Give its size, whichever way the power flows.")
    yield from faults_where(exceeds(low, high) & (high >= 0), "min_kw", "is above `max_kw`", "Lower it.")
