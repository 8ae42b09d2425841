"""Whether a result has the case's periods, buses, branches and bids, so that its numbers can be checked at all."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from math import isfinite
from typing import Any

from dlmp.auditing.findings import PLACES_NAMED, Rows, name_of
from dlmp.bids import BID_TYPES
from dlmp.connections import Point
from dlmp.errors import Fault, listing, pointer
from dlmp.schema.case import Case
from dlmp.schema.result import Components, ConnectionResult, Result

FAULTS_OF_A_KIND = 4 * PLACES_NAMED
"""A result of the wrong shape is wrong in many fields at once."""

_STATES_OF = {name: set(kind.states.model_fields) for name, kind in BID_TYPES.items() if kind.states}
_ALL_STATES = sorted(set().union(*_STATES_OF.values()))


def layout_faults(case: Case, result: Result) -> list[Fault]:
    faults = list(_horizon_faults(case, result))
    if faults:
        return faults
    faults += _id_faults("buses", case.network.buses, result.buses)
    faults += _id_faults("branches", case.network.branches, result.branches)
    faults += _id_faults("bids", case.bids, result.bids)
    for more in (_agent_faults(case, result), _field_faults(case, result), _series_faults(result)):
        faults += islice(more, FAULTS_OF_A_KIND)
    return faults or list(islice(chain(_connection_faults(case, result), _tap_faults(case, result)), PLACES_NAMED))


def substation_row(result: Result) -> Rows:
    return Rows("substation", [0], [result.substation], result.horizon)


def rows_at(result: Result, points: Sequence[Point]) -> Rows:
    """The prices and voltages of these buses or connections."""
    buses = rows_of(result, "buses", [point.bus for point in points])
    items = [bus.phases[name] if name else bus for (_, name), bus in zip(points, buses.items, strict=True)]
    return buses._replace(items=items, points=points)


def rows_of(result: Result, collection: str, ids: Sequence[str]) -> Rows:
    """The items with these ids, in this order."""
    items = getattr(result, collection)
    place_of = {item.id: place for place, item in enumerate(items)}
    places = [place_of[id] for id in ids]
    return Rows(collection, places, [items[place] for place in places], result.horizon)


def _horizon_faults(case: Case, result: Result) -> Iterator[Fault]:
    pairs = {"/currency": (result.currency, case.currency)}
    for name in ("start", "period_minutes", "periods"):
        pairs[f"/horizon/{name}"] = getattr(result.horizon, name), getattr(case.horizon, name)
    for at, (given, own) in pairs.items():
        if given != own:
            yield Fault(at, f"is {given}, but the case's is {own}. Is this the result of another case?")


def _id_faults(collection: str, own: Sequence[Any], given: Sequence[Any]) -> Iterator[Fault]:
    known, counts = dict.fromkeys(item.id for item in own), Counter(item.id for item in given)
    for ids, problem in (
        ([id for id in known if id not in counts], "lacks the case's {}."),
        ([id for id in counts if id not in known], "has {}, which the case does not."),
        ([id for id, count in counts.items() if count > 1], "has {} more than once."),
    ):
        if ids:
            yield Fault(pointer(collection), problem.format(listing(f'"{id}"' for id in ids)))


def _agent_faults(case: Case, result: Result) -> Iterator[Fault]:
    buses, curves = case.network.connections(), {(curve.agent, curve.point) for curve in case.curves}
    replayed, seen = {agent for agent, _ in curves}, set()
    for place, total in enumerate(result.agents):
        at, name, key = pointer("agents", place), name_of("agents", total), (total.agent, total.point)
        if total.bus not in buses:
            yield Fault(at, f"{name}: the case has no such bus.")
        elif total.point.connection not in (None, *buses[total.bus]):
            yield Fault(at, f"{name}: that bus has no such connection.")
        elif key in seen:
            yield Fault(at, f"{name} is listed more than once.")
        elif total.agent in replayed and key not in curves:
            yield Fault(at, f"{name}: the case's `curves` have none for it at this bus.")
        seen.add(key)
    for curve in case.curves:
        if (curve.agent, curve.point) not in seen:
            yield Fault("/agents", f"lacks {name_of('agents', curve)}, which has a curve in the case.")


def _field_faults(case: Case, result: Result) -> Iterator[Fault]:
    """Fields that only some items have."""
    is_rated = {branch.id: branch.rating_kva is not None for branch in case.network.branches}
    for place, branch in enumerate(result.branches):
        if is_rated.get(branch.id) == (branch.loading is None):
            detail = "has a rating, but no `loading`" if is_rated[branch.id] else "has a `loading`, but no rating"
            yield Fault(pointer("branches", place, "loading"), f'branch "{branch.id}" {detail}.')
    type_of = {bid.id: bid.type for bid in case.bids}
    for place, bid in enumerate(result.bids):
        own, fields = _STATES_OF.get(type_of.get(bid.id, ""), ()), bid.__dict__
        for name in _ALL_STATES:
            if (name in own) == (fields[name] is None) and bid.id in type_of:
                if name in BID_TYPES[type_of[bid.id]].later_states:
                    continue
                detail = f"must have `{name}`" if name in own else f"has no `{name}`"
                yield Fault(pointer("bids", place, name), f'bid "{bid.id}": a bid of type {type_of[bid.id]} {detail}.')


def _connection_faults(case: Case, result: Result) -> Iterator[Fault]:
    possible, has_phases = case.network.connections(), case.network.has_phases
    needed = {bus.id: set(bus.own_connections if has_phases else ()) for bus in case.network.buses}
    users: Iterable[Any] = chain(case.loads, case.bids, result.agents) if has_phases else ()
    for bus_id, name in (user.point for user in users):
        needed[bus_id] |= {name} if name else set()
    for place, bus in enumerate(result.buses):
        at, given = pointer("buses", place, "phases"), set(bus.phases or ())
        if lacking := needed[bus.id] - given:
            yield Fault(at, f'bus "{bus.id}" lacks the connection {listing(sorted(lacking))}.')
        if unknown := given - set(possible[bus.id]):
            yield Fault(at, f'bus "{bus.id}" has the connection {listing(sorted(unknown))}, which the case does not.')


def _tap_faults(case: Case, result: Result) -> Iterator[Fault]:
    network, buses = case.network, {bus.id: bus for bus in case.network.buses}
    has_phases, rows = network.has_phases, rows_of(result, "branches", [branch.id for branch in network.branches])
    for branch, place, given in zip(network.branches, rows.places, rows.items, strict=True):
        if not branch.ratio_min:
            if given.ratio is not None:
                yield Fault(pointer("branches", place, "ratio"), f'branch "{branch.id}" has a `ratio`, but no taps.')
        elif branch.closed:
            count = len(branch.windings(buses[branch.from_bus], buses[branch.to_bus])) if has_phases else 1
            if len(given.ratio or ()) != count:
                detail = f"is a tap changer, so `ratio` needs a list for each winding, of which it has {count}"
                yield Fault(pointer("branches", place, "ratio"), f'branch "{branch.id}" {detail}.')


def _series_faults(result: Result) -> Iterator[Fault]:
    periods = result.horizon.periods
    for name, problem in _bad_series(vars(result.substation), periods):
        yield Fault(f"/substation/{name}", f"the substation: `{name}` {problem}.")
    for collection in ("buses", "branches", "bids", "agents"):
        for place, item in enumerate(getattr(result, collection)):
            for name, problem in _bad_series(vars(item), periods):
                yield Fault(f"/{collection}/{place}/{name}", f"{name_of(collection, item)}: `{name}` {problem}.")


def _bad_series(fields: Mapping[Any, Any], periods: int) -> Iterator[tuple[str, str]]:
    for name, value in fields.items():
        if type(value) is list and name != "ratio":
            if len(value) != periods:
                yield name, f"has {len(value):,} numbers for {periods:,} periods"
            elif not isfinite(sum(value)):
                yield name, "is not finite"
        elif value is not None and type(value) in (list, dict, Components, ConnectionResult):
            inner = dict(enumerate(value)) if type(value) is list else getattr(value, "__dict__", value)
            yield from ((f"{name}/{part}", problem) for part, problem in _bad_series(inner, periods))
