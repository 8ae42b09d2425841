"""Who presses on the limits that a result breaks, or that make it short.

What the limits add to a bus's prices is the cost, in those limits, of one more unit of demand there. Times the power
that will not give way, it ranks loads and bids on any network, whichever way the power flows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dlmp.arrays import KW_PER_UNIT, Bools, Floats, Pairs
from dlmp.compiled import Threads
from dlmp.connections import Point, agent_id
from dlmp.horizon import Timeline
from dlmp.network.choice import model_of
from dlmp.participants.exchange import Posting
from dlmp.participants.fleet import Fleet
from dlmp.scarcity.cap import price_table
from dlmp.scarcity.shortage import Shortage
from dlmp.schema.case import Case
from dlmp.schema.result import Result, by_point

MOST_LISTED, MOST_NAMED = 20, 3
LEAST_SHARE = 0.01
"""Of the strongest cause's pressure. Nearly every load on a feeder presses a little on its voltage."""
MOST_BIDS_TRIED = 2000
"""Of those whose schedules press most. A bid's inflexible power cannot press more than its schedule."""
_ROWS_AT_ONCE = 5000


class Cause(NamedTuple):
    pressure: float
    kind: str
    id: str
    point: Point
    kw: float
    """In the period in which it presses most."""

    def __str__(self) -> str:
        return f'{self.kind} "{self.id}" ({self.kw:,.1f} kW at {self.point})'


def find_causes(case: Case, result: Result, shortage: Shortage) -> list[Cause]:
    """The strongest first."""
    is_pressed = shortage.is_scarce.any(axis=0)
    is_pressed[[violation.period for violation in result.violations]] = True
    if not is_pressed.any():
        return []
    search = _Search(case, result, is_pressed, shortage.ceiling)
    found = sorted([*search.loads(), *search.bids(), *search.agents()], key=_strength)[:MOST_LISTED]
    return [cause for cause in found if cause.pressure > max(LEAST_SHARE * found[0].pressure, 0)]


def _strength(cause: Cause) -> float:
    """Sorts the strongest first."""
    return -cause.pressure


def in_words(causes: list[Cause]) -> str:
    return f"What presses most on the limits, whatever the price: {', '.join(map(str, causes[:MOST_NAMED]))}."


def _by_broken_limits(case: Case, result: Result) -> Pairs:
    """Where no price has a part for them, as with `k1` at 0: how demand at each bus worsens the broken limits."""
    model, point_of = model_of(case, by_point(result)), {bid.id: bid.point for bid in case.bids}
    demand = np.zeros(model.shape, dtype=complex)
    for point, kw, kvar in (
        *((point_of[bid.id], bid.kw, bid.kvar) for bid in result.bids),
        *((total.point, total.kw, total.kvar) for total in result.agents),
    ):
        demand[:, model.column_of[point]] += (np.array(kw) + 1j * np.array(kvar)) / KW_PER_UNIT
    flows, limits = model.power_flow(demand, model.settings_of(result)), model.limits
    is_broken = limits.sign * (flows.quantities - limits.bounds(margin=1)) > 0
    by_demand = model.sensitivities(flows, 0, is_broken * limits.sign / limits.base).by_demand
    return by_demand[:, model.columns(by_point(result))].T


