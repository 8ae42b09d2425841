"""A battery's proximal response, as a chain whose state is the stored energy.

With y the worth of a stored kWh, the battery sets the inverter's `marginal` to η_c·y when it charges and to
y/η_d + wear when it discharges. Where y is so far below zero that losing energy pays, it takes turns at both.
The inverter's circle makes `marginal` a curve, which is followed by lines that are redrawn near the answer.
"""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.batch import Batch, Freedom, Schedule
from dlmp.bids.chain import AMOUNT, WORTH, Chain, amount_at, new_chain, solve_chain
from dlmp.bids.inverter import marginal, power_at, reactive_at
from dlmp.compiled import Record, Records, clip, kernel, part, record

STORE = record(
    "capacity_kwh min_kwh initial_kwh final_kwh charge_kw discharge_kw charge_efficiency discharge_efficiency "
    "wear_cost kva"
)
DRAFT = record("last_p centre spread drawn_marginal", "knots")
"""One period's lines: they have knots at the limits, at zero, and at `centre` ± `spread`."""

MOST_REDRAWINGS = 30
NEAR_ENOUGH = 1e-10
"""The share of its range by which p may be moved from the lines onto the curve, with no change in stored energy."""
OFF_THE_POLE = 1e-9
"""At p = kva the circle is vertical, and `marginal` has no value to draw a line to."""
TURN_RAMP = 1e-5
"""The span of worth over which taking turns sets in. A jump would leave the share of each turn undecided."""


class Lines(NamedTuple):
    drafts: Records
    knots: Floats
    """For each period, p against `marginal`."""


class BatteryBatch(Batch):
    def __init__(self, stores: Records, reactive_kva: Floats, periods: int, hours: float) -> None:
        super().__init__(len(stores), periods, hours)
        self._stores, self._reactive_kva = stores, reactive_kva
        self._chain = new_chain(periods)
        self._lines = Lines(np.zeros(periods, DRAFT), np.empty((periods, 6, 2)))

    def freedom(self) -> Freedom:
        charge, discharge = (
            np.minimum(self._stores[name], self._stores["kva"]) for name in ("charge_kw", "discharge_kw")
        )
        return Freedom(np.maximum(charge, discharge)[:, None], self._reactive_kva[:, None], is_inverter=True)

    def respond(self, slots: Records, slack: float = 0.0) -> None:
        _respond(self._stores, slots, self.hours, slack, self._chain, self._lines)

    def cost(self, schedule: Schedule) -> Floats:
        return self.total(self._stores["wear_cost"][:, None] * self.states(schedule)["discharge_kw"])

    def states(self, schedule: Schedule) -> dict[str, Floats]:
        stores = self._stores[:, None]
        charge, discharge = np.maximum(schedule.kw, 0), np.maximum(-schedule.kw, 0)
        gain = np.diff(schedule.state, axis=1, prepend=stores["initial_kwh"]) / self.hours
        lost = stores["charge_efficiency"] * charge - discharge / stores["discharge_efficiency"] - gain
        lost_per_kw = 1 / stores["discharge_efficiency"] - stores["charge_efficiency"]
        takes_turns = (lost > 1e-7 * stores["charge_kw"]) & (lost_per_kw > 1e-6)
        both = np.divide(lost, lost_per_kw, out=np.zeros_like(lost), where=takes_turns)
        stored = np.clip(schedule.state, stores["min_kwh"], stores["capacity_kwh"])
        return {"stored_kwh": stored, "charge_kw": charge + both, "discharge_kw": discharge + both}


@kernel
def _respond(stores: Records, slots: Records, hours: float, slack: float, chain: Chain, lines: Lines) -> None:
    """The chain counts energy in kW for one period."""
    for i in range(slots.shape[0]):
        store, row = stores[i], slots[i]
        most = store.kva * (1 - OFF_THE_POLE) if row[0].slope_qq > 0 else store.kva
        low, high = -min(store.discharge_kw, most), min(store.charge_kw, most)
        if low == high:
            for slot in row:
                slot.q, slot.state = reactive_at(slot, store.kva, 0.0), store.initial_kwh
            continue
        for t in range(len(row)):
            link, draft = chain.links[t], lines.drafts[t]
            link.low, link.high, link.state = store.min_kwh / hours, store.capacity_kwh / hours, row[t].state / hours
            draft.last_p, draft.centre, draft.spread = row[t].p, row[t].p, 0.01 * (high - low)
            _draw(store, row[t], low, high, draft, lines.knots[t])
            link.knots = _supply(store, lines.knots[t], draft.knots, chain.controls[t])
        chain.links[-1].low = clip(store.final_kwh, store.min_kwh, store.capacity_kwh) / hours
        _solve(store, row, low, high, store.initial_kwh / hours, slack, chain, lines)
        for t in range(len(row)):
            _settle(store, row[t], lines.drafts[t])
            row[t].state = chain.links[t].state * hours


