"""An electric vehicle."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from dlmp.arrays import Bools, Floats, Ints
from dlmp.bids.base import BidFault, Shortfall, add_power, faults_where, numbers
from dlmp.bids.batch import Batch, Freedom, Schedule
from dlmp.bids.inverter import InverterBid, fall_at, inverter_envelope, marginal, power_at, reactive_at, reactive_kva
from dlmp.bids.quantities import Envelope
from dlmp.bids.sampling import Devices, Mix, Sampler, Usage
from dlmp.bids.store import Stores
from dlmp.compiled import Records, clip, kernel, part, record
from dlmp.fields import Fraction, NonNegative, Time, example, optional
from dlmp.horizon import Timeline

SPARE_STAYS = 5000
"""Drawn besides one for each made-up EV, so that some overlap even the shortest horizon."""
ENERGY_TOLERANCE = 1e-13
"""As a share of an EV's need: the rounding of a sum over the periods."""
LEAST_SHORTFALL = 1e-8
"""As such a share, what IPOPT's tolerance may leave. Less is reported as none."""
MOST_STEPS = 200
"""Enough to halve any bracket down to rounding. The search may also stop at each period's two corners."""
NOTICEABLE = 1e-3
"""As a share of its need, its charger or a price: a smaller difference may only be the run's tolerance."""


class EvStates(Shortfall):
    deferred_kwh: float | None = optional()
    """The part of an EV's `energy_kwh` that is left for after the horizon, in kWh."""


class Ev(InverterBid):
    """Needs `energy_kwh` between `arrive` and `depart`, and pays `shortfall_cost` for what it does not get."""

    model_config = example(
        id="van",
        type="ev",
        bus="2",
        arrive="2026-07-15T00:00:00-07:00",
        depart="2026-07-15T06:30:00-07:00",
        energy_kwh=30,
        max_kw=11,
        kva=11,
    )
    label = "EVs"
    mix = Mix(rank=2, share_of_bids=0.27, share_of_load=0.35)
    states = EvStates
    later_states = ("deferred_kwh",)

    type: Literal["ev"]
    """The bid's type."""
    arrive: Time
    """When it is plugged in."""
    depart: Time
    """When it is unplugged. If that is after the horizon, only a share of `energy_kwh` is due within it."""
    energy_kwh: NonNegative
    """The energy that its battery needs, in kWh."""
    max_kw: NonNegative
    """The most that it draws, in kW."""
    efficiency: Fraction = 1.0
    """The share of what it draws that reaches its battery."""
    shortfall_cost: NonNegative = 1000.0
    """Per MWh that it leaves without."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        leaves_first = np.array([bid.depart < bid.arrive for bid in bids])
        yield from faults_where(
            leaves_first, "depart", "is before `arrive`", "For an overnight stay, use the next day."
        )

    @classmethod
    def batch(cls, bids: Sequence[Self], timeline: Timeline) -> Batch:
        return EvBatch(bids, timeline)

    def formulate(self, block: Any, timeline: Timeline) -> None:
        from pyomo.environ import Constraint, Var

        share, due = plugged_share([self], timeline)[0], float(due_kwh([self], timeline)[0])
        kw = add_power(block, "charging", 0.0, share * min(self.max_kw, self.kva) * (due > 0))
        self._add_inverter(block, kw, share.tolist())
        block.cost = 0.0
        if due > 0:
            block.unmet_share = Var(bounds=(0, None), initialize=0.5)
            met_share = self.efficiency * timeline.hours / due * sum(kw)
            block.energy = Constraint(expr=met_share + block.unmet_share == 1)
            block.cost = self.shortfall_cost / 1000 * due * block.unmet_share

    @classmethod
    def envelope(cls, bids: Sequence[Self], timeline: Timeline) -> Envelope:
        return inverter_envelope(bids, draws_kw=numbers(bids, "max_kw"))

    @classmethod
    def hard_limits(cls, bids: Sequence[Self], timeline: Timeline) -> Stores:
        kw = plugged_share(bids, timeline) * cls.envelope(bids, timeline).max_kw[:, None]
        zero, one = np.zeros_like(kw), np.ones((len(bids), 1))
        return Stores(
            capacity_kwh=due_kwh(bids, timeline)[:, None],
            initial_kwh=0 * one,
            floor_kwh=zero,
            decay=one,
            use_kw=zero,
            charge_kw=kw,
            discharge_kw=zero,
            charge_efficiency=numbers(bids, "efficiency")[:, None],
            discharge_efficiency=one,
            kva=numbers(bids, "kva")[:, None],
        )

    @classmethod
    def must_run_kva(cls, bids: Sequence[Self], timeline: Timeline, price: float) -> Floats:
        efficiency, hours = numbers(bids, "efficiency"), plugged_share(bids, timeline).sum(axis=1) * timeline.hours
        insists = (numbers(bids, "shortfall_cost") * efficiency > price) & (hours > 0)
        kw = np.divide(due_kwh(bids, timeline), efficiency * hours, out=np.zeros(len(bids)), where=insists)
        return np.minimum(kw, cls.envelope(bids, timeline).max_kw)

    @classmethod
    def sample(cls, draw: Sampler) -> Devices:
        horizon = draw.day.horizon
        arrive, depart, share = _stays(draw)
        full_power_hours = np.minimum(draw.between(1, 4.5) * share, 0.7 * (depart - arrive) / 60)
        efficiency, shortfall_cost = draw.between(0.88, 0.95).round(3), draw.price(8, 25)
        times = {at: (horizon.start + timedelta(minutes=at)).isoformat() for at in np.union1d(arrive, depart).tolist()}
        reactive, support = draw.inverters(0.3 * draw.always)
        return Devices(
            lambda kw: {
                "arrive": [times[minute] for minute in arrive.tolist()],
                "depart": [times[minute] for minute in depart.tolist()],
                "energy_kwh": full_power_hours * kw,
                "max_kw": kw,
                "efficiency": efficiency,
                "shortfall_cost": shortfall_cost,
                "kva": 1.05 * kw,
                "reactive": reactive,
            },
            [Usage(full_power_hours / draw.day.length_hours, 0, ~draw.is_peak * draw.always), support],
        )


def _stays(draw: Sampler) -> tuple[Ints, Ints, Floats]:
    """Minutes of arrival and departure within the horizon, and the share of each whole stay that this is."""
    day, random, size = draw.day, draw.random, draw.count + SPARE_STAYS
    at_work = random.random(size) < 0.25
    midnight = 24 * random.integers(-1, int(day.first_hour + day.length_hours) // 24 + 1, size) - day.first_hour
    arrive = 60 * (midnight + np.where(at_work, random.normal(8.5, 1, size), random.normal(18.5, 1.8, size)))
    depart = 60 * (midnight + np.where(at_work, random.normal(17, 1, size), random.normal(31.2, 1, size)))
    length = day.horizon.periods * day.horizon.period_minutes
    first, last = (minutes.clip(0, length).round().astype(int) for minutes in (arrive, depart))
    chosen = random.choice(np.flatnonzero(last - first >= min(60, length)), draw.count)
    return first[chosen], last[chosen], (last - first)[chosen] / (depart - arrive)[chosen]


def plugged_share(bids: Sequence[Ev], timeline: Timeline) -> Floats:
    """The share of each period for which each EV is plugged in."""
    start, length = timeline.horizon.start, timeline.horizon.period_minutes * 60
    arrive = np.array([(bid.arrive - start).total_seconds() for bid in bids])[:, None] / length
    depart = np.array([(bid.depart - start).total_seconds() for bid in bids])[:, None] / length
    period = np.arange(timeline.periods)
    return np.maximum(np.minimum(depart, period + 1) - np.maximum(arrive, period), 0)


def due_kwh(bids: Sequence[Ev], timeline: Timeline) -> Floats:
    """The energy that each needs within the horizon: the horizon's share of what is left of its stay."""
    start, end = timeline.horizon.start, timeline.horizon.start_of(timeline.periods)

    def share(bid: Ev) -> float:
        since = max(bid.arrive, start)
        return 1.0 if bid.depart <= end else 0.0 if since >= end else (end - since) / (bid.depart - since)

    return np.array([bid.energy_kwh * share(bid) for bid in bids])


