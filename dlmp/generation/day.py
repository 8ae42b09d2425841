"""The weather, habits and wholesale prices of a made-up summer day."""

from datetime import datetime, timedelta

import numpy as np
from numpy.random import Generator

from dlmp.arrays import Floats
from dlmp.horizon import Horizon
from dlmp.schema.validation import validate

MIDNIGHT = datetime.fromisoformat("2026-07-15T00:00:00-07:00")
PEAK_MINUTE = 18 * 60

# Each is given at 00:00, 02:00, ... 22:00.
_LOADS = {
    "homes": (50, 42, 40, 48, 58, 58, 62, 70, 84, 100, 93, 70),
    "flats": (56, 45, 42, 50, 62, 56, 58, 62, 74, 96, 100, 80),
    "shops": (42, 40, 40, 46, 68, 88, 96, 100, 99, 90, 68, 50),
    "works": (66, 65, 66, 78, 95, 100, 97, 100, 97, 86, 76, 70),
}
_PRICE = (34, 28, 26, 32, 38, 33, 32, 41, 62, 96, 72, 45)
_OUTDOOR_C = (25, 23.5, 22.5, 22.5, 25.5, 29, 32, 34, 35, 33.5, 30, 27)
_SOLAR_NOON = {"sun-east": 11.5, "sun-south": 13.0, "sun-west": 14.5}
_SUNRISE, _SUNSET = 6.0, 20.0


def new_horizon(periods: int | None, period_minutes: int | None) -> Horizon:
    """A whole day unless told otherwise. Less than a day lies around the evening peak."""
    minutes = 60 if period_minutes is None else period_minutes
    periods = max(1, 1440 // max(1, minutes)) if periods is None else periods
    horizon = validate(Horizon, {"start": MIDNIGHT, "period_minutes": minutes, "periods": periods})
    first_minute = max(0, min(PEAK_MINUTE - periods // 2 * minutes, 1440 - periods * minutes))
    return horizon.model_copy(update={"start": MIDNIGHT + timedelta(minutes=first_minute)})


class Day:
    """Profiles and prices over a horizon. A longer horizon repeats the day, with other noise."""

    def __init__(self, horizon: Horizon, random: Generator) -> None:
        self.horizon, self.load_shapes, self.sun_shapes = horizon, tuple(_LOADS), tuple(_SOLAR_NOON)
        self.length_hours = horizon.periods * horizon.hours
        start = horizon.start_of(0)
        self.first_hour = start.hour + start.minute / 60
        self._hours = self.first_hour + (np.arange(horizon.periods) + 0.5) * horizon.hours
        self._random = random

        clouds = np.minimum(1, 0.95 + self._noise(0.06))
        profiles = {name: self._daily(shape) / 100 * (1 + self._noise(0.015)) for name, shape in _LOADS.items()}
        profiles |= {name: self._sun(noon) * clouds for name, noon in _SOLAR_NOON.items()}
        profiles["outdoor"] = self._daily(_OUTDOOR_C) + random.uniform(-1, 1) + self._noise(0.3)
        self.profiles = {name: shape.round(4) for name, shape in profiles.items()}
        self.price = (self._daily(_PRICE) * random.uniform(0.9, 1.1) * (1 + self._noise(0.04))).round(2)

    def _daily(self, two_hourly: tuple[float, ...]) -> Floats:
        return np.interp(self._hours, np.arange(0, 24, 2), two_hourly, period=24)

    def _noise(self, spread: float) -> Floats:
        """Drawn by the hour, so that short periods follow one another smoothly."""
        knots = np.arange(np.floor(self._hours[0]), self._hours[-1] + 1)
        return np.interp(self._hours, knots, self._random.normal(0, spread, len(knots)))

    def _sun(self, noon: float) -> Floats:
        height = np.interp(self._hours % 24, (_SUNRISE, noon, _SUNSET), (0, 1, 0))
        return np.sin(np.pi / 2 * height) ** 1.5
