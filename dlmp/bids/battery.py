"""A stationary battery."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, Self

import numpy as np

from dlmp.arrays import Floats
from dlmp.bids.base import BidFault, add_power, exceeds, faults_where, numbers
from dlmp.bids.batch import Batch
from dlmp.bids.battery_response import STORE, BatteryBatch
from dlmp.bids.inverter import InverterBid, inverter_envelope, reactive_kva
from dlmp.bids.past import Past
from dlmp.bids.quantities import Envelope
from dlmp.bids.sampling import Devices, Mix, Sampler, Usage
from dlmp.fields import Document, Fraction, NonNegative, example, optional
from dlmp.horizon import Timeline


class BatteryStates(Document):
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
    chosen_state = "stored_kwh"

    type: Literal["battery"]
    """The bid's type."""
    capacity_kwh: NonNegative
    """The most that it holds, in kWh."""
    min_kwh: NonNegative = 0.0
    """The least that it holds, in kWh."""
    initial_kwh: NonNegative
    """What it holds at the start, in kWh."""
    final_kwh: NonNegative | None = None
    """The least that it holds at the end, in kWh; by default `initial_kwh`."""
    charge_kw: NonNegative
    """The most that it draws, in kW."""
    discharge_kw: NonNegative
    """The most that it delivers, in kW."""
    charge_efficiency: Fraction = 0.95
    """The share of what it draws that is stored."""
    discharge_efficiency: Fraction = 0.95
    """The share of what leaves its store that is delivered."""
    wear_cost: NonNegative = 0.0
    """Per MWh delivered."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        capacity, least, initial = (numbers(bids, name) for name in ("capacity_kwh", "min_kwh", "initial_kwh"))
        final = numbers(bids, "final_kwh", "initial_kwh")
        yield from faults_where(least > capacity, "min_kwh", "is above `capacity_kwh`", "Lower it.")
        yield from faults_where(initial > capacity, "initial_kwh", "is above `capacity_kwh`", "Lower it.")
        yield from faults_where(initial < least, "initial_kwh", "is below `min_kwh`", "Raise it, or lower `min_kwh`.")
        power = np.minimum(numbers(bids, "charge_kw"), numbers(bids, "kva"))
        gain = power * numbers(bids, "charge_efficiency") * timeline.hours * timeline.periods
        reachable = np.minimum(initial + gain, np.maximum(capacity, initial))
        for row in np.flatnonzero(exceeds(final, reachable)):
            detail = (
                f"cannot reach `final_kwh` {final[row]:g}: within its capacity and at full power it gets to "
                f"{reachable[row]:g} kWh. Lower `final_kwh`."
            )
            yield int(row), "final_kwh", detail

    @classmethod
    def batch(cls, bids: Sequence[Self], timeline: Timeline) -> Batch:
        stores = np.empty(len(bids), STORE)
        for name in STORE.names or ():
            stores[name] = numbers(bids, name, "initial_kwh" if name == "final_kwh" else None)
        return BatteryBatch(stores, reactive_kva(bids), timeline.periods, timeline.hours)

    def formulate(self, block: Any, timeline: Timeline) -> None:
        from pyomo.environ import Var

        periods, hours = range(timeline.periods), timeline.hours
        charge = add_power(block, "charging", 0.0, np.full(timeline.periods, self.charge_kw))
        discharge = add_power(block, "discharging", 0.0, np.full(timeline.periods, self.discharge_kw))
        self._add_inverter(block, [c - d for c, d in zip(charge, discharge, strict=True)], [1.0] * timeline.periods)
        block.cost = self.wear_cost * hours / 1000 * sum(discharge)

        unit = max(self.charge_kw, self.discharge_kw)
        if unit == 0:
            block.state = [self.initial_kwh] * timeline.periods
            return
        block.level = Var(periods, bounds=(self.min_kwh / unit, self.capacity_kwh / unit))
        block.level.set_values(dict.fromkeys(periods, self.initial_kwh / unit))
        final = self.initial_kwh if self.final_kwh is None else min(self.final_kwh, self.capacity_kwh)
        block.level[periods[-1]].setlb(max(final, self.min_kwh) / unit)
        block.state = [unit * block.level[t] for t in periods]

        @block.Constraint(periods)
        def energy_balance(b: Any, t: int) -> Any:
            before = b.level[t - 1] if t else self.initial_kwh / unit
            gain = self.charge_efficiency * charge[t] - discharge[t] / self.discharge_efficiency
            return b.level[t] == before + hours / unit * gain

        @block.Constraint(periods if self.charge_kw and self.discharge_kw else ())
        def taking_turns(b: Any, t: int) -> Any:
            return b.charging[t] + b.discharging[t] <= 1

        @block.Constraint(periods if self.kva < unit and not (self.reactive and self.kva) else ())
        def inverter_size(b: Any, t: int) -> Any:
            return -self.kva / unit, b.kw[t] / unit, self.kva / unit

    @classmethod
    def envelope(cls, bids: Sequence[Self], timeline: Timeline) -> Envelope:
        return inverter_envelope(bids, gives_kw=numbers(bids, "discharge_kw"), draws_kw=numbers(bids, "charge_kw"))

    @classmethod
    def must_run_kva(cls, bids: Sequence[Self], timeline: Timeline, price: float) -> Floats:
        rise = np.maximum(numbers(bids, "final_kwh", "initial_kwh") - numbers(bids, "initial_kwh"), 0)
        return rise / numbers(bids, "charge_efficiency") / (timeline.hours * timeline.periods)

    def carried(self, document: dict[str, Any], timeline: Timeline, past: Past) -> dict[str, Any]:
        """With no `final_kwh` it ends where an earlier market planned, so that a short window keeps to a long one."""
        initial = past.reached("stored_kwh", "initial_kwh", timeline.horizon.start)
        planned = past.planned("stored_kwh", "initial_kwh", timeline.horizon.end)
        if initial is None and planned is None:
            return document
        initial = min(max(self.initial_kwh if initial is None else initial, self.min_kwh), self.capacity_kwh)
        final = next(kwh for kwh in (self.final_kwh, planned, self.initial_kwh) if kwh is not None)
        gain = min(self.charge_kw, self.kva) * self.charge_efficiency * timeline.hours * timeline.periods
        return document | {
            "initial_kwh": initial,
            "final_kwh": max(min(final, initial + 0.9999 * gain, self.capacity_kwh), 0),
        }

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
