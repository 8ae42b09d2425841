"""Made-up DERs of every type. Each device draws its own size, place and preferences."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from dlmp.arrays import Floats, Ints
from dlmp.generation.day import LOAD_SHAPES, SUN_SHAPES, Day
from dlmp.generation.sizing import Demand

REACTIVE_SHARE = 0.2
"""The share of inverters that offer reactive power."""


class Devices(NamedTuple):
    """The devices of one type. `fields` gives their columns for given sizes; `demands` is their likely schedule."""

    fields: Callable[[Floats], dict[str, Any]]
    demands: list[Demand]


class Profiled(NamedTuple):
    """A column of scaled profiles."""

    names: list[str]
    scales: Floats


class Draw:
    """The places and sizes of one type's devices, and the dice for the rest."""

    def __init__(self, buses: Ints, kw: Floats, day: Day, random: Generator) -> None:
        self.buses, self.kw, self.day, self.random = buses, kw, day, random
        self.always = np.ones(day.horizon.periods)
        self.typical_price = max(float(np.abs(day.price).mean()), 20.0)

    def between(self, low: float, high: float) -> Floats:
        return self.random.uniform(low, high, len(self.kw))

    def price(self, low: float, high: float) -> Floats:
        """In multiples of the day's mean price, so that bids suit any currency."""
        return (self.between(low, high) * self.typical_price).round(2)

    def one_of(self, *choices: Any) -> Any:
        return self.random.choice(choices, len(self.kw))

    def demand(self, kw: Floats | float, kvar: Floats | float, shape: Floats) -> Demand:
        """`kw` and `kvar` are per kW of each device's size."""
        return Demand(self.buses, kw * self.kw, kvar * self.kw, shape)

    def inverters(self, shape: Floats) -> tuple[Any, Demand]:
        """Which of them offer reactive power, and what they inject."""
        reactive = self.between(0, 1) < REACTIVE_SHARE
        return reactive, self.demand(0, -reactive.astype(float), shape)


def flexible_loads(draw: Draw) -> Devices:
    shapes, factor = draw.one_of(*LOAD_SHAPES), draw.between(0.88, 0.98).round(3)
    value = draw.price(4, 9)
    at_max = np.minimum(value, draw.price(1.8, 3.5))
    return Devices(
        lambda kw: {
            "max_kw": Profiled(shapes.tolist(), kw),
            "value": value,
            "value_at_max": at_max,
            "power_factor": factor,
        },
        [draw.demand(shapes == name, (shapes == name) * _tan(factor), draw.day.profiles[name]) for name in LOAD_SHAPES],
    )


def hvacs(draw: Draw) -> Devices:
    cop, factor, warmest = draw.between(2.6, 4).round(2), draw.between(0.92, 0.99).round(3), draw.between(23.5, 26)
    lift_c = draw.between(15, 20)  # How far below outdoors it holds the building, at full power.
    time_constant_hours, discomfort = draw.between(4, 12), draw.price(1, 3) / 1000
    coolest, initial = warmest - draw.between(2, 4), warmest - draw.between(0.3, 1.5)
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
        # Buildings cool down ahead of the dearest hours, and then coast.
        [draw.demand(1 / lift_c, _tan(factor) / lift_c, (draw.day.profiles["outdoor"] - 25).clip(0) * ~_dear(draw))],
    )


def evs(draw: Draw) -> Devices:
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
        [draw.demand(full_power_hours / draw.day.length_hours, 0, ~_dear(draw) * draw.always), support],
    )


def _stays(draw: Draw) -> tuple[Ints, Ints, Floats]:
    """Minutes of arrival and departure within the horizon, and the share of each whole stay that this is."""
    day, random, size = draw.day, draw.random, len(draw.kw) + 5000
    at_work = random.random(size) < 0.25
    midnight = 24 * random.integers(-1, int(day.first_hour + day.length_hours) // 24 + 1, size) - day.first_hour
    arrive = 60 * (midnight + np.where(at_work, random.normal(8.5, 1, size), random.normal(18.5, 1.8, size)))
    depart = 60 * (midnight + np.where(at_work, random.normal(17, 1, size), random.normal(31.2, 1, size)))
    length = day.horizon.periods * day.horizon.period_minutes
    first, last = (minutes.clip(0, length).round().astype(int) for minutes in (arrive, depart))
    chosen = random.choice(np.flatnonzero(last - first >= min(60, length)), len(draw.kw))
    return first[chosen], last[chosen], (last - first)[chosen] / (depart - arrive)[chosen]


def pvs(draw: Draw) -> Devices:
    shapes, inverter = draw.one_of(*SUN_SHAPES), draw.between(0.85, 1.1)
    reactive, support = draw.inverters(np.sqrt(1 - draw.day.profiles["sun-south"] ** 2))
    return Devices(
        lambda kw: {"available_kw": Profiled(shapes.tolist(), kw), "kva": inverter * kw, "reactive": reactive},
        [support, *(draw.demand(-1.0 * (shapes == name), 0, draw.day.profiles[name]) for name in SUN_SHAPES)],
    )


def batteries(draw: Draw) -> Devices:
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
        [draw.demand(-0.7, 0, _dear(draw) * draw.always), support],
    )


def generators(draw: Draw) -> Devices:
    cost, rise, kvar = draw.price(1.8, 3.5), draw.price(0.3, 1.5), draw.between(0.2, 0.5)
    return Devices(
        lambda kw: {
            "max_kw": kw,
            "cost": cost,
            "cost_at_max": cost + rise,
            "min_kvar": -kvar * kw,
            "max_kvar": kvar * kw,
        },
        [draw.demand(0, -kvar, draw.always)],
    )


def capacitors(draw: Draw) -> Devices:
    return Devices(lambda kw: {"max_kvar": kw}, [draw.demand(0, -1, draw.always)])


def _tan(power_factor: Floats) -> Floats:
    return np.tan(np.arccos(power_factor))


def _dear(draw: Draw) -> Any:
    """The periods in which whatever can wait does so."""
    return draw.day.price > np.quantile(draw.day.price, 0.85)
