"""A battery's proximal response, as a dynamic program whose state is the stored energy.

With y the costate, the value of a stored kWh, the battery sets the inverter's `marginal` to η_c·y when it charges and
to y/η_d + wear when it discharges. Where y is so far below zero that losing energy pays, it takes turns at both.
The inverter's circle makes `marginal` a curve, which is approximated by chords that are refined near the answer.
"""

from typing import NamedTuple

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.batch import Batch, Freedom, Schedule
from dlmp.bids.dynamic_program import AMOUNT, PRICE, Program, amount_at, new_program, solve_program
from dlmp.bids.inverter import marginal, power_at, reactive_at
from dlmp.compiled import Record, Records, clip, kernel, part, record

STORE = record(
    "capacity_kwh min_kwh initial_kwh final_kwh charge_kw discharge_kw charge_efficiency discharge_efficiency "
    "wear_cost kva"
)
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


class BatteryBatch(Batch):
    def __init__(self, stores: Records, reactive_kva: Floats, periods: int, hours: float) -> None:
        super().__init__(len(stores), periods, hours)
        self._stores, self._reactive_kva = stores, reactive_kva
        self._program = new_program(periods)
        self._chords = Chords(np.zeros(periods, MESH), np.empty((periods, MOST_KNOTS, 2)))

    def freedom(self) -> Freedom:
        charge, discharge = (
            np.minimum(self._stores[name], self._stores["kva"]) for name in ("charge_kw", "discharge_kw")
        )
        return Freedom(np.maximum(charge, discharge)[:, None], self._reactive_kva[:, None], is_inverter=True)

    def respond(self, slots: Records, slack: float = 0.0) -> None:
        _respond(self._stores, slots, self.hours, slack, self._program, self._chords)

    def cost(self, schedule: Schedule) -> Floats:
        return self.total(self._stores["wear_cost"][:, None] * self.states(schedule)["discharge_kw"])

    def states(self, schedule: Schedule) -> dict[str, Floats]:
        stores = self._stores[:, None]
        charge, discharge = np.maximum(schedule.kw, 0), np.maximum(-schedule.kw, 0)
        gain = np.diff(schedule.state, axis=1, prepend=stores["initial_kwh"]) / self.hours
        lost = stores["charge_efficiency"] * charge - discharge / stores["discharge_efficiency"] - gain
        lost_per_kw = 1 / stores["discharge_efficiency"] - stores["charge_efficiency"]
        takes_turns = (lost > ENERGY_ROUNDING * stores["charge_kw"]) & (lost_per_kw > LEAST_LOSS)
        both = np.divide(lost, lost_per_kw, out=np.zeros_like(lost), where=takes_turns)
        stored = np.clip(schedule.state, stores["min_kwh"], stores["capacity_kwh"])
        return {"stored_kwh": stored, "charge_kw": charge + both, "discharge_kw": discharge + both}


@kernel
def _respond(stores: Records, slots: Records, hours: float, slack: float, program: Program, chords: Chords) -> None:
    """The program counts energy in kW for one period."""
    for i in range(slots.shape[0]):
        store, row = stores[i], slots[i]
        most = store.kva * (1 - INSIDE_CIRCLE) if row[0].slope_qq > 0 else store.kva
        low, high = -min(store.discharge_kw, most), min(store.charge_kw, most)
        if low == high:
            for slot in row:
                slot.q, slot.state = reactive_at(slot, store.kva, 0.0), store.initial_kwh
            continue
        for t in range(len(row)):
            stage, mesh = program.stages[t], chords.meshes[t]
            stage.low, stage.high, stage.state = store.min_kwh / hours, store.capacity_kwh / hours, row[t].state / hours
            mesh.last_p, mesh.centre, mesh.spread = row[t].p, row[t].p, FIRST_SPREAD * (high - low)
            _fit_chords(store, row[t], low, high, mesh, chords.knots[t])
            stage.knots = _supply(store, chords.knots[t], mesh.knots, program.controls[t])
        program.stages[-1].low = clip(store.final_kwh, store.min_kwh, store.capacity_kwh) / hours
        _solve(store, row, low, high, store.initial_kwh / hours, slack, program, chords)
        for t in range(len(row)):
            _finish(store, row[t], chords.meshes[t])
            row[t].state = program.stages[t].state * hours


