"""The proximal response of bids that share sites.

A site adds a price of its own to the real price in each period: positive where its import limit binds, negative where
its export limit does. At the right prices its bids, each answering alone, keep the limits together. Those prices
maximise a concave dual whose gradient is the excess over the limits, so Newton's method with a line search finds them.
They never leave this module: a bid's marginal value, as its slot shows it afterwards, is net of its site's price.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats, Ints
from dlmp.bids.base import Bid
from dlmp.bids.batch import TANGENT, Batch, Freedom, Responder, Schedule, marginals
from dlmp.bids.site import Site, kw_limits
from dlmp.compiled import Record, Records, clip, kernel, part, record
from dlmp.horizon import Timeline

SEARCH = record("first_gain length short short_gain long long_gain", "first last steps is_open")
"""One site, whose bids are `first` to `last` of the members. Its prices are `length` along a line on which the dual
rose at `first_gain`. The best length is between `short` and `long`."""
LIMIT = record("low high price base step side radius total slope excess last_excess")
"""One site in one period. Its `price` is `base` + length·`step`, and has the sign `side`. `slope` is the sum of its
bids', and `radius` bounds a step that no bid's tangent does."""

MOST_TRIES = 400
"""Only a guard: a round takes a few, and a cold start with steep slopes some tens."""
LEAST_KW, SHARE_OF_POWER = 1e-6, 1e-8
"""A limit is met within so many kW, and this share of the power that its bids move."""
OVERSHOOT, CAREFUL_OVERSHOOT, BOLD_STEPS = 0.5, 0.01, 12
"""A step stands if the dual then falls at less than this share of the rate at which it rose. That could cycle, so
after so many steps the second share applies."""
UNDERSHOOT = 0.7
"""A step that was shortened is lengthened again while the dual rises at more than this share of its first rate."""
FIRST_RADIUS, WIDENING = 0.1, 4.0
"""The radius starts at this share of the bids' marginal values, and grows so while the excess keeps its sign."""
LEAST_PIVOT = 1e-10
"""As a share of the site's slope. Less is the rounding of a direction in which no bid can move."""
MOST_COUPLED = 200
"""Binding periods in one system of equations. More are solved so many at a time, which only costs tries."""
LATER_SLACK = 0.1
"""The errors of a bid's tries add up, so those after the first get this share of the slack."""
STEEPENING = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
"""Under steep slopes the dual is all corners. So a best response is a series of proximal ones, with these shares of
the slopes, each from the last one's answer."""


class Sites(NamedTuple):
    searches: Records
    limits: Records
    members: Ints
    """The bids' rows, site by site."""
    is_asked: Bools
    values: Floats
    """Each bid's own marginal value of p at its last answer, which includes its site's price."""


class System(NamedTuple):
    """Newton's equations for the periods in which a site's limit binds."""

    periods: Ints
    matrix: Floats
    right: Floats
    share: Floats


class SiteBatch(Responder):
    """All the bids of some sites, with those of one type next to each other."""

    def __init__(self, bids: Sequence[Bid], sites: Mapping[str, Site], timeline: Timeline) -> None:
        super().__init__(len(bids), timeline.periods, timeline.hours)
        self._parts: list[tuple[slice, Batch]] = []
        first = 0
        for _, run in groupby(bids, type):
            own = list(run)
            self._parts.append((slice(first, first := first + len(own)), own[0].batch(own, timeline)))
        number = {id: number for number, id in enumerate(dict.fromkeys(str(bid.site) for bid in bids))}
        self._site = np.array([number[str(bid.site)] for bid in bids])
        searches, limits = np.zeros(len(number), SEARCH), np.zeros((len(number), timeline.periods), LIMIT)
        searches["last"] = np.bincount(self._site).cumsum()
        searches["first"][1:] = searches["last"][:-1]
        limits["low"], limits["high"] = kw_limits([sites[id] for id in number], timeline)
        members = np.argsort(self._site, kind="stable")
        self._sites = Sites(searches, limits, members, np.zeros(len(bids), dtype=bool), np.zeros(self.shape))
        self._tangents, most = np.zeros(self.shape, TANGENT), min(timeline.periods, MOST_COUPLED)
        self._system = System(np.zeros(most, dtype=np.int64), np.zeros((most, most)), np.zeros(most), np.zeros(most))

    def parts(self) -> list[tuple[slice, Batch]]:
        return self._parts

    def together(self, values: Floats) -> Floats:
        return np.bincount(self._site, values)[self._site]

    def freedom(self) -> Freedom:
        columns = zip(*(batch.freedom() for _, batch in self._parts), strict=True)
        shapes = [batch.shape for _, batch in self._parts]
        stacked = Freedom._make(np.vstack(list(map(np.broadcast_to, column, shapes))) for column in columns)
        return stacked._replace(is_coupled=True)

    def respond(self, slots: Records, slack: float = 0.0) -> None:
        sites, tangents = self._sites, self._tangents
        parts = [(batch, sites.is_asked[rows], slots[rows], tangents[rows]) for rows, batch in self._parts]
        _begin(sites, slots)
        for tries in range(1, MOST_TRIES + 1):
            for batch, is_asked, own, _ in parts:
                batch.respond_where(is_asked, own, slack if tries == 1 else slack * LATER_SLACK)
            self.is_settled = _check(sites, slots)
            if self.is_settled or tries == MOST_TRIES:
                break
            for batch, is_asked, own, own_tangents in parts:
                batch.linearise(is_asked, own, own_tangents)
            _move(sites, slots, tangents, self._system)
        _end(sites, slots)

    def respond_steeply(self, slots: Records) -> None:
        """The sites' prices of the last round are kept for the next."""
        prices, values = self._sites.limits["price"].copy(), self._sites.values.copy()
        steep = slots.copy()
        for share in STEEPENING:
            _flatten(steep, share, slots)
            self.respond(slots)
        self._sites.limits["price"], self._sites.values[:] = prices, values

    def cost(self, schedule: Schedule) -> Floats:
        return np.concatenate([batch.cost(schedule.only(rows)) for rows, batch in self._parts])


