"""The bids' and live agents' side of a result: what they take, what they pay, and whether that is their best."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from dlmp.arrays import Floats, Ints, Pairs
from dlmp.auditing.capabilities import Schedules, capability_faults
from dlmp.auditing.circuit import Circuit
from dlmp.auditing.findings import ROUNDING, Rows, kw_slack
from dlmp.auditing.layout import rows_of
from dlmp.auditing.responses import Bidders
from dlmp.bids.site import whole_sites
from dlmp.errors import Fault, listing
from dlmp.schema.case import Case
from dlmp.schema.result import Result

SLOTS_AT_ONCE = 100_000
"""Bid-periods in one piece of work, which bounds the memory used."""
MOST_FAULTS = 30
"""Each piece names its own worst places, and a large case has hundreds of pieces."""
REGRET_ROUNDING = 10 * ROUNDING
"""As a share of what a bid's range is worth: the method's best response and the audit's are each approximate."""


class Participants:
    """Checks every bid and agent, and adds up what the other checks need."""

    def __init__(self, circuit: Circuit, result: Result, prices: Pairs, leeway: Pairs, price_scale: float) -> None:
        self._circuit, self._prices, self._leeway = circuit, prices.T, leeway.T
        self._price_scale, self._sites = price_scale, {site.id: site for site in circuit.case.sites}
        self.demand_kva = np.zeros(prices.shape, dtype=complex)
        self.cost = self.turnover = self.regret = self.regret_slack = 0.0
        self.faults: list[Fault] = []
        """Schedules that break their bids, and wrong payments."""
        self.regrets: list[Fault] = []
        self.notes: list[str] = []
        for schedules in _pieces(circuit, result):
            self._check_bids(schedules)
        if result.agents:
            self._check_agents(Rows("agents", range(len(result.agents)), result.agents, result.horizon))
        del self.faults[MOST_FAULTS:], self.regrets[MOST_FAULTS:]

    def _check_bids(self, schedules: Schedules) -> None:
        columns = self._circuit.wiring.columns(bid.point for bid in schedules.bids)
        self.faults += capability_faults(schedules, self._sites)
        self._settle(schedules.rows, columns, schedules.kw, schedules.kvar)
        judged = Bidders(schedules, self._sites, self._prices[columns], self._leeway[columns]).judge(self._price_scale)
        self.regrets += judged.faults
        self.cost += judged.cost.sum()
        self.turnover += np.abs(judged.cost).sum()
        self.regret = max(self.regret, float(judged.regret.max()))
        self.regret_slack = max(self.regret_slack, REGRET_ROUNDING * judged.size.max())

    def _check_agents(self, rows: Rows) -> None:
        case, table = self._circuit.case, self._circuit.timeline.table
        self._settle(
            rows,
            self._circuit.wiring.columns(total.point for total in rows.items),
            rows.table("kw"),
            rows.table("kvar"),
        )
        if private := sorted({total.agent for total in rows.items} - {curve.agent for curve in case.curves}):
            self.notes.append(
                f"The case has no bids or curves of {listing(private)}: "
                "their totals are taken as given, and only their payments are checked."
            )
        if not case.curves:
            return
        place_of = {(total.agent, total.point): place for place, total in enumerate(rows.items)}
        places = [place_of[curve.agent, curve.point] for curve in case.curves]
        rows = rows._replace(places=places, items=[rows.items[place] for place in places])
        columns = self._circuit.wiring.columns(curve.point for curve in case.curves)

        def line(field: str) -> Floats:
            return table([getattr(curve, field) for curve in case.curves])

        rise, leeway = self._prices[columns] - line("price") - 1j * line("reactive_price"), self._leeway[columns]
        for field, *names in (("kw", "slope_pp", "slope_pq"), ("kvar", "slope_pq", "slope_qq")):
            by_real, by_reactive = map(line, names)
            taken = line(field) - by_real * rise.real - by_reactive * rise.imag
            slack = np.abs(by_real) * leeway.real + np.abs(by_reactive) * leeway.imag + kw_slack(taken)
            self.regrets += rows.compare(field, taken, slack, "at these prices its curve takes")

    def _settle(self, rows: Rows, columns: Ints, kw: Floats, kvar: Floats) -> None:
        np.add.at(self.demand_kva.T, columns, kw + 1j * kvar)
        prices = self._prices[columns] * self._circuit.timeline.hours / 1000
        bills = np.hstack([prices.real * kw, prices.imag * kvar])
        slack = ROUNDING * (1 + np.abs(bills).sum(axis=1))
        self.faults += rows.compare("payment", bills.sum(axis=1), slack, "its schedule at the prices there comes to")


def _as_cleared(case: Case, result: Result) -> Iterator[Any]:
    """Release 0.1.0 deferred no energy: it took every stay to end with the horizon."""
    end, undeferred = case.horizon.start_of(case.horizon.periods), {b.id for b in result.bids if b.deferred_kwh is None}
    for bid in case.bids:
        if bid.type == "ev" and bid.id in undeferred and bid.depart > end:
            yield bid.model_copy(update={"arrive": min(bid.arrive, end), "depart": end})
        else:
            yield bid


def _pieces(circuit: Circuit, result: Result) -> Iterator[Schedules]:
    """Each has bids of one type, or whole sites."""
    bids, size = list(_as_cleared(circuit.case, result)), max(SLOTS_AT_ONCE // circuit.timeline.periods, 1)
    by_type: dict[str, list[Any]] = defaultdict(list)
    for bid in bids:
        if bid.site is None:
            by_type[bid.type].append(bid)
    pieces = [own[first : first + size] for own in by_type.values() for first in range(0, len(own), size)]
    pieces += [[bids[place] for place in places] for places in whole_sites(bids, size)]
    rows, start = rows_of(result, "bids", [bid.id for own in pieces for bid in own]), 0
    for own in pieces:
        yield Schedules(own, rows.only(slice(start, start := start + len(own))), circuit.timeline)
