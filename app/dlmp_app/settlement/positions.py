"""What each party takes in each period of a market: the quantities that are settled."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, islice
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np

from dlmp.arrays import Floats
from dlmp.connections import Point, agent_id
from dlmp.horizon import Horizon, Timeline
from dlmp.schema.case import Case
from dlmp.schema.market import Load
from dlmp.schema.result import AgentResult, BidResult, Result, by_point
from dlmp_app.accounts.access import unqualified
from dlmp_app.markets.links import Stretch

_LOADS_AT_ONCE = 5000

BidKey = tuple[str, str, bool]


class Holding(NamedTuple):
    """One account's bid, or its live agent's total at one point."""

    account: str
    bid_id: str
    bus: str
    phases: str | None
    is_agent: bool

    @classmethod
    def of_agent(cls, account: str, point: Point) -> Self:
        return cls(account, agent_id(point), point.bus, point.connection, True)

    @property
    def point(self) -> Point:
        return Point(self.bus, self.phases)

    @property
    def bid(self) -> BidKey:
        """A bid that moves to another bus or connection is still the same bid."""
        return self.account, self.bid_id, self.is_agent


def schedules_of(result: Result) -> list[BidResult | AgentResult]:
    """In the order of `Holdings.of`."""
    return [*result.bids, *result.agents]


@dataclass(frozen=True)
class Holdings:
    """In this file an array's first axis is kW and kvar, and its last is the period."""

    horizon: Horizon
    holders: list[Holding]
    power: Floats

    @classmethod
    def of(cls, case: Case, result: Result) -> Self:
        holders = [Holding(*unqualified(bid.id), *bid.point, False) for bid in case.bids]
        holders += [Holding.of_agent(total.agent, total.point) for total in result.agents]
        schedules = schedules_of(result)
        series = chain(map(attrgetter("kw"), schedules), map(attrgetter("kvar"), schedules))
        shape = 2, len(holders), case.horizon.periods
        return cls(case.horizon, holders, np.fromiter(chain.from_iterable(series), float).reshape(shape))

    def split(self, bids: Collection[BidKey]) -> tuple["Holdings", "Holdings"]:
        """Those of these bids, and the rest."""
        is_among = np.array([holder.bid in bids for holder in self.holders], dtype=bool)
        return self.only(np.flatnonzero(is_among)), self.only(np.flatnonzero(~is_among))

    def only(self, rows: Sequence[int] | np.ndarray) -> "Holdings":
        return Holdings(self.horizon, [self.holders[row] for row in rows], self.power[:, rows])

    def less(self, earlier: "Holdings") -> "Holdings":
        """Over the same periods. Whoever is only among the earlier ones gives its position back."""
        row_of = {holder: row for row, holder in enumerate(self.holders)}
        rows = [row_of.setdefault(holder, len(row_of)) for holder in earlier.holders]
        power = np.zeros((2, len(row_of), self.horizon.periods))
        power[:, : len(self.holders)] = self.power
        power[:, rows] -= earlier.power
        return Holdings(self.horizon, list(row_of), power)


def last_holdings(horizon: Horizon, stretches: Sequence[Stretch], read: Callable[[str], Holdings]) -> Holdings:
    """Every position that is not zero, as its mean over each period of the horizon. `read` takes a run's id."""
    runs = {id: read(id) for id in dict.fromkeys(id for stretch in stretches for id in stretch["run_ids"])}
    row_of: dict[Holding, int] = {}
    number_of: dict[BidKey, int] = {}
    rows, bids = {}, {}
    for id, run in runs.items():
        rows[id] = np.array([row_of.setdefault(holder, len(row_of)) for holder in run.holders], dtype=int)
        bids[id] = np.array([number_of.setdefault(holder.bid, len(number_of)) for holder in run.holders], dtype=int)
    power = np.zeros((2, len(row_of), horizon.periods))
    for stretch in stretches:
        is_open = np.ones(len(number_of), dtype=bool)
        for id in stretch["run_ids"]:
            counts = is_open[bids[id]]
            power[:, rows[id][counts]] += runs[id].power[:, counts] @ time_shares(runs[id].horizon, horizon, stretch)
            is_open[bids[id]] = False
    return Holdings(horizon, list(row_of), power).only(np.flatnonzero(power.any(axis=(0, 2))))


def time_shares(earlier: Horizon, later: Horizon, stretch: Stretch) -> Floats:
    """The share of each later period (a column) that lies both in each earlier one (a row) and in the stretch."""

    def minutes_to(moment: datetime) -> float:
        return (moment - later.start).total_seconds() / 60

    start, end = (minutes_to(datetime.fromisoformat(edge)) for edge in (stretch["start"], stretch["end"]))
    edges = minutes_to(earlier.start) + earlier.period_minutes * np.arange(earlier.periods + 1)[:, None]
    later_edges = (later.period_minutes * np.arange(later.periods + 1)).clip(start, end)
    overlap = np.minimum(edges[1:], later_edges[1:]) - np.maximum(edges[:-1], later_edges[:-1])
    return overlap.clip(min=0) / later.period_minutes


@dataclass(frozen=True)
class Supply:
    """The DSO's own positions."""

    horizon: Horizon
    loads: dict[Point, Floats]
    """At the voltages of the result."""
    substation: Floats

    @classmethod
    def of(cls, case: Case, result: Result, load_count: int) -> Self:
        """The market's own loads are the case's first. Any others are held positions, which are paid for already."""
        timeline, points = Timeline(case.horizon, case.profiles), by_point(result)
        row_of = {point: row for row, point in enumerate(points)}
        voltage = np.array([each.v_pu for each in points.values()])
        totals = np.zeros((2, *voltage.shape))
        shares = _load_shares(case, load_count)
        while some := list(islice(shares, _LOADS_AT_ONCE)):
            rows = [row_of[point] for _, point, _ in some]
            terms = [(load.impedance_share, load.current_share, share) for load, _, share in some]
            z, i, share = np.array(terms).T[:, :, None]
            factor = share * (1 - z - i + i * voltage[rows] + z * voltage[rows] ** 2)
            np.add.at(totals[0], rows, factor * timeline.table([load.kw for load, *_ in some]))
            np.add.at(totals[1], rows, factor * timeline.table([load.kvar for load, *_ in some]))
        loads = {point: totals[:, row] for point, row in row_of.items() if totals[:, row].any()}
        return cls(case.horizon, loads, np.array([result.substation.kw, result.substation.kvar]))

    def less(self, earlier: "Supply", stretch: Stretch) -> "Supply":
        shares = time_shares(earlier.horizon, self.horizon, stretch)
        changed = {point: self.loads.get(point, 0) - power @ shares for point, power in earlier.loads.items()}
        return Supply(self.horizon, self.loads | changed, self.substation - earlier.substation @ shares)


def _load_shares(case: Case, load_count: int) -> Iterator[tuple[Load, Point, float]]:
    """Each share of a load sees the voltage of its own connection."""
    own = {bus.id: bus.own_connections for bus in case.network.buses} if case.network.has_phases else {}
    for load in case.loads[:load_count]:
        connections = own[load.bus] if own and load.point.connection is None else [load.point.connection]
        yield from ((load, Point(load.bus, connection), 1 / len(connections)) for connection in connections)