def responder(bids: Sequence[Bid], sites: Mapping[str, Site], timeline: Timeline) -> Responder:
    """Of bids of one type that are in no site, or of a lot from `whole_sites`."""
    return type(bids[0]).batch(bids, timeline) if bids[0].site is None else SiteBatch(bids, sites, timeline)


@kernel
def _flatten(steep: Records, share: float, slots: Records) -> None:
    """Poses the problem of `steep` from the present answers, with a share of its slopes."""
    for i in range(slots.shape[0]):
        for t in range(slots.shape[1]):
            slot, posed = slots[i, t], steep[i, t]
            slot.slope_pp, slot.slope_qq = share * posed.slope_pp, share * posed.slope_qq
            slot.target_p = slot.p + share * (posed.target_p - posed.p)
            slot.target_q = slot.q + share * (posed.target_q - posed.q)


@kernel
def _begin(sites: Sites, slots: Records) -> None:
    """Where a limit was binding, the first guess is the price that leaves the site's bids where they were."""
    sites.is_asked[:] = True
    for s in range(len(sites.searches)):
        search = sites.searches[s]
        search.is_open, search.steps = 1, 0
        for t in range(slots.shape[1]):
            limit = sites.limits[s, t]
            slope = guess = level = 0.0
            for i in sites.members[search.first : search.last]:
                slot = slots[i, t]
                offered = marginals(slot)[0]
                slope += slot.slope_pp
                guess += slot.slope_pp * (sites.values[i, t] - offered)
                level = max(level, abs(offered))
            price = guess / slope if guess * limit.price > 0 else 0.0
            limit.slope, limit.radius, limit.price, limit.last_excess = slope, FIRST_RADIUS * level, 0.0, 0.0
            _set_price(sites, slots, s, t, price)


@kernel
def _check(sites: Sites, slots: Records) -> bool:
    """Finds each open site's excess, and closes those that have none. True if all are closed."""
    is_settled = True
    for s in range(len(sites.searches)):
        search = sites.searches[s]
        if not search.is_open:
            continue
        search.is_open = 0
        for t in range(slots.shape[1]):
            limit = sites.limits[s, t]
            total = size = 0.0
            for i in sites.members[search.first : search.last]:
                total += slots[i, t].p
                size += abs(slots[i, t].p)
            wanted = _bound(limit, limit.price) if limit.price != 0 else clip(total, limit.low, limit.high)
            limit.total, limit.excess = total, total - wanted if limit.slope > 0 else 0.0
            if abs(limit.excess) > LEAST_KW + SHARE_OF_POWER * size:
                search.is_open, is_settled = 1, False
        for i in sites.members[search.first : search.last]:
            sites.is_asked[i] = search.is_open
    return is_settled


@kernel
def _move(sites: Sites, slots: Records, tangents: Records, system: System) -> None:
    """Gives each open site its next prices to try."""
    for s in range(len(sites.searches)):
        search, limits = sites.searches[s], sites.limits[s]
        if not search.is_open:
            continue
        if search.steps == 0 or not _search_line(search, _gain(limits)):
            _start_line(search, limits, sites.members[search.first : search.last], tangents, system)
        for t in range(len(limits)):
            _set_price(sites, slots, s, t, limits[t].base + search.length * limits[t].step)


@kernel
def _end(sites: Sites, slots: Records) -> None:
    """Takes the sites' prices out of the targets again."""
    for s in range(len(sites.searches)):
        for i in sites.members[sites.searches[s].first : sites.searches[s].last]:
            for t in range(slots.shape[1]):
                slot, price = slots[i, t], sites.limits[s, t].price
                if price != 0:
                    sites.values[i, t] = marginals(slot)[0]
                    slot.target_p += slot.slope_pp * price
                    slot.target_q += slot.slope_pq * price


@part
def _set_price(sites: Sites, slots: Records, s: int, t: int, price: float) -> None:
    rise, sites.limits[s, t].price = price - sites.limits[s, t].price, price
    if rise != 0:
        for i in sites.members[sites.searches[s].first : sites.searches[s].last]:
            slots[i, t].target_p -= slots[i, t].slope_pp * rise
            slots[i, t].target_q -= slots[i, t].slope_pq * rise


