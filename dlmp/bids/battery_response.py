"""A battery's proximal response, as a dynamic program whose state is the stored energy.

With y the costate, the value of a stored kWh, the battery sets the inverter's `marginal` to η_c·y when it charges and
to y/η_d + wear when it discharges. Where y is so far below zero that losing energy pays, it takes turns at both.
The inverter's circle makes `marginal` a curve, which is approximated by chords that are refined near the answer.
"""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.bids.active_set import solve_from_guess
from dlmp.bids.batch import AT_LIMIT, Batch, Freedom, Schedule
from dlmp.bids.dynamic_program import AMOUNT, PRICE, Program, amount_at, new_program
from dlmp.bids.inverter import fall_at, marginal, power_at, reactive_at
from dlmp.bids.store import Stores
from dlmp.compiled import Record, Records, clip, kernel, part, record

STORE = record(
    "capacity initial decay charge_efficiency discharge_efficiency wear_cost shortfall_cost kva width loss turn_costate"
)
"""One battery, with energy in kW for one period. `width` is its widest range of p, `loss` the kWh lost per kWh of
taking turns, and `turn_costate` the costate below which that pays."""
SPAN = record("floor use low high turn_share turn_loss")
"""One battery in one period: its range of p, discharging's share of its turns, and what they lose at p = 0."""
MESH = record("last_p centre spread chord_marginal", "knots")
MOST_KNOTS = 6
"""One period's chords have knots at both limits, at zero, and at `centre` and `spread` to each side of it."""

MOST_REFINEMENTS = 30
"""Only a guard: each refinement cuts the error many times over."""
FIRST_SPREAD = 0.01
"""As a share of the range of p: the chords start this far on each side of the last answer, which is usually near."""
FIRST_RADIUS = 0.15
"""Of the trust region, likewise. It changes only the time taken: a wider one keeps more knots, a narrower one binds."""
RADIUS_PER_ERROR, LEAST_RADIUS = 10, 1e-4
"""After a refinement the stored energy moves by the errors of a few periods, and never by less than rounding."""
NEAR_ENOUGH = 1e-10
"""The share of its range by which p may be moved from the chords onto the curve, with no change in stored energy."""
INSIDE_CIRCLE = 1e-9
"""At p = kva the circle is vertical, and `marginal` has no value for a chord to end at."""
LEAST_SHORTFALL = 1e-7
"""As a share of the capacity, what IPOPT's tolerance may leave. Less is reported as none."""
TURN_RAMP = 1e-5
"""The span of costate over which taking turns sets in. A jump would leave the share of each turn undecided."""
LEAST_LOSS = 1e-6
"""A round trip that loses a smaller share is lossless, and taking turns then does nothing."""
ENERGY_ROUNDING = 1e-7
"""As a share of `charge_kw`: less energy than this that goes missing is rounding, and no sign of taking turns."""
NEAR_FULL = 0.99
"""Beyond this share of `kva` the circle is steep, so chords are refined there even where p is at its own limit."""


class Chords(NamedTuple):
    meshes: Records
    knots: Floats
    """For each period, p against `marginal`."""


class Batteries(NamedTuple):
    stores: Records
    spans: Records


