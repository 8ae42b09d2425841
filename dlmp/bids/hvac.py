"""A heat pump or air conditioner, with its building as one thermal mass."""

from collections.abc import Iterator, Sequence
from math import exp, expm1
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.bids.active_set import solve_from_guess
from dlmp.bids.base import (
    Bid,
    BidFault,
    add_power,
    exceeds,
    faults_where,
    lagging_envelope,
    lagging_kvar,
    numbers,
    series,
)
from dlmp.bids.batch import AT_LIMIT, Batch, Freedom, Schedule, kvar_per_kw
from dlmp.bids.dynamic_program import AMOUNT, PRICE, Program, new_program
from dlmp.bids.past import Past
from dlmp.bids.quantities import Envelope, Implied
from dlmp.bids.sampling import Devices, Mix, Sampler, Usage
from dlmp.compiled import Records, clip, kernel
from dlmp.fields import LARGEST, Document, Fraction, NonNegative, Number, Positive, Series, example, optional
from dlmp.horizon import Timeline

MOST_TIME_CONSTANTS = 30
"""In one period. A building forgets its past in fewer, and the dynamic program divides by what is left of it."""
FIRST_RADIUS = 0.3
"""Of the trust region, as a share of what full power does in a period. It changes only the time taken."""


class HvacStates(Document):
    indoor_c: list[float] | None = optional()
    """An HVAC's indoor temperature, in °C."""