@part
def _solve(
    store: Record, row: Records, low: float, high: float, initial: float, slack: float, chain: Chain, lines: Lines
) -> None:
    fence = 0.15 * (high - low)
    for _ in range(MOST_REDRAWINGS):
        solve_chain(chain, initial, 1.0, np.inf, fence)
        error = shift = move = 0.0
        for t in range(len(row)):
            slot, draft = row[t], lines.drafts[t]
            slot.p, draft.drawn_marginal = _read(store, lines.knots[t], draft.knots, chain.links[t].worth)
            draft.centre, draft.spread = slot.p, 0.0
            if slot.slope_qq > 0 and low < slot.p < high and slot.p != 0:
                draft.centre = clip(power_at(slot, store.kva, draft.drawn_marginal)[0], low, high)
                draft.spread = abs(draft.centre - slot.p)
            if draft.spread <= NEAR_ENOUGH * (high - low):
                slot.p, draft.spread = draft.centre, 0.0
            else:
                shift = max(shift, slot.slope_pp * abs(marginal(slot, store.kva, slot.p) - draft.drawn_marginal))
            error, move = max(error, draft.spread), max(move, abs(slot.p - draft.last_p))
        if shift <= slack * move:
            return
        for t in range(len(row)):
            draft = lines.drafts[t]
            if draft.spread > 0:
                draft.spread = error  # Energy that one period has wrong may have to move to any other.
                _draw(store, row[t], low, high, draft, lines.knots[t])
                chain.links[t].knots = _supply(store, lines.knots[t], draft.knots, chain.controls[t])
        fence = min(fence, 10 * error + 1e-4 * (high - low))


@part
def _draw(store: Record, slot: Record, low: float, high: float, draft: Record, knots: Floats) -> None:
    """Draws p against `marginal` through exact points."""
    centre, spread = draft.centre, draft.spread
    is_curved = slot.slope_qq > 0 and centre != 0 and (low < centre < high or abs(centre) > 0.99 * store.kva)
    count, p = 0, low
    while True:
        knots[count, AMOUNT] = p
        knots[count, WORTH] = max(marginal(slot, store.kva, p), knots[count - 1, WORTH] if count else -np.inf)
        count += 1
        if p >= high:
            break
        following = 0.0 if p < 0 else high
        if is_curved:
            for near in (centre - spread, centre, centre + spread):
                following = near if p < near < following else following
        p = following
    draft.knots = count


@part
def _turns(store: Record) -> tuple[float, float, float]:
    """The kWh lost per kWh of taking turns, discharging's share of them, and the worth below which they pay."""
    loss = 1 / store.discharge_efficiency - store.charge_efficiency
    share = store.discharge_kw / (store.charge_kw + store.discharge_kw)
    return loss, share, -store.wear_cost / loss if loss > 1e-6 and 0 < share < 1 else -np.inf


@part
def _gain(store: Record, p: float, takes_turns: bool) -> float:
    """The rise in stored energy at a net power p."""
    if takes_turns:
        loss, share, _ = _turns(store)
        return store.charge_efficiency * p - loss * share * (store.charge_kw - p)
    return p * store.charge_efficiency if p > 0 else p / store.discharge_efficiency


@part
def _supply(store: Record, knots: Floats, count: int, out: Floats) -> int:
    """Turns p against `marginal` into the rise in stored energy against its worth."""
    loss, share, turn_worth = _turns(store)
    efficiency, wear = store.charge_efficiency, store.wear_cost
    turn_marginal = turn_worth * efficiency
    k = size = 0
    while k < count and knots[k, WORTH] < turn_marginal:
        out[size, WORTH] = (knots[k, WORTH] - share * wear) / (efficiency + share * loss) - TURN_RAMP
        out[size, AMOUNT] = _gain(store, knots[k, AMOUNT], True)
        k, size = k + 1, size + 1
    if turn_worth > -np.inf:
        p = amount_at(knots, count, turn_marginal)
        out[size, WORTH], out[size, AMOUNT] = turn_worth - TURN_RAMP, _gain(store, p, True)
        out[size + 1, WORTH], out[size + 1, AMOUNT] = turn_worth, _gain(store, p, False)
        size += 2
    for rest in range(k, count):
        p, at = knots[rest, AMOUNT], knots[rest, WORTH]
        if p <= 0:
            out[size, WORTH], out[size, AMOUNT] = (at - wear) * store.discharge_efficiency, _gain(store, p, False)
            size += 1
        if p >= 0:
            out[size, WORTH], out[size, AMOUNT] = at / efficiency, _gain(store, p, False)
            size += 1
    return size


@part
def _read(store: Record, knots: Floats, count: int, worth: float) -> tuple[float, float]:
    """The net power at a given worth, and the `marginal` that the lines have there."""
    loss, share, turn_worth = _turns(store)
    if worth < turn_worth:
        worth = min(worth + TURN_RAMP, turn_worth)
        at = worth * (store.charge_efficiency + share * loss) + share * store.wear_cost
        return amount_at(knots, count, at), at
    at = worth * store.charge_efficiency
    p = amount_at(knots, count, at)
    if p > 0:
        return p, at
    at = worth / store.discharge_efficiency + store.wear_cost
    return min(amount_at(knots, count, at), 0.0), at


@part
def _settle(store: Record, slot: Record, draft: Record) -> None:
    """Picks q, and moves the target by what the lines were off, so that the answer solves it exactly."""
    slot.q = reactive_at(slot, store.kva, slot.p)
    if draft.spread > 0:
        off = marginal(slot, store.kva, slot.p) - draft.drawn_marginal
        slot.target_p += slot.slope_pp * off
        slot.target_q += slot.slope_pq * off