class BatteryBatch(Batch):
    def __init__(self, stores: Stores, wear_cost: Floats, shortfall_cost: Floats, kvar: Floats, hours: float) -> None:
        """A `shortfall_cost` is infinite where the floor is hard. `kvar` is each inverter's radius, or 0."""
        super().__init__(len(kvar), stores.floor_kwh.shape[1], hours)
        self._stores, self._kvar = stores, kvar[:, None]
        self._batteries = Batteries(np.empty(len(kvar), STORE), np.empty(self.shape, SPAN))
        own, spans = self._batteries.stores[:, None], self._batteries.spans
        for name in ("decay", "charge_efficiency", "discharge_efficiency", "kva"):
            own[name] = getattr(stores, name)
        own["capacity"], own["initial"] = stores.capacity_kwh / hours, stores.initial_kwh / hours
        own["wear_cost"], own["shortfall_cost"] = wear_cost[:, None], shortfall_cost[:, None]
        loss = 1 / stores.discharge_efficiency - stores.charge_efficiency
        own["loss"], own["turn_costate"] = loss, -own["wear_cost"] / np.maximum(loss, LEAST_LOSS)
        most = np.where(self._kvar > 0, stores.kva * (1 - INSIDE_CIRCLE), stores.kva)
        spans["low"], spans["high"] = -np.minimum(stores.discharge_kw, most), np.minimum(stores.charge_kw, most)
        own["width"] = (spans["high"] - spans["low"]).max(axis=1, keepdims=True)
        spans["floor"], spans["use"] = stores.floor_kwh / hours, stores.use_kw
        can_turn = (stores.charge_kw > 0) & (loss > LEAST_LOSS)
        both = stores.charge_kw + stores.discharge_kw
        spans["turn_share"] = np.divide(stores.discharge_kw, both, out=np.zeros(self.shape), where=can_turn)
        spans["turn_loss"] = loss * spans["turn_share"] * stores.charge_kw
        self._program = new_program(self.shape[1])
        self._chords = Chords(np.zeros(self.shape[1], MESH), np.empty((self.shape[1], MOST_KNOTS, 2)))

    def freedom(self) -> Freedom:
        most = np.maximum(self._stores.charge_kw, self._stores.discharge_kw)
        return Freedom(np.minimum(most, self._stores.kva), self._kvar * (most > 0), is_inverter=True, is_coupled=True)

    def respond_where(self, is_asked: Bools, slots: Records, slack: float) -> None:
        _respond(self._batteries, is_asked, slots, self.hours, slack, self._program, self._chords)

    def linearise(self, is_asked: Bools, slots: Records, tangents: Records) -> None:
        _linearise(self._batteries, is_asked, slots, self.hours, tangents)

    def cost(self, schedule: Schedule) -> Floats:
        own, lack = self._batteries.stores, np.maximum(self._stores.floor_kwh - schedule.state, 0).sum(axis=1)
        wear = self.total(own["wear_cost"][:, None] * self.states(schedule)["discharge_kw"])
        return wear + np.nan_to_num(own["shortfall_cost"], posinf=0) / 1000 * lack

    def states(self, schedule: Schedule) -> dict[str, Floats]:
        stores, own = self._stores, self._batteries.stores[:, None]
        charge, discharge = np.maximum(schedule.kw, 0), np.maximum(-schedule.kw, 0)
        before = np.hstack([stores.initial_kwh, schedule.state[:, :-1]])
        lost = (stores.decay * before + stores.gain_kwh(schedule.kw, self.hours) - schedule.state) / self.hours
        takes_turns = (lost > ENERGY_ROUNDING * stores.charge_kw) & (self._batteries.spans["turn_share"] > 0)
        both = np.divide(lost, own["loss"], out=np.zeros_like(lost), where=takes_turns)
        stored = np.clip(schedule.state, stores.floor_kwh * np.isinf(own["shortfall_cost"]), stores.capacity_kwh)
        lack = (stores.floor_kwh - stored).max(axis=1)
        return {
            "stored_kwh": stored,
            "charge_kw": charge + both,
            "discharge_kw": discharge + both,
            "shortfall_kwh": np.where(lack > LEAST_SHORTFALL * stores.capacity_kwh[:, 0], lack, 0.0),
        }


@kernel
def _respond(
    batteries: Batteries, is_asked: Bools, slots: Records, hours: float, slack: float, program: Program, chords: Chords
) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        store, spans, row = batteries.stores[i], batteries.spans[i], slots[i]
        for t in range(len(row)):
            stage, mesh, span = program.stages[t], chords.meshes[t], spans[t]
            stage.floor, stage.ceiling = span.floor if store.shortfall_cost == np.inf else 0.0, store.capacity
            stage.low, stage.high, stage.drift, stage.state = span.floor, np.inf, -span.use, row[t].state / hours
            mesh.last_p, mesh.centre, mesh.spread = row[t].p, row[t].p, FIRST_SPREAD * (span.high - span.low)
            _fit_chords(store, row[t], span.low, span.high, mesh, chords.knots[t])
            stage.knots = _supply(store, span, chords.knots[t], mesh.knots, program.controls[t])
        _solve(store, spans, row, slack, program, chords)
        for t in range(len(row)):
            _finish(store, row[t], chords.meshes[t])
            row[t].state = program.stages[t].state * hours


