"""Checks that span several fields: references, lengths, duplicates and what a device can physically do.

They also run on documents that `validation.salvage` rescued, where a field that was invalid is None and its
owner is marked as damaged. So one pass reports a document's faults of every kind.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from dlmp.bids.base import Bid, faults_where
from dlmp.bids.site import LIMITS, Site, kw_limits, members
from dlmp.bids.site_reach import unreachable
from dlmp.connections import CONNECTIONS
from dlmp.errors import Fault, InputError, listing, pointer, suggestion
from dlmp.fields import Document, ScaledProfile
from dlmp.foreign import Timed
from dlmp.horizon import Horizon, Timeline
from dlmp.schema.market import AgentCurve, Load, Wholesale
from dlmp.schema.network import Network
from dlmp.schema.size import LAYING_OUT, Size
from dlmp.schema.topology import island_faults
from dlmp.schema.wiring import wiring_faults

if TYPE_CHECKING:
    from dlmp.schema.case import Case

DAMAGED = "<damaged>"
"""A salvaged model has this among its `model_fields_set`."""

Connections = Mapping[str, Sequence[str]]
"""For each bus, the connections that a device there may name."""

BY_TIME = "To pick the numbers by time, give `.loc[case.horizon.to_index()]`."
SUGGESTIONS = 30
NUMBERS_AT_ONCE = 500_000


def case_faults(case: "Case") -> list[Fault]:
    """Every fault of a case beyond those of single fields."""
    try:
        Size.of(case).require_memory(LAYING_OUT)
    except InputError as error:
        return error.faults
    checker = Checker(case.horizon, case.profiles, connections_of(case.network))
    return [
        *(network_faults(case.network) if case.network else ()),
        *checker.profile_faults(),
        *(checker.wholesale_faults(case.wholesale) if case.wholesale else ()),
        *checker.load_faults(case.loads or ()),
        *checker.portfolio_faults(case.bids, case.sites),
        *checker.curve_faults(case.curves or ()),
    ]


def connections_of(network: Network | None) -> Connections | None:
    """Of each bus, or None when the network is too damaged to tell."""
    if not (network and network.buses):
        return None
    found = network.connections()
    doubtful = {bus.id: CONNECTIONS for bus in network.buses if _is_damaged(bus)}
    return {id: names for id, names in (found | doubtful).items() if id is not None}


def network_faults(network: Network, at: str = "/network") -> Iterator[Fault]:
    """Duplicate ids, unknown buses, crossed limits, islands and wiring."""
    known = connections_of(network)
    if known is None:
        return
    checker = Checker(None, {}, known)
    yield from _duplicates(network.buses, f"{at}/buses", "bus")
    yield from _duplicates(network.branches or (), f"{at}/branches", "branch")
    if substation := network.substation:
        yield from checker.unknown_bus(substation.bus, f"{at}/substation/bus", "the substation")
        yield from _crossed_limits(substation, f"{at}/substation", "the substation")
    for index, bus in enumerate(network.buses):
        yield from _crossed_limits(bus, f"{at}/buses/{index}", f'bus "{bus.id}"')
    for index, branch in enumerate(network.branches or ()):
        for end in ("from_bus", "to_bus"):
            if getattr(branch, end) not in known:
                place = f"{at}/branches/{index}/{end}"
                yield from checker.unknown_bus(getattr(branch, end), place, f'branch "{branch.id}"')
    if network.branches is not None:
        first_index = {bus.id: index for index, bus in enumerate(network.buses) if bus.id is not None}
        islands = list(island_faults(network, first_index, at))
        buses = {bus.id: bus for bus in network.buses if not _is_damaged(bus)}
        branches = {
            index: branch
            for index, branch in enumerate(network.branches)
            if not _is_damaged(branch) and branch.from_bus in buses and branch.to_bus in buses
        }
        yield from wiring_faults(network, branches, buses, at, is_connected=not islands)
        yield from islands
    yield from _duplicates(network.shunts or (), f"{at}/shunts", "shunt")
    for index, shunt in enumerate(network.shunts or ()):
        yield from checker.place_faults(shunt.bus, shunt.phases, f"{at}/shunts/{index}", f'shunt "{shunt.id}"')


class Checker:
    """Checks a market's parts against its horizon, profiles and buses. What is None is not checked against."""

    def __init__(
        self, horizon: Horizon | None, profiles: Mapping[str, Sequence[float]] | None, buses: Connections | None
    ) -> None:
        self._periods = horizon.periods if horizon else None
        self._profiles = profiles
        self._buses = buses
        self._usable = {name: shape for name, shape in (profiles or {}).items() if len(shape or ()) == self._periods}
        has_periods = horizon and horizon.periods and horizon.period_minutes
        self._timeline = Timeline(horizon, self._usable) if horizon and has_periods else None
        self._suggestions_left = SUGGESTIONS

    def profile_faults(self) -> Iterator[Fault]:
        for name, shape in (self._profiles or {}).items():
            if shape is not None and self._periods is not None and len(shape) != self._periods:
                yield Fault(pointer("profiles", name), f'profile "{name}" {self._wrong_length(shape)}')
            elif type(shape) is Timed and (wrong := self._wrong_times(shape)):
                yield Fault(pointer("profiles", name), f'profile "{name}" {wrong}')

    def wholesale_faults(self, wholesale: Wholesale) -> Iterator[Fault]:
        faults: list[Fault] = []
        is_usable = self._check_series(wholesale, "/wholesale", faults)
        yield from faults
        if not is_usable or wholesale.opportunity_price is None or self._timeline is None:
            return
        place = "/wholesale/opportunity_price"
        prices = self._timeline.values(wholesale.opportunity_price)
        if (prices < 0).any():
            yield Fault(place, f"is negative in period {listing(np.flatnonzero(prices < 0))}. Use 0 there.")
        if wholesale.compensator_kva is None and prices.any():
            yield Fault(place, "needs `compensator_kva`. Give the compensator's size, or remove this price.")

    def load_faults(self, loads: Sequence[Load], at: str = "/loads") -> Iterator[Fault]:
        yield from _duplicates(loads, at, "load")
        yield from self._check_items(loads, at)[0]

    def bid_faults(self, bids: Sequence[Bid], at: str = "/bids") -> Iterator[Fault]:
        yield from _duplicates(bids, at, "bid")
        faults, usable = self._check_items(bids, at)
        yield from faults
        if self._timeline is None:
            return
        by_type = defaultdict(list)
        for index in usable:
            by_type[type(bids[index])].append(index)
        batch = max(1, NUMBERS_AT_ONCE // self._timeline.periods)
        for kind, indices in by_type.items():
            for start in range(0, len(indices), batch):
                some = indices[start : start + batch]
                for row, field, detail in kind.faults([bids[index] for index in some], self._timeline):
                    yield Fault(f"{at}/{some[row]}/{field}", f'bid "{bids[some[row]].id}": {detail}')

    def site_faults(self, sites: Sequence[Site]) -> Iterator[Fault]:
        """Of the sites by themselves."""
        yield from _duplicates(sites, "/sites", "site")
        faults: list[Fault] = []
        usable = [index for index, site in enumerate(sites) if self._check_series(site, f"/sites/{index}", faults)]
        yield from faults
        if self._timeline is None or not usable:
            return
        low, high = kw_limits([sites[index] for index in usable], self._timeline)
        for name, kw in zip(LIMITS, (high, -low), strict=True):
            for row, field, detail in faults_where(kw < 0, name, "is negative", "Give its size."):
                yield Fault(f"/sites/{usable[row]}/{field}", f"{_owner(sites[usable[row]])}: {detail}")

    def portfolio_faults(self, bids: Sequence[Bid] | None, sites: Sequence[Site] | None) -> Iterator[Fault]:
        """Of some bids and all the sites that they name, apart and together."""
        bids, faults = bids or (), [*self.bid_faults(bids or ()), *self.site_faults(sites or ())]
        yield from faults
        if sites is not None:
            yield from self.shared_faults(bids, sites, {"/".join(fault.pointer.split("/")[:3]) for fault in faults})

    def shared_faults(
        self, bids: Sequence[Bid], sites: Sequence[Site], refused: Collection[str] = ()
    ) -> Iterator[Fault]:
        """Of each site together with its bids, unless the pointer of one of them is `refused`."""
        index_of = {site.id: index for index, site in enumerate(sites) if site.id is not None}
        sound, its_bids = [], []
        for id, places in members(bids).items():
            if misplaced := list(self._membership_faults(id, places, bids, index_of)):
                yield from misplaced
            elif not any(at in refused for at in (f"/sites/{index_of[id]}", *(f"/bids/{place}" for place in places))):
                items = [sites[index_of[id]], *(bids[place] for place in places)]
                if all(self._check_series(item, "", []) for item in items):
                    sound.append(sites[index_of[id]])
                    its_bids += [bids[place] for place in places]
        for row, field, detail in unreachable(sound, its_bids, self._timeline) if sound and self._timeline else ():
            yield Fault(f"/sites/{index_of[sound[row].id]}/{field}", f"{_owner(sound[row])}: {detail}")

    def _membership_faults(
        self, site: str, places: list[int], bids: Sequence[Bid], known: Collection[str]
    ) -> Iterator[Fault]:
        first = bids[places[0]]
        for place in places:
            bid = bids[place]
            if site not in known:
                way_out = self._suggest(site, known) or " Add it to `sites`."
                yield Fault(f"/bids/{place}/site", f'{_owner(bid)} names the unknown site "{site}".{way_out}')
            elif bid.bus != first.bus and None not in (bid.bus, first.bus):
                detail = f'is at bus "{bid.bus}", but {_owner(first)} of its site "{site}" is at bus "{first.bus}"'
                yield Fault(f"/bids/{place}/bus", f"{_owner(bid)} {detail}. A site's bids must all be at one bus.")

    def curve_faults(self, curves: Sequence[AgentCurve], at: str = "/curves") -> Iterator[Fault]:
        faults, usable = self._check_items(curves, at)
        yield from faults
        seen = set()
        for index in usable if self._timeline else ():
            curve = curves[index]
            assert self._timeline
            pp, pq, qq = self._timeline.table([curve.slope_pp, curve.slope_pq, curve.slope_qq])
            wrong = np.flatnonzero((pp < 0) | (qq < 0) | (pq * pq > pp * qq * (1 + 1e-6)))
            if wrong.size:
                yield Fault(f"{at}/{index}", f"{_owner(curve)} rises with price in period {listing(wrong)}.")
            if (curve.agent, curve.point) in seen:
                yield Fault(f"{at}/{index}", f"{_owner(curve)} is its second at {curve.point}. Keep one.")
            seen.add((curve.agent, curve.point))

    def unknown_bus(self, bus: str | None, at: str, owner: str) -> Iterator[Fault]:
        if bus is not None and self._buses is not None and bus not in self._buses:
            way_out = self._suggest(bus, self._sorted_buses) or " Name one of the network's buses."
            yield Fault(at, f'{owner} names the unknown bus "{bus}".{way_out}')

    def place_faults(self, bus: str | None, phases: str | None, at: str, owner: str) -> Iterator[Fault]:
        """Of something at `at` that has a `bus`, and perhaps `phases`."""
        yield from self.unknown_bus(bus, f"{at}/bus", owner)
        possible = (self._buses or {}).get(bus or "")
        if possible is not None and phases not in (None, "abc", *possible):
            has = f"its connections are {listing(possible)}" if possible else "the network is balanced. Remove `phases`"
            yield Fault(f"{at}/phases", f'{owner} is on `phases` {phases}, which bus "{bus}" lacks: {has}.')

    def _check_items(self, items: Sequence[Any], at: str) -> tuple[list[Fault], list[int]]:
        """The faults of each item's bus and series, and the items that are sound enough for further checks."""
        faults: list[Fault] = []
        usable = []
        for index, item in enumerate(items):
            if self._buses is not None and (item.phases or item.bus not in self._buses):
                faults += self.place_faults(item.bus, item.phases, f"{at}/{index}", _owner(item))
            if self._check_series(item, f"{at}/{index}", faults):
                usable.append(index)
        return faults, usable

    def _check_series(self, item: Document, at: str, faults: list[Fault]) -> bool:
        is_usable = not _is_damaged(item)
        for field in series_fields(type(item)):
            series = getattr(item, field)
            if type(series) is list and len(series) != self._periods:
                is_usable = False
                if self._periods is not None:
                    faults.append(Fault(f"{at}/{field}", f"{_owner(item)}: `{field}` {self._wrong_length(series)}"))
            elif type(series) is Timed and (wrong := self._wrong_times(series)):
                is_usable = False
                faults.append(Fault(f"{at}/{field}", f"{_owner(item)}: `{field}` {wrong}"))
            elif type(series) is ScaledProfile and series.profile not in self._usable:
                is_usable = False
                if self._profiles is not None and series.profile not in self._profiles:
                    way_out = self._suggest(series.profile, self._profiles) or " Add it to `profiles`."
                    detail = f'{_owner(item)} names the unknown profile "{series.profile}".{way_out}'
                    faults.append(Fault(f"{at}/{field}/profile", detail))
        return is_usable

    def _wrong_length(self, numbers: Sequence[float]) -> str:
        return f"has {len(numbers)} numbers, but the horizon has {self._periods} periods. Give one for each period."

    def _wrong_times(self, series: Timed) -> str | None:
        """Times with no offset are read as the horizon's local ones."""
        if self._timeline is None or self._timeline.horizon.start is None:
            return "has times, which cannot be checked without a valid horizon."
        if len(series) != self._periods:
            return f"{self._wrong_length(series)} {BY_TIME}"
        for period, (given, start) in enumerate(zip(series.times, self._starts, strict=True)):
            if given != (start if given.tzinfo else start.replace(tzinfo=None)):
                return (
                    f"has the time {given.isoformat(' ')} for period {period}, which starts at {start.isoformat(' ')}. "
                    f"{BY_TIME} To take the numbers in their order, give `.to_numpy()`."
                )
        return None

    @cached_property
    def _sorted_buses(self) -> list[str]:
        return sorted(self._buses or ())

    @cached_property
    def _starts(self) -> list[datetime]:
        assert self._timeline
        return list(map(self._timeline.horizon.start_of, range(self._timeline.periods)))

    def _suggest(self, name: str, known: Collection[str]) -> str:
        self._suggestions_left -= 1
        return suggestion(name, known) if self._suggestions_left >= 0 else ""


@cache
def series_fields(model: type[Document]) -> tuple[str, ...]:
    """The names of a model's fields that hold a series."""

    def holds_profile(annotation: Any) -> bool:
        return annotation is ScaledProfile or any(holds_profile(part) for part in get_args(annotation))

    return tuple(name for name, field in model.model_fields.items() if holds_profile(field.annotation))


def _is_damaged(item: Document) -> bool:
    return DAMAGED in item.__pydantic_fields_set__


def _owner(item: Any) -> str:
    if isinstance(item, Wholesale):
        return "wholesale"
    if isinstance(item, AgentCurve):
        return f'the curve of agent "{item.agent}"'
    kind = "load" if isinstance(item, Load) else "site" if isinstance(item, Site) else "bid"
    return f"this {kind}" if item.id is None else f'{kind} "{item.id}"'


def _duplicates(items: Sequence[Any], at: str, kind: str) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, item in enumerate(items):
        if first.setdefault(item.id, index) != index and item.id is not None:
            yield Fault(
                f"{at}/{index}/id",
                f'duplicate {kind} id "{item.id}", first used at {at}/{first[item.id]}. Give each {kind} its own id.',
            )


def _crossed_limits(item: Any, at: str, owner: str) -> Iterator[Fault]:
    if None not in (item.v_min_pu, item.v_max_pu) and item.v_min_pu > item.v_max_pu:
        detail = f"{owner} has `v_min_pu` {item.v_min_pu:g} above `v_max_pu` {item.v_max_pu:g}. Set both, in order."
        yield Fault(f"{at}/v_min_pu", detail)