@part
def _solve(
    store: Record, row: Records, low: float, high: float, initial: float, slack: float, program: Program, chords: Chords
) -> None:
    radius = FIRST_RADIUS * (high - low)
    for _ in range(MOST_REFINEMENTS):
        solve_program(program, initial, 1.0, np.inf, radius)
        error = shift = move = 0.0
        for t in range(len(row)):
            slot, mesh = row[t], chords.meshes[t]
            slot.p, mesh.chord_marginal = _read(store, chords.knots[t], mesh.knots, program.stages[t].costate)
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
            mesh = chords.meshes[t]
            if mesh.spread > 0:
                mesh.spread = error  # Energy that one period has wrong may have to move to any other.
                _fit_chords(store, row[t], low, high, mesh, chords.knots[t])
                program.stages[t].knots = _supply(store, chords.knots[t], mesh.knots, program.controls[t])
        radius = min(radius, RADIUS_PER_ERROR * error + LEAST_RADIUS * (high - low))


@part
def _fit_chords(store: Record, slot: Record, low: float, high: float, mesh: Record, knots: Floats) -> None:
    """Chords of p against `marginal` through exact points."""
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
def _turns(store: Record) -> tuple[float, float, float]:
    """The kWh lost per kWh of taking turns, discharging's share of them, and the costate below which they pay."""
    loss = 1 / store.discharge_efficiency - store.charge_efficiency
    share = store.discharge_kw / (store.charge_kw + store.discharge_kw)
    return loss, share, -store.wear_cost / loss if loss > LEAST_LOSS and 0 < share < 1 else -np.inf


@part
def _gain(store: Record, p: float, takes_turns: bool) -> float:
    """The rise in stored energy at a net power p."""
    if takes_turns:
        loss, share, _ = _turns(store)
        return store.charge_efficiency * p - loss * share * (store.charge_kw - p)
    return p * store.charge_efficiency if p > 0 else p / store.discharge_efficiency


@part
def _supply(store: Record, knots: Floats, count: int, out: Floats) -> int:
    """Turns p against `marginal` into the rise in stored energy against its costate."""
    loss, share, turn_costate = _turns(store)
    efficiency, wear = store.charge_efficiency, store.wear_cost
    turn_marginal = turn_costate * efficiency
    k = size = 0
    while k < count and knots[k, PRICE] < turn_marginal:
        out[size, PRICE] = (knots[k, PRICE] - share * wear) / (efficiency + share * loss) - TURN_RAMP
        out[size, AMOUNT] = _gain(store, knots[k, AMOUNT], True)
        k, size = k + 1, size + 1
    if turn_costate > -np.inf:
        p = amount_at(knots, count, turn_marginal)
        out[size, PRICE], out[size, AMOUNT] = turn_costate - TURN_RAMP, _gain(store, p, True)
        out[size + 1, PRICE], out[size + 1, AMOUNT] = turn_costate, _gain(store, p, False)
        size += 2
    for rest in range(k, count):
        p, at = knots[rest, AMOUNT], knots[rest, PRICE]
        if p <= 0:
            out[size, PRICE], out[size, AMOUNT] = (at - wear) * store.discharge_efficiency, _gain(store, p, False)
            size += 1
        if p >= 0:
            out[size, PRICE], out[size, AMOUNT] = at / efficiency, _gain(store, p, False)
            size += 1
    return size


@part
def _read(store: Record, knots: Floats, count: int, costate: float) -> tuple[float, float]:
    """The net power at a given costate, and the `marginal` that the chords have there."""
    loss, share, turn_costate = _turns(store)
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