@part
def _solve(store: Record, spans: Records, row: Records, slack: float, program: Program, chords: Chords) -> None:
    radius = FIRST_RADIUS * store.width if store.width > 0 else np.inf
    for _ in range(MOST_REFINEMENTS):
        solve_from_guess(program, store.initial, store.decay, store.shortfall_cost, radius)
        error = shift = move = 0.0
        for t in range(len(row)):
            slot, mesh, low, high = row[t], chords.meshes[t], spans[t].low, spans[t].high
            slot.p, mesh.chord_marginal = _read(store, spans[t], chords.knots[t], mesh.knots, program.stages[t].costate)
            mesh.centre, mesh.spread = slot.p, 0.0
            if slot.slope_qq > 0 and low < slot.p < high and slot.p != 0:
                mesh.centre = clip(power_at(slot, store.kva, mesh.chord_marginal)[0], low, high)
                mesh.spread = abs(mesh.centre - slot.p)
            if mesh.spread <= NEAR_ENOUGH * (high - low):
                slot.p, mesh.spread = mesh.centre, 0.0
            else:
                shift = max(shift, slot.slope_pp * abs(marginal(slot, store.kva, slot.p) - mesh.chord_marginal))
            error, move = max(error, mesh.spread), max(move, abs(slot.p - mesh.last_p))
        if shift <= slack * move:
            return
        for t in range(len(row)):
            mesh, span = chords.meshes[t], spans[t]
            if mesh.spread > 0:
                mesh.spread = error  # Energy that one period has wrong may have to move to any other.
                _fit_chords(store, row[t], span.low, span.high, mesh, chords.knots[t])
                program.stages[t].knots = _supply(store, span, chords.knots[t], mesh.knots, program.controls[t])
        radius = min(radius, RADIUS_PER_ERROR * error + LEAST_RADIUS * store.width)


@part
def _fit_chords(store: Record, slot: Record, low: float, high: float, mesh: Record, knots: Floats) -> None:
    """Chords of p against `marginal` through exact points."""
    if low == high:
        knots[0, PRICE], knots[0, AMOUNT], mesh.knots = 0.0, 0.0, 1
        return
    centre, spread = mesh.centre, mesh.spread
    is_curved = slot.slope_qq > 0 and centre != 0 and (low < centre < high or abs(centre) > NEAR_FULL * store.kva)
    count, p = 0, low
    while True:
        knots[count, AMOUNT] = p
        knots[count, PRICE] = max(marginal(slot, store.kva, p), knots[count - 1, PRICE] if count else -np.inf)
        count += 1
        if p >= high:
            break
        following = 0.0 if p < 0 else high
        if is_curved:
            for near in (centre - spread, centre, centre + spread):
                following = near if p < near < following else following
        p = following
    mesh.knots = count


@part
def _gain(store: Record, span: Record, p: float, takes_turns: bool) -> float:
    """The rise in stored energy at a net power p."""
    if takes_turns:
        return (store.charge_efficiency + span.turn_share * store.loss) * p - span.turn_loss
    return p * store.charge_efficiency if p > 0 else p / store.discharge_efficiency


