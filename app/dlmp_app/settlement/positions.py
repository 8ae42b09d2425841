"""What each party takes in each period of a result: the quantities that are settled."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats
from dlmp.horizon import Horizon, Timeline
from dlmp.schema.case import Case
from dlmp.schema.result import AgentResult, BidResult, Result
from dlmp_app.accounts.access import unqualified

_LOADS_AT_ONCE = 5000


class Holding(NamedTuple):
    """One account's bid, or its live agent's total at one bus."""

    account: str
    bid_id: str
    bus: str
    is_agent: bool


def holdings(case: Case, result: Result) -> Iterator[tuple[Holding, BidResult | AgentResult]]:
    for bid, schedule in zip(case.bids, result.bids, strict=True):
        yield Holding(*unqualified(bid.id), bid.bus, False), schedule
    for total in result.agents:
        yield Holding(total.agent, f"agent:{total.bus}", total.bus, True), total


@dataclass(frozen=True)
class Positions:
    """Each array's first axis is kW and kvar, and its last is the period."""

    horizon: Horizon
    holders: list[Holding]
    held: Floats
    loads: Floats
    """By bus, at the voltages of the result."""
    substation: Floats

    @classmethod
    def of(cls, case: Case, result: Result) -> "Positions":
        listed = list(holdings(case, result))
        held = np.array([[schedule.kw for _, schedule in listed], [schedule.kvar for _, schedule in listed]])
        held = held.reshape(2, len(listed), case.horizon.periods)
        substation = np.array([result.substation.kw, result.substation.kvar])
        return cls(case.horizon, [holder for holder, _ in listed], held, _loads_by_bus(case, result), substation)

    def less(self, earlier: "Positions") -> "Positions":
        """The differences from an earlier market. Whoever was only in that one now gives its position back."""
        shares = _time_shares(earlier.horizon, self.horizon)
        before = earlier.held @ shares
        row_of = {holder: row for row, holder in enumerate(self.holders)}
        matters = before.any(axis=(0, 2))
        rows = [row_of.setdefault(earlier.holders[index], len(row_of)) for index in np.flatnonzero(matters)]
        held = np.zeros((2, len(row_of), self.horizon.periods))
        held[:, : len(self.holders)] = self.held
        held[:, rows] -= before[:, matters]
        loads, substation = self.loads - earlier.loads @ shares, self.substation - earlier.substation @ shares
        return Positions(self.horizon, list(row_of), held, loads, substation)


def _time_shares(earlier: Horizon, later: Horizon) -> Floats:
    """The share of each later period (a column) that lies in each earlier one (a row)."""
    offset = (later.start - earlier.start).total_seconds() / 60
    edges = earlier.period_minutes * np.arange(earlier.periods + 1)[:, None]
    later_edges = offset + later.period_minutes * np.arange(later.periods + 1)
    overlap = np.minimum(edges[1:], later_edges[1:]) - np.maximum(edges[:-1], later_edges[:-1])
    return overlap.clip(min=0) / later.period_minutes


def _loads_by_bus(case: Case, result: Result) -> Floats:
    timeline = Timeline(case.horizon, case.profiles)
    position = {bus.id: index for index, bus in enumerate(result.buses)}
    voltage = np.array([bus.v_pu for bus in result.buses])
    totals = np.zeros((2, *voltage.shape))
    for start in range(0, len(case.loads), _LOADS_AT_ONCE):
        loads = case.loads[start : start + _LOADS_AT_ONCE]
        buses = [position[load.bus] for load in loads]
        z, i = np.array([(load.impedance_share, load.current_share) for load in loads]).T[:, :, None]
        factor = 1 - z - i + i * voltage[buses] + z * voltage[buses] ** 2
        np.add.at(totals[0], buses, factor * timeline.table([load.kw for load in loads]))
        np.add.at(totals[1], buses, factor * timeline.table([load.kvar for load in loads]))
    return totals