class Chargers(NamedTuple):
    share: Floats
    max_kw: Floats
    kva: Floats
    need: Floats
    """The sum of kW over the periods that leaves no shortfall."""
    shortfall_value: Floats
    """The value of a kW drawn while it is short, and so the largest multiplier of its energy constraint."""


WINDOW = record("start full")
"""The multiplier at which charging starts in a period, and the multiplier at which it reaches full power."""


class EvBatch(Batch):
    def __init__(self, bids: Sequence[Ev], timeline: Timeline) -> None:
        super().__init__(len(bids), timeline.periods, timeline.hours)
        self._bids, self._efficiency, due = bids, numbers(bids, "efficiency"), due_kwh(bids, timeline)
        self._deferred = numbers(bids, "energy_kwh") - due
        self._chargers = Chargers(
            share=plugged_share(bids, timeline),
            max_kw=np.minimum(numbers(bids, "max_kw"), numbers(bids, "kva")),
            kva=reactive_kva(bids),
            need=due / (self._efficiency * self.hours),
            shortfall_value=numbers(bids, "shortfall_cost") * self._efficiency,
        )
        self._windows = np.empty(timeline.periods, WINDOW)

    def freedom(self) -> Freedom:
        share, max_kw, kva = self._chargers[:3]
        return Freedom(share * max_kw[:, None], share * kva[:, None], is_inverter=True, is_coupled=True)

    def respond_where(self, is_asked: Bools, slots: Records, slack: float) -> None:
        _respond(self._chargers, is_asked, slots, self._windows)

    def linearise(self, is_asked: Bools, slots: Records, tangents: Records) -> None:
        _linearise(self._chargers, is_asked, slots, tangents)

    def cost(self, schedule: Schedule) -> Floats:
        return self._unmet(schedule) * self._chargers.shortfall_value * self.hours / 1000

    def states(self, schedule: Schedule) -> dict[str, Floats]:
        unmet = self._unmet(schedule)
        is_short = unmet > LEAST_SHORTFALL * self._chargers.need
        shortfall = np.where(is_short, unmet * self._efficiency * self.hours, 0.0)
        return {"shortfall_kwh": shortfall, "deferred_kwh": self._deferred}

    def warnings(self, schedule: Schedule, price: Floats) -> dict[int, str]:
        """Where its charger had room, and the price was what kept it from charging."""
        share, max_kw, _, need, value = self._chargers
        has_room = schedule.kw < (1 - NOTICEABLE) * share * max_kw[:, None]
        is_dear = price >= (1 - 10 * NOTICEABLE) * value[:, None]
        is_decided = (self._unmet(schedule) > NOTICEABLE * need) & (has_room & is_dear).any(axis=1)
        return {
            row: f"It goes without energy because prices reach its `shortfall_cost`, which is the default of "
            f"{self._bids[row].shortfall_cost:,g} per MWh in any currency. Set it to what the energy is worth."
            for row in np.flatnonzero(is_decided).tolist()
            if "shortfall_cost" not in self._bids[row].model_fields_set
        }

    def _unmet(self, schedule: Schedule) -> Floats:
        return self._chargers.need - schedule.kw.sum(axis=1)