@part
def _supply(store: Record, span: Record, knots: Floats, count: int, out: Floats) -> int:
    """Turns p against `marginal` into the rise in stored energy against its costate."""
    loss, share, turn_costate = store.loss, span.turn_share, store.turn_costate if span.turn_share > 0 else -np.inf
    efficiency, wear = store.charge_efficiency, store.wear_cost
    turn_marginal = turn_costate * efficiency
    k = size = 0
    while k < count and knots[k, PRICE] < turn_marginal:
        out[size, PRICE] = (knots[k, PRICE] - share * wear) / (efficiency + share * loss) - TURN_RAMP
        out[size, AMOUNT] = _gain(store, span, knots[k, AMOUNT], True)
        k, size = k + 1, size + 1
    if turn_costate > -np.inf:
        p = amount_at(knots, count, turn_marginal)
        out[size, PRICE], out[size, AMOUNT] = turn_costate - TURN_RAMP, _gain(store, span, p, True)
        out[size + 1, PRICE], out[size + 1, AMOUNT] = turn_costate, _gain(store, span, p, False)
        size += 2
    for rest in range(k, count):
        p, at = knots[rest, AMOUNT], knots[rest, PRICE]
        if p <= 0 and span.low < 0:
            out[size, PRICE], out[size, AMOUNT] = (at - wear) * store.discharge_efficiency, _gain(store, span, p, False)
            size += 1
        if p >= 0 and (span.high > 0 or span.low == 0):
            out[size, PRICE], out[size, AMOUNT] = at / efficiency, _gain(store, span, p, False)
            size += 1
    return size


@part
def _read(store: Record, span: Record, knots: Floats, count: int, costate: float) -> tuple[float, float]:
    """The net power at a given costate, and the `marginal` that the chords have there."""
    loss, share, turn_costate = store.loss, span.turn_share, store.turn_costate if span.turn_share > 0 else -np.inf
    if costate < turn_costate:
        costate = min(costate + TURN_RAMP, turn_costate)
        at = costate * (store.charge_efficiency + share * loss) + share * store.wear_cost
        return amount_at(knots, count, at), at
    at = costate * store.charge_efficiency
    p = amount_at(knots, count, at)
    if p > 0:
        return p, at
    at = costate / store.discharge_efficiency + store.wear_cost
    return min(amount_at(knots, count, at), 0.0), at


@part
def _finish(store: Record, slot: Record, mesh: Record) -> None:
    """Picks q, and moves the target by what the chords were off, so that the answer solves it exactly."""
    slot.q = reactive_at(slot, store.kva, slot.p)
    if mesh.spread > 0:
        off = marginal(slot, store.kva, slot.p) - mesh.chord_marginal
        slot.target_p += slot.slope_pp * off
        slot.target_q += slot.slope_pq * off


@kernel
def _linearise(batteries: Batteries, is_asked: Bools, slots: Records, hours: float, tangents: Records) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        store, near = batteries.stores[i], AT_LIMIT * (batteries.stores[i].width + batteries.stores[i].capacity)
        left, end = 0.0, 0  # What is left of a kWh by the next period that is pinned, and that period.
        for t in range(slots.shape[1] - 1, -1, -1):
            slot, span, tangent = slots[i, t], batteries.spans[i, t], tangents[i, t]
            level, before = slot.state / hours, slots[i, t - 1].state / hours if t else store.initial
            tangent.is_pinned = min(level, abs(level - span.floor), store.capacity - level) <= near
            left, end = (1.0, t) if tangent.is_pinned else (left * store.decay, end)
            gain = level - store.decay * before + span.use
            takes_turns = span.turn_share > 0 and gain < _gain(store, span, slot.p, False) - near
            is_free = span.low < slot.p < span.high and (
                slot.p != 0 or takes_turns or store.loss + store.wear_cost == 0
            )
            tangent.fall = fall_at(slot, store.kva) if is_free else 0.0
            if takes_turns:
                tangent.weight = left * (store.charge_efficiency + span.turn_share * store.loss)
            else:
                tangent.weight = left * (store.charge_efficiency if slot.p > 0 else 1 / store.discharge_efficiency)
            if takes_turns and gain > _gain(store, span, slot.p, True) + near:  # More or fewer turns absorb any change.
                left = 0.0
                for later in range(t, end + 1):
                    tangents[i, later].weight = 0.0