@part
def _bound(limit: Record, side: float) -> float:
    return limit.high if side > 0 else limit.low


@part
def _gain(limits: Records) -> float:
    """The rate at which the dual rises along the line."""
    gain = 0.0
    for t in range(len(limits)):
        if limits[t].step != 0:
            gain += limits[t].step * (limits[t].total - _bound(limits[t], limits[t].side))
    return gain


@part
def _search_line(search: Record, gain: float) -> bool:
    """Picks another length along the line, or returns False if the present one will do."""
    if gain < -(OVERSHOOT if search.steps < BOLD_STEPS else CAREFUL_OVERSHOOT) * search.first_gain:
        search.long, search.long_gain = search.length, gain
    elif search.length < 1 and gain > UNDERSHOOT * search.first_gain:
        search.short, search.short_gain = search.length, gain
    else:
        return False
    share = clip(search.short_gain / (search.short_gain - search.long_gain), 0.2, 0.8)
    search.length = search.short + share * (search.long - search.short)
    return search.long - search.short > 1e-9


@part
def _start_line(search: Record, limits: Records, members: Ints, tangents: Records, system: System) -> None:
    """Newton's step, in which no price changes sign."""
    for t in range(len(limits)):
        limit = limits[t]
        moved = abs(limit.price - limit.base)
        if limit.excess * limit.last_excess < 0:
            limit.radius = moved
        elif limit.excess * limit.last_excess > 0:
            limit.radius = max(limit.radius * search.length, WIDENING * moved)
        limit.base, limit.step, limit.last_excess = limit.price, 0.0, limit.excess
        limit.side = np.sign(limit.price if limit.price != 0 else limit.excess)
    count = 0
    for t in range(len(limits)):
        if limits[t].side != 0:
            system.periods[count], count = t, count + 1
        if count == len(system.periods) or (count and t == len(limits) - 1):
            while count:
                _assemble(limits, members, tangents, system, count)
                _solve(limits, system, count)
                count = _drop_crossings(limits, system, count)
    search.first_gain = _gain(limits)
    if not search.first_gain > 0:  # No bid is more elastic than its slope, so this step always gains.
        for t in range(len(limits)):
            limit = limits[t]
            step = limit.excess / limit.slope if limit.side != 0 else 0.0
            limit.step = step if (limit.base + step) * limit.side > 0 else -limit.base
        search.first_gain = _gain(limits)
    search.length, search.short, search.short_gain, search.steps = 1.0, 0.0, search.first_gain, search.steps + 1


@part
def _assemble(limits: Records, members: Ints, tangents: Records, system: System, count: int) -> None:
    """How the total falls with the prices of the system's periods, and the excess that other periods' steps leave.

    Between two periods in which its state is pinned, a bid's matrix is diag(f) − (f·w)(f·w)ᵀ / Σ f·w².
    """
    periods, matrix, right, share = system
    matrix[:count, :count] = 0.0
    for k in range(count):
        right[k] = limits[periods[k]].excess
    for i in members:
        first = k = 0
        spread = pushed = 0.0
        for t in range(len(limits)):
            tangent = tangents[i, t]
            spread += tangent.fall * tangent.weight**2
            if k < count and periods[k] == t:
                matrix[k, k] += tangent.fall
                share[k], k = tangent.fall * tangent.weight, k + 1
            else:
                pushed += tangent.fall * tangent.weight * limits[t].step
            if tangent.is_pinned:
                for a in range(first, k):
                    if share[a] != 0 and spread > 0:
                        right[a] += share[a] * pushed / spread
                        for b in range(a, k):
                            matrix[a, b] -= share[a] * share[b] / spread
                first, spread, pushed = k, 0.0, 0.0


@part
def _solve(limits: Records, system: System, count: int) -> None:
    """Gaussian elimination of the upper triangle. A pivot is raised where its step would be beyond the radius."""
    periods, matrix, right, _ = system
    for a in range(count):
        limit = limits[periods[a]]
        if matrix[a, a] < LEAST_PIVOT * limit.slope:
            matrix[a, a] = 0.0
        radius = max(limit.radius, abs(right[a]) / limit.slope)
        matrix[a, a] = max(matrix[a, a], abs(right[a]) / radius if radius > 0 else 0.0, LEAST_PIVOT * limit.slope)
        for b in range(a + 1, count):
            if matrix[a, b] != 0:
                factor = matrix[a, b] / matrix[a, a]
                right[b] -= factor * right[a]
                for c in range(b, count):
                    matrix[b, c] -= factor * matrix[a, c]
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            right[a] -= matrix[a, b] * right[b]
        right[a] /= matrix[a, a]


@part
def _drop_crossings(limits: Records, system: System, count: int) -> int:
    """Stops at zero the prices that would cross it. Returns how many periods are left to solve again, if any did."""
    kept = 0
    for k in range(count):
        limit = limits[system.periods[k]]
        if (limit.base + system.right[k]) * limit.side < 0:
            limit.step = -limit.base
        else:
            limit.step, system.periods[kept], kept = system.right[k], system.periods[k], kept + 1
    return kept if kept < count else 0