@kernel
def _linearise(chargers: Chargers, is_asked: Bools, slots: Records, tangents: Records) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        is_full = slots[i, 0].state < chargers.shortfall_value[i]
        for t in range(slots.shape[1]):
            slot, tangent, share = slots[i, t], tangents[i, t], chargers.share[i, t]
            tangent.fall = fall_at(slot, chargers.kva[i] * share) if 0 < slot.p < chargers.max_kw[i] * share else 0.0
            tangent.weight = 1.0 if is_full else 0.0
        tangents[i, -1].is_pinned = is_full


@kernel
def _respond(chargers: Chargers, is_asked: Bools, slots: Records, windows: Records) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        row, share, max_kw, kva = slots[i], chargers.share[i], chargers.max_kw[i], chargers.kva[i]
        for t in range(len(row)):
            slot = row[t]
            slot.p = 0.0
            if slot.slope_pp > 0:
                windows[t].start = marginal(slot, kva * share[t], 0.0)
                windows[t].full = marginal(slot, kva * share[t], max_kw * share[t])
        row[0].state = _find_multiplier(row, windows, share, max_kw, kva, chargers.need[i], chargers.shortfall_value[i])
        for t in range(len(row)):
            row[t].q = reactive_at(row[t], kva * share[t], row[t].p)


@part
def _find_multiplier(
    row: Records, windows: Records, share: Floats, max_kw: float, kva: float, need: float, largest: float
) -> float:
    """The multiplier of the energy constraint at which the EV gets what it needs: Newton, kept within a bracket."""
    multiplier = largest if np.isnan(row[0].state) else row[0].state
    low, high = -np.inf, np.inf
    for _ in range(MOST_STEPS + 2 * len(row)):
        total, slope, corner_below, corner_above = _charge(row, windows, share, max_kw, kva, multiplier)
        if abs(total - need) <= ENERGY_TOLERANCE * need or (total < need and multiplier >= largest):
            break
        low, high = (multiplier, high) if total < need else (low, multiplier)
        corner = corner_above if total < need else corner_below
        guess = multiplier + (need - total) / slope if slope > 0 else corner
        if guess == multiplier:
            break
        if not low < guess < high:
            guess = corner if low < corner < high else (low + high) / 2
        if guess in (low, high) and guess < np.inf:
            break
        multiplier = min(guess, largest)
    return multiplier


@part
def _charge(
    row: Records, windows: Records, share: Floats, max_kw: float, kva: float, multiplier: float
) -> tuple[float, float, float, float]:
    """Charges at a given multiplier. Returns the sum of kW, its slope, and the nearest corners of that curve."""
    total = slope = 0.0
    below, above = -np.inf, np.inf
    for t in range(len(row)):
        slot, window = row[t], windows[t]
        if slot.slope_pp == 0:
            continue
        if multiplier < window.start:
            slot.p, above = 0.0, min(above, window.start)
        elif multiplier > window.full:
            slot.p, below = max_kw * share[t], max(below, window.full)
        else:
            p, p_slope = power_at(slot, kva * share[t], multiplier)
            slot.p = clip(p, 0.0, max_kw * share[t]) if multiplier > window.start else 0.0
            slope += p_slope
            below = max(below, window.start) if window.start < multiplier else below
            above = min(above, window.full) if window.full > multiplier else above
        total += slot.p
    return total, slope, below, above