class _Search:
    """Power and prices are complex here, with a row for each bus, load or bid."""

    def __init__(self, case: Case, result: Result, is_pressed: Bools, ceiling: float) -> None:
        self._case, self._result, self._ceiling = case, result, ceiling
        self._timeline = Timeline(case.horizon, case.profiles)
        self._prices = by_point(result)
        self._row_of = {point: row for row, point in enumerate(self._prices)}
        real = np.array([np.add(bus.components.voltage, bus.components.congestion) for bus in self._prices.values()])
        parts = [bus.reactive_components for bus in self._prices.values()]
        reactive = np.array([np.add(part.voltage, part.congestion) for part in parts])
        self._limit_cost: Pairs = (real + 1j * reactive) * is_pressed
        is_unpriced = ~self._limit_cost.any(axis=0)
        if any(is_unpriced[violation.period] for violation in result.violations):
            self._limit_cost[:, is_unpriced] = _by_broken_limits(case, result)[:, is_unpriced]

    def loads(self) -> Iterator[Cause]:
        table = self._timeline.table
        for start in range(0, len(self._case.loads), _ROWS_AT_ONCE):
            loads = self._case.loads[start : start + _ROWS_AT_ONCE]
            power = table([load.kw for load in loads]) + 1j * table([load.kvar for load in loads])
            yield from self._strongest("load", [(load.id, load.point) for load in loads], power, MOST_LISTED)

    def bids(self) -> list[Cause]:
        """A bid counts for what it would keep if the limits cost as much as the scarcity price at its bus."""
        by_id, scheduled = {bid.id: bid for bid in self._case.bids}, []
        for start in range(0, len(self._result.bids), _ROWS_AT_ONCE):
            some = self._result.bids[start : start + _ROWS_AT_ONCE]
            power = np.array([bid.kw for bid in some]) + 1j * np.array([bid.kvar for bid in some])
            scheduled += self._strongest("bid", [(bid.id, by_id[bid.id].point) for bid in some], power, MOST_BIDS_TRIED)
        suspects = {cause.id: cause for cause in sorted(scheduled, key=_strength)[:MOST_BIDS_TRIED]}
        if not suspects:
            return []
        with Threads(1) as threads:
            sites = {by_id[id].site for id in suspects} - {None}
            asked = [bid for bid in by_id.values() if bid.id in suspects or bid.site in sites]
            fleet = Fleet(asked, self._timeline, threads, sites=self._case.sites)
            prices = self._scarcity_prices()[[self._row_of[point] for point in fleet.points]]
            ones = np.ones(self._timeline.periods)
            fleet.post(Posting(1, prices.real, prices.imag, self._ceiling, 0.0, ones, proximal=False))
            fleet.answer()
            kept = [bid for bid in fleet.finish(prices.real, prices.imag).bids if bid.id in suspects]
        power = np.array([bid.kw for bid in kept]) + 1j * np.array([bid.kvar for bid in kept])
        insistent = self._strongest("bid", [(bid.id, by_id[bid.id].point) for bid in kept], power, len(kept))
        return [max(cause, suspects[cause.id], key=_strength) for cause in insistent]

    def agents(self) -> list[Cause]:
        """An agent's bids are unknown, so it counts for what it kept where the price was that high."""
        if not (totals := self._result.agents):
            return []
        power = np.array([total.kw for total in totals]) + 1j * np.array([total.kvar for total in totals])
        is_absent = np.array([[total.agent in self._result.absent_agents] for total in totals])
        is_dear = np.abs(self._limit_cost[[self._row_of[total.point] for total in totals]]) >= self._ceiling / 2
        names = [(f"{total.agent}/{agent_id(total.point)}", total.point) for total in totals]
        return self._strongest("live agent", names, power * (is_dear | is_absent), MOST_LISTED)

    def _scarcity_prices(self) -> Pairs:
        size = np.abs(self._limit_cost)
        factor = np.divide(self._ceiling, size, out=np.ones_like(size), where=size > 0).clip(min=1)
        real, reactive = price_table(self._prices.values())
        return real + 1j * reactive + (factor - 1) * self._limit_cost

    def _strongest(self, kind: str, names: list[tuple[str, Point]], power: Pairs, most: int) -> list[Cause]:
        """`names` holds each row's id and point."""
        by_period: Floats = (self._limit_cost[[self._row_of[at] for _, at in names]] * power.conj()).real.clip(min=0)
        pressure = by_period.sum(axis=1)
        kw = power[np.arange(len(names)), by_period.argmax(axis=1)].real
        return [
            Cause(pressure=pressure[row], kind=kind, id=names[row][0], point=names[row][1], kw=kw[row])
            for row in np.argsort(-pressure, kind="stable")[:most].tolist()
            if pressure[row] > 0
        ]