class Hvac(Bid):
    """Keeps a building within a band of temperature, and pays `discomfort_cost` outside it."""

    model_config = example(
        id="office",
        type="hvac",
        bus="2",
        mode="cool",
        max_kw=5,
        cop=3,
        resistance_c_per_kw=2,
        capacitance_kwh_per_c=4,
        outdoor_c=33,
        initial_c=23,
        min_c=20,
        max_c=25,
    )
    label = "HVAC"
    mix = Mix(rank=4, share_of_bids=0.24, share_of_load=0.35)
    states = HvacStates
    plain_currency = ("discomfort_cost",)

    type: Literal["hvac"]
    """The bid's type."""
    mode: Literal["cool", "heat"]
    """Which way it moves heat."""
    max_kw: NonNegative
    """The most that it draws, in kW."""
    power_factor: Fraction = 1.0
    """Lagging."""
    cop: Series
    """kW of heat moved per kW drawn."""
    resistance_c_per_kw: Positive
    """The building's thermal resistance, in °C per kW of heat."""
    capacitance_kwh_per_c: Positive
    """The building's thermal mass, in kWh of heat per °C."""
    outdoor_c: Series
    """Outdoor temperature, in °C."""
    gain_kw: Series = 0.0
    """Heat from the sun and from people, in kW."""
    initial_c: Number
    """Indoor temperature at the start, in °C."""
    min_c: Series
    """The band's lower end, in °C."""
    max_c: Series
    """The band's upper end, in °C."""
    discomfort_cost: NonNegative = 1.0
    """In currency per degree-hour outside the band."""

    @classmethod
    def faults(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[BidFault]:
        crossed = exceeds(series(bids, "min_c", timeline), series(bids, "max_c", timeline))
        yield from faults_where(crossed, "min_c", "is above `max_c`", "Set both, in order.")
        is_idle = series(bids, "cop", timeline) < 1 / LARGEST
        yield from faults_where(is_idle, "cop", "is not positive", "Give the heat moved per kW, in either mode.")

    @classmethod
    def batch(cls, bids: Sequence[Self], timeline: Timeline) -> Batch:
        return HvacBatch(bids, timeline)

    def formulate(self, block: Any, timeline: Timeline) -> None:
        from pyomo.environ import Var

        periods = range(timeline.periods)
        columns = [self.outdoor_c, self.gain_kw, self.cop, self.min_c, self.max_c]
        outdoor, gain_kw, cop, min_c, max_c = timeline.table(columns).tolist()
        elapsed = timeline.hours / (self.resistance_c_per_kw * self.capacitance_kwh_per_c)
        sign = 1 if self.mode == "heat" else -1
        block.kw = add_power(block, "consumption", 0.0, np.full(timeline.periods, self.max_kw))
        block.kvar = [float(kvar_per_kw(self.power_factor)) * p for p in block.kw]
        block.cost = 0.0
        if self.discomfort_cost == 0:
            return
        block.indoor = Var(periods, initialize=self.initial_c)
        block.discomfort = Var(periods, bounds=(0, None), initialize=0.1)
        block.cost = self.discomfort_cost * timeline.hours * sum(block.discomfort.values())

        @block.Constraint(periods)
        def heat_balance(b: Any, t: int) -> Any:
            before = b.indoor[t - 1] if t else self.initial_c
            settled = outdoor[t] + self.resistance_c_per_kw * (gain_kw[t] + sign * cop[t] * b.kw[t])
            return b.indoor[t] == exp(-elapsed) * before - expm1(-elapsed) * settled

        @block.Constraint(periods)
        def too_warm(b: Any, t: int) -> Any:
            return b.indoor[t] - b.discomfort[t] <= max_c[t]

        @block.Constraint(periods)
        def too_cold(b: Any, t: int) -> Any:
            return b.indoor[t] + b.discomfort[t] >= min_c[t]

    @classmethod
    def envelope(cls, bids: Sequence[Self], timeline: Timeline) -> Envelope:
        return lagging_envelope(bids, numbers(bids, "max_kw"))

    @classmethod
    def must_run_kva(cls, bids: Sequence[Self], timeline: Timeline, price: float) -> Floats:
        hours = timeline.hours * timeline.periods
        return cls.size_kva(bids, timeline) * (_value_per_mwh(bids, timeline, hours) > price)

    @classmethod
    def implied(cls, bids: Sequence[Self], timeline: Timeline) -> Iterator[Implied]:
        yield lagging_kvar(cls.envelope(bids, timeline))
        # Counted over a whole day, an ordinary home's comfort is worth more than a usual price cap. So the cap bounds
        # the first hour, and a building that would pay more for the hours after it counts as must-run.
        value = _value_per_mwh(bids, timeline, 1.0)
        yield Implied("discomfort_cost", "price", value, "offers {} per MWh in this building")

    def carried(self, document: dict[str, Any], timeline: Timeline, past: Past) -> dict[str, Any]:
        time_constant = self.resistance_c_per_kw * self.capacitance_kwh_per_c
        indoor = past.reached(
            "indoor_c", "initial_c", timeline.horizon.start, lambda hours: expm1(-hours / time_constant)
        )
        return document if indoor is None else document | {"initial_c": indoor}

    @classmethod
    def sample(cls, draw: Sampler) -> Devices:
        cop, factor, warmest = draw.between(2.6, 4).round(2), draw.between(0.92, 0.99).round(3), draw.between(23.5, 26)
        lift_c = draw.between(15, 20)  # How far below outdoors it holds the building, at full power.
        time_constant_hours, discomfort = draw.between(4, 12), draw.price(1, 3) / 1000
        coolest, initial = warmest - draw.between(2, 4), warmest - draw.between(0.3, 1.5)
        # Buildings cool down ahead of the dearest hours, and then coast.
        cooling_c = (draw.day.profiles["outdoor"] - 25).clip(0) * ~draw.is_peak
        return Devices(
            lambda kw: {
                "mode": ["cool"] * len(kw),
                "max_kw": kw,
                "power_factor": factor,
                "cop": cop,
                "resistance_c_per_kw": lift_c / (cop * kw),
                "capacitance_kwh_per_c": time_constant_hours * cop * kw / lift_c,
                "outdoor_c": [{"profile": "outdoor"}] * len(kw),
                "initial_c": initial.round(1),
                "min_c": coolest.round(1),
                "max_c": warmest.round(1),
                "discomfort_cost": discomfort * kw,
            },
            [Usage(1 / lift_c, kvar_per_kw(factor) / lift_c, cooling_c)],
        )


def _value_per_mwh(bids: Sequence[Hvac], timeline: Timeline, hours: float) -> Floats:
    """The most discomfort that a MWh saves in the `hours` after it is drawn.

    A kWh moves the temperature by cop/C, which fades as exp(−t/RC): that is R·cop·(1 − exp(−hours/RC)) degree-hours.
    """
    resistance = numbers(bids, "resistance_c_per_kw")
    faded = -np.expm1(-hours / (resistance * numbers(bids, "capacitance_kwh_per_c")))
    return 1000 * numbers(bids, "discomfort_cost") * resistance * series(bids, "cop", timeline).max(axis=1) * faded


class Buildings(NamedTuple):
    """The state is the temperature when heating and its negative when cooling, so that power always raises it."""

    drift: Floats
    low: Floats
    high: Floats
    initial: Floats
    decay: Floats
    gain: Floats
    """Degrees per kW, in each period."""
    max_kw: Floats
    violation_cost: Floats


class HvacBatch(Batch):
    def __init__(self, bids: Sequence[Hvac], timeline: Timeline) -> None:
        super().__init__(len(bids), timeline.periods, timeline.hours)
        self._sign = np.array([[1.0 if bid.mode == "heat" else -1.0] for bid in bids])
        self._kvar_per_kw = kvar_per_kw(numbers(bids, "power_factor"))[:, None]
        resistance = numbers(bids, "resistance_c_per_kw")
        elapsed = np.minimum(self.hours / (resistance * numbers(bids, "capacitance_kwh_per_c")), MOST_TIME_CONSTANTS)
        band = self._sign * series(bids, "min_c", timeline), self._sign * series(bids, "max_c", timeline)
        unheated = series(bids, "outdoor_c", timeline) + resistance[:, None] * series(bids, "gain_kw", timeline)
        self._buildings = Buildings(
            drift=-np.expm1(-elapsed)[:, None] * self._sign * unheated,
            low=np.minimum(*band),
            high=np.maximum(*band),
            initial=self._sign[:, 0] * numbers(bids, "initial_c"),
            decay=np.exp(-elapsed),
            gain=(-np.expm1(-elapsed) * resistance)[:, None] * series(bids, "cop", timeline),
            max_kw=numbers(bids, "max_kw"),
            violation_cost=1000 * numbers(bids, "discomfort_cost"),
        )
        self._program = new_program(timeline.periods)
        self._program.stages["floor"], self._program.stages["ceiling"] = -np.inf, np.inf

    def freedom(self) -> Freedom:
        return Freedom(self._buildings.max_kw[:, None], kvar_per_kw=self._kvar_per_kw, is_coupled=True)

    def respond_where(self, is_asked: Bools, slots: Records, slack: float) -> None:
        _respond(self._buildings, is_asked, slots, self._program)

    def linearise(self, is_asked: Bools, slots: Records, tangents: Records) -> None:
        _linearise(self._buildings, is_asked, slots, tangents)

    def cost(self, schedule: Schedule) -> Floats:
        buildings, state = self._buildings, self._simulate(schedule.kw)
        violation = np.maximum(np.maximum(buildings.low - state, state - buildings.high), 0)
        return self.total(buildings.violation_cost[:, None] * violation)

    def states(self, schedule: Schedule) -> dict[str, Floats]:
        return {"indoor_c": self._sign * self._simulate(schedule.kw)}

    def _simulate(self, kw: Floats) -> Floats:
        buildings = self._buildings
        states, state = buildings.drift + buildings.gain * kw, buildings.initial
        for column in states.T:
            column += buildings.decay * state
            state = column
        return states


@kernel
def _respond(buildings: Buildings, is_asked: Bools, slots: Records, program: Program) -> None:
    for i in range(slots.shape[0]):
        gain, max_kw = buildings.gain[i], buildings.max_kw[i]
        if max_kw == 0 or not is_asked[i]:
            continue
        for t in range(slots.shape[1]):
            slot, stage, control = slots[i, t], program.stages[t], program.controls[t]
            stage.drift, stage.low, stage.high = buildings.drift[i, t], buildings.low[i, t], buildings.high[i, t]
            stage.state, stage.knots = slot.state, 2
            costate_per_kw = 1 / (slot.slope_pp * gain[t])
            control[0, PRICE], control[0, AMOUNT] = -slot.target_p * costate_per_kw, 0.0
            control[1, PRICE], control[1, AMOUNT] = (max_kw - slot.target_p) * costate_per_kw, gain[t] * max_kw
        radius = FIRST_RADIUS * gain[0] * max_kw
        solve_from_guess(program, buildings.initial[i], buildings.decay[i], buildings.violation_cost[i], radius)
        for t in range(slots.shape[1]):
            slot, stage = slots[i, t], program.stages[t]
            slot.p = clip(slot.target_p + slot.slope_pp * gain[t] * stage.costate, 0.0, max_kw)
            slot.state = stage.state


@kernel
def _linearise(buildings: Buildings, is_asked: Bools, slots: Records, tangents: Records) -> None:
    for i in range(slots.shape[0]):
        if not is_asked[i]:
            continue
        left = 0.0  # Of a degree, by the next period that is pinned.
        for t in range(slots.shape[1] - 1, -1, -1):
            slot, tangent, gain = slots[i, t], tangents[i, t], buildings.gain[i, t]
            gap = min(abs(slot.state - buildings.low[i, t]), abs(slot.state - buildings.high[i, t]))
            tangent.is_pinned = gap <= AT_LIMIT * gain * buildings.max_kw[i] and buildings.violation_cost[i] > 0
            left = 1.0 if tangent.is_pinned else left * buildings.decay[i]
            tangent.fall = slot.slope_pp if 0 < slot.p < buildings.max_kw[i] else 0.0
            tangent.weight = left * gain
