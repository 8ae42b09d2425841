"""Lays readings over the slices, and gives each to the position that it is measured against."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import orjson

from dlmp.arrays import Bools, Floats
from dlmp.connections import Point, agent_id
from dlmp_app.settlement.positions import BidKey
from dlmp_app.statements.feeder import NONE, Feeder
from dlmp_app.statements.slices import Integers, Periods, Slices, changes
from dlmp_app.statements.sources import Key, Sources
from dlmp_app.store.tables import ApprovalRow


@dataclass
class Meter:
    """What one position is measured by. It may be the sum of several meters, or of none."""

    power: Floats
    """Real and reactive, as each reading's mean. NaN where there is none."""
    begins: Bools
    """The slices at which a reading begins."""
    is_used: Bools
    point: Integers
    """Where it is priced while it has no position."""

    @classmethod
    def unused(cls, count: int) -> Self:
        return cls(np.zeros((2, count)), np.ones(count, bool), np.zeros(count, bool), np.full(count, NONE))

    def add(self, when: Bools, power: Floats, begins: Bools, point: int) -> None:
        self.power[:, when] += power[:, when]
        self.begins &= begins | ~when
        self.is_used |= when
        self.point[when] = point


def periods_read(reading: Any) -> Periods:
    return Periods(reading.starts_at, reading.ends_at, reading.period_minutes)


def meters_of(
    sources: Sources, feeders: Mapping[str, Feeder], readings: Sequence[Any], slices: Slices
) -> dict[Feeder, dict[BidKey, Meter]]:
    rows_of = defaultdict(list)
    for reading in readings:
        rows_of[reading.account, reading.resource_id].append(reading)
    with_agents = {account for feeder in feeders.values() for account, _, is_agent in feeder.row_of if is_agent}
    meters = {feeder: defaultdict[BidKey, Meter](lambda: Meter.unused(slices.count)) for feeder in feeders.values()}
    for key, places in sources.places.items():
        if key in rows_of or key[0] in with_agents:
            power, begins = _laid_out(rows_of.get(key, ()), slices)
            on = [feeders.get(sources.feeder_of(place.network_id)) for place in places]
            for feeder, place, when in _whereabouts(key, places, on, slices):
                _share_out(feeder, meters[feeder], place, when, power, begins)
    return {feeder: dict(each) for feeder, each in meters.items()}


def _laid_out(readings: Sequence[Any], slices: Slices) -> tuple[Floats, Bools]:
    power, labels = np.full((2, slices.count), np.nan), np.full((2, slices.count), NONE)
    for reading in readings:
        covers = slices.within(reading.starts_at, reading.ends_at)
        periods = slices.period_of(periods_read(reading))[covers]
        labels[0, covers], labels[1, covers] = reading.id, periods
        for part, text in enumerate((reading.kwh, reading.kvarh)):
            energies = np.array(orjson.loads(text), dtype=float)[periods] if text else np.nan
            power[part, covers] = energies * 60 / reading.period_minutes
    return power, changes(*labels) | np.isnan(power[0])


def _whereabouts(
    key: Key, places: Sequence[ApprovalRow], feeders: Sequence[Feeder | None], slices: Slices
) -> Iterator[tuple[Feeder, ApprovalRow, Bools]]:
    """A resource that has moved is where it has a position, or else where it was approved to be at the time."""
    chosen = np.full(slices.count, len(places) - 1)
    for index in reversed(range(len(places) - 1)):
        chosen[slices.before(places[index].replaced_at)] = index
    if len(set(feeders)) > 1:
        trades = [it.source[it.row((*key, False))] != NONE if it else np.zeros(slices.count, bool) for it in feeders]
        is_idle = ~np.array(trades)[chosen, np.arange(slices.count)]
        for index, when in enumerate(trades):
            chosen[is_idle & when] = index
    for index in set(chosen.tolist()):
        if feeder := feeders[index]:
            yield feeder, places[index], (chosen == index) & (feeder.last != NONE)


def _share_out(
    feeder: Feeder, meters: Mapping[BidKey, Meter], place: ApprovalRow, when: Bools, power: Floats, begins: Bools
) -> None:
    """A live agent's total is measured by its account's resources there, but for those that bid beside it.

    Such a resource may hold a position from another market too. That much of its reading stays its own.
    """
    point, own = Point(place.bus, place.phases), (place.account, place.resource_id, False)
    agent, number = (place.account, agent_id(point), True), feeder.number(point)
    agents_market, own_market = feeder.source[feeder.row(agent)], feeder.source[feeder.row(own)]
    is_read, scheduled = ~np.isnan(power[0]), feeder.power[:, feeder.row(own)]
    is_agents = when & (agents_market != NONE) & (agents_market != own_market)
    if is_agents.any():
        was_approved = np.array([_was_approved(place, market.published_at) for market in feeder.markets])
        meters[agent].add(is_agents & (is_read | was_approved[agents_market]), power - scheduled, begins, number)
        if (keeps := is_agents & is_read & (own_market != NONE)).any():
            meters[own].add(keeps, scheduled, begins, number)
    if (is_own := when & is_read & ~is_agents).any():
        meters[own].add(is_own, power, begins, number)


def _was_approved(place: ApprovalRow, moment: Any) -> bool:
    return bool(place.approved_at <= moment and (place.lapsed_at is None or moment < place.lapsed_at))
