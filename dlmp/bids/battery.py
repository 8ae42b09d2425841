"""A store of energy: a battery, a car that gives power back, or a water heater."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from dlmp.arrays import Bools, Floats
from dlmp.bids.base import BidFault, Shortfall, add_power, exceeds, faults_where, numbers, series
from dlmp.bids.batch import Batch
from dlmp.bids.battery_response import BatteryBatch
from dlmp.bids.inverter import InverterBid, inverter_envelope, reactive_kva
from dlmp.bids.past import Past
from dlmp.bids.quantities import Envelope
from dlmp.bids.sampling import Devices, Mix, Sampler, Usage
from dlmp.bids.store import Stores
from dlmp.fields import Fraction, NonNegative, Series, example, optional
from dlmp.horizon import Timeline

LEAST_DECAY = 1e-12
"""A store that keeps less than this through a period keeps nothing, and the dynamic program divides by it."""

NEARLY = 0.9999
"""A carried battery must reach its end with this share of its power, so that rounding cannot refuse it."""


class BatteryStates(Shortfall):
    stored_kwh: list[float] | None = optional()
    """A battery's energy, in kWh."""
    charge_kw: list[float] | None = optional()
    """A battery's charging, in kW."""
    discharge_kw: list[float] | None = optional()
    """A battery's discharging, in kW."""


class Battery(InverterBid):
    """Stores energy, and ends the horizon at `final_kwh` or above."""

    model_config = example(
        id="shed", type="battery", bus="2", capacity_kwh=27, initial_kwh=10, charge_kw=10, discharge_kw=10, kva=11
    )
    label = "Batteries"
    mix = Mix(rank=5, share_of_bids=0.09, share_of_load=0.08)
    states = BatteryStates
    later_states = ("shortfall_kwh",)
    chosen_state = "stored_kwh"

    type: Literal["battery"]
    """The bid's type."""
    capacity_kwh: NonNegative
    """The most that it holds, in kWh."""
    min_kwh: Series = 0.0
    """The least that it holds at each period's end, in kWh. A single number above `initial_kwh` is lowered to that."""
    initial_kwh: NonNegative
    """What it holds at the start, in kWh."""
    final_kwh: NonNegative | None = None
    """The least that it holds at the end, in kWh; by default `initial_kwh`."""
    charge_kw: Series
    """The most that it draws, in kW."""
    discharge_kw: Series
    """The most that it delivers, in kW. Where this and `charge_kw` are both 0 it is away, and gives no kvar."""
    charge_efficiency: Fraction = 0.95
    """The share of what it draws that is stored."""
    discharge_efficiency: Fraction = 0.95
    """The share of what leaves its store that is delivered."""
    wear_cost: NonNegative = 0.0
    """Per MWh delivered."""
    use_kw: Series = 0.0
    """What is taken from the store itself, in kW, such as by driving or by drawing hot water."""
    self_discharge: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.0
    """The share of its energy that it loses in an hour."""
    shortfall_cost: NonNegative | None = optional()
    """Per MWh below `min_kwh` or `final_kwh`, at each period's end. Without it, those limits are hard."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        capacity, least = numbers(bids, "capacity_kwh"), series(bids, "min_kwh", timeline)
        faults = [
            *faults_where(exceeds(least, capacity[:, None]), "min_kwh", "is above `capacity_kwh`", "Lower it."),
            *faults_where(
                numbers(bids, "initial_kwh") > capacity, "initial_kwh", "is above `capacity_kwh`", "Lower it."
            ),
            *faults_where(numbers(bids, "final_kwh") > capacity, "final_kwh", "is above `capacity_kwh`", "Lower it."),
        ]
        for name in ("min_kwh", "charge_kw", "discharge_kw", "use_kw"):
            faults += faults_where(series(bids, name, timeline) < 0, name, "is negative", "Give its size.")
        yield from faults
        stores, refused = cls.hard_limits(bids, timeline), {row for row, _, _ in faults}
        fullest = stores.fullest(np.inf, timeline.hours)
        is_short = stores.is_below_floor(fullest)
        for row in np.flatnonzero(is_short.any(axis=1)).tolist():
            if row not in refused:
                t = int(is_short[row].argmax())
                yield row, *bids[row]._out_of_reach(timeline, t, stores.floor_kwh[row, t], fullest[row, t])

    def _out_of_reach(self, timeline: Timeline, t: int, floor: float, fullest: float) -> tuple[str, str]:
        when = f"by the end of {timeline.horizon.label(t)}"
        if fullest < 0:
            return "use_kw", f"`use_kw` empties it {when}: at full power it is {-fullest:g} kWh short. Lower `use_kw`."
        final = self.initial_kwh if self.final_kwh is None else self.final_kwh
        field = "final_kwh" if t == timeline.periods - 1 and floor == final else "min_kwh"
        default = ", which is `initial_kwh` by default" * (field == "final_kwh" and self.final_kwh is None)
        return field, (
            f"cannot reach `{field}` {floor:g} {when}: within its capacity and at full power it gets to "
            f"{fullest:g} kWh. Lower `{field}`{default}, or make it soft with `shortfall_cost`."
        )

    @classmethod
    def batch(cls, bids: Sequence[Self], timeline: Timeline) -> Batch:
        costs = numbers(bids, "wear_cost"), np.where(_is_soft(bids), numbers(bids, "shortfall_cost"), np.inf)
        return BatteryBatch(_stores(bids, timeline), *costs, reactive_kva(bids), timeline.hours)

    def formulate(self, block: Any, timeline: Timeline) -> None:
        from pyomo.environ import Var

        periods, hours, store = range(timeline.periods), timeline.hours, _stores([self], timeline)
        most_in, most_out, decay = store.charge_kw[0], store.discharge_kw[0], store.decay.item()
        floor, use = store.floor_kwh[0].tolist(), store.use_kw[0].tolist()
        charge, discharge = add_power(block, "charging", 0.0, most_in), add_power(block, "discharging", 0.0, most_out)
        most = np.maximum(most_in, most_out)
        self._add_inverter(block, [c - d for c, d in zip(charge, discharge, strict=True)], (1.0 * (most > 0)).tolist())

        unit, is_soft = float(most.max()), self.shortfall_cost is not None
        if not most.any():
            block.state = store.fullest(0.0, hours)[0].tolist()
            lacking = sum(max(least - level, 0) for least, level in zip(floor, block.state, strict=True))
            block.cost = (self.shortfall_cost or 0) / 1000 * lacking
            return
        block.level = Var(periods, bounds=lambda _, t: (0 if is_soft else floor[t] / unit, self.capacity_kwh / unit))
        block.level.set_values({t: max(self.initial_kwh, floor[t]) / unit for t in periods})
        block.lack = Var([t for t in periods if is_soft and floor[t] > 0], bounds=(0, None), initialize=0.1)
        block.state = [unit * block.level[t] for t in periods]
        block.cost = self.wear_cost * hours / 1000 * sum(discharge)
        block.cost += (self.shortfall_cost or 0) / 1000 * unit * sum(block.lack.values())

        @block.Constraint(periods)
        def energy_balance(b: Any, t: int) -> Any:
            before = b.level[t - 1] if t else self.initial_kwh / unit
            gain = self.charge_efficiency * charge[t] - discharge[t] / self.discharge_efficiency - use[t]
            return b.level[t] == decay * before + hours / unit * gain

        @block.Constraint(list(block.lack))
        def soft_floor(b: Any, t: int) -> Any:
            return b.level[t] + b.lack[t] >= floor[t] / unit

        @block.Constraint([t for t in periods if most_in[t] and most_out[t]])
        def taking_turns(b: Any, t: int) -> Any:
            return b.charging[t] + b.discharging[t] <= 1

        @block.Constraint([t for t in periods if self.kva < most[t] and not (self.reactive and self.kva)])
        def inverter_size(b: Any, t: int) -> Any:
            return -self.kva / unit, b.kw[t] / unit, self.kva / unit

    @classmethod
    def envelope(cls, bids: Sequence[Self], timeline: Timeline) -> Envelope:
        gives, draws = (series(bids, name, timeline).max(axis=1) for name in ("discharge_kw", "charge_kw"))
        return inverter_envelope(bids, gives_kw=gives, draws_kw=draws)

    @classmethod
    def hard_limits(cls, bids: Sequence[Self], timeline: Timeline) -> Stores:
        stores = _stores(bids, timeline)
        return stores._replace(floor_kwh=stores.floor_kwh * ~_is_soft(bids)[:, None])

    @classmethod
    def must_run_kva(cls, bids: Sequence[Self], timeline: Timeline, price: float) -> Floats:
        """A soft floor counts as hard if a MWh can save more than `price`, over all the periods that would lack it."""
        stores = _stores(bids, timeline)
        periods_short = stores.is_below_floor(stores.fullest(0.0, timeline.hours)).sum(axis=1)
        gives_way = numbers(bids, "shortfall_cost") * numbers(bids, "charge_efficiency") * periods_short <= price
        return stores._replace(floor_kwh=stores.floor_kwh * ~gives_way[:, None]).flattest_kw(timeline.hours)

    def carried(self, document: dict[str, Any], timeline: Timeline, past: Past) -> dict[str, Any]:
        """With no `final_kwh` it ends where an earlier market planned, so that a short window keeps to a long one."""
        initial = past.reached("stored_kwh", "initial_kwh", timeline.horizon.start)
        planned = past.planned("stored_kwh", "initial_kwh", timeline.horizon.end)
        if initial is None and planned is None:
            return document
        fullest = initial = min(self.initial_kwh if initial is None else initial, self.capacity_kwh)
        final = next(kwh for kwh in (self.final_kwh, planned, self.initial_kwh) if kwh is not None)
        charging = NEARLY * self.charge_efficiency * np.minimum(timeline.values(self.charge_kw), self.kva)
        for kwh in (timeline.hours * (charging - timeline.values(self.use_kw))).tolist():
            fullest = min((1 - self.self_discharge) ** timeline.hours * fullest + kwh, self.capacity_kwh)
        return document | {"initial_kwh": initial, "final_kwh": max(min(final, fullest), 0)}

    @classmethod
    def sample(cls, draw: Sampler) -> Devices:
        hours, reserve, charged = draw.between(1.5, 4), draw.between(0.05, 0.15), draw.between(0.25, 0.6)
        efficiency, wear_cost = draw.between(0.92, 0.97).round(3), draw.price(0.1, 0.5)
        reactive, support = draw.inverters(0.6 * draw.always)
        return Devices(
            lambda kw: {
                "capacity_kwh": hours * kw,
                "min_kwh": reserve * hours * kw,
                "initial_kwh": charged * hours * kw,
                "charge_kw": kw,
                "discharge_kw": kw,
                "charge_efficiency": efficiency,
                "discharge_efficiency": efficiency,
                "wear_cost": wear_cost,
                "kva": 1.1 * kw,
                "reactive": reactive,
            },
            [Usage(-0.7, 0, draw.is_peak * draw.always), support],
        )


def _stores(bids: Sequence[Battery], timeline: Timeline) -> Stores:
    """With the floors that they want, whether those are hard or soft."""
    initial = numbers(bids, "initial_kwh")[:, None]
    floor, is_single = series(bids, "min_kwh", timeline), [[isinstance(bid.min_kwh, float)] for bid in bids]
    floor = np.where(is_single, np.minimum(floor, initial), floor)
    floor[:, -1] = np.maximum(floor[:, -1], numbers(bids, "final_kwh", "initial_kwh"))
    capacity = numbers(bids, "capacity_kwh")[:, None]
    return Stores(
        capacity_kwh=capacity,
        initial_kwh=initial,
        floor_kwh=np.minimum(floor, capacity),
        decay=np.maximum((1 - numbers(bids, "self_discharge")[:, None]) ** timeline.hours, LEAST_DECAY),
        **{name: series(bids, name, timeline) for name in ("use_kw", "charge_kw", "discharge_kw")},
        **{name: numbers(bids, name)[:, None] for name in ("charge_efficiency", "discharge_efficiency", "kva")},
    )


def _is_soft(bids: Sequence[Battery]) -> Bools:
    return np.array([bid.shortfall_cost is not None for bid in bids])
