"""The periods of a market, and series laid out over them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from dlmp.arrays import Floats, Ints
from dlmp.documents import loaded
from dlmp.fields import Name, Part, ScaledProfile, Series, Time, example
from dlmp.foreign import plain

if TYPE_CHECKING:
    import pandas as pd

MOST_PERIODS = 110_000
"""A little over a year of five-minute periods."""


def _whole(value: Any) -> Any:
    value = plain(value)
    return int(value) if type(value) is float and value.is_integer() else value


def _is_known(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'"{name}" is not an IANA time zone, such as Europe/Berlin') from None
    return name


PeriodMinutes = Annotated[int, Field(strict=True, ge=1, le=1440), BeforeValidator(_whole)]
TimeZone = Annotated[Name, AfterValidator(_is_known)]


def fixed(moment: datetime) -> datetime:
    """With a fixed offset, since Python compares and subtracts times of one IANA zone by their clocks."""
    local = moment.astimezone(UTC).astimezone(moment.tzinfo)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)


class Horizon(Part):
    """Equal periods of elapsed time, so that a day has 23, 24 or 25 hours."""

    model_config = example(start="2026-07-15T00:00:00-07:00", period_minutes=60, periods=24)

    start: Time
    """When period 0 begins: ISO 8601 with an offset."""
    period_minutes: PeriodMinutes
    """The length of each period, in minutes."""
    periods: Annotated[int, Field(strict=True, ge=1, le=MOST_PERIODS), BeforeValidator(_whole)]
    """How many periods there are."""
    time_zone: TimeZone | None = None
    """An IANA time zone, such as America/Los_Angeles, for showing local times."""

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.time_zone) if self.time_zone else timezone(self.start.utcoffset() or timedelta())

    @property
    def end(self) -> datetime:
        return self.start_of(self.periods)

    @property
    def hours(self) -> float:
        """The length of one period, in hours."""
        return self.period_minutes / 60

    def start_of(self, period: int) -> datetime:
        """When a period begins, in local time with a fixed offset."""
        moment = self.start + timedelta(minutes=period * self.period_minutes)
        if self.time_zone is None:
            return moment
        return datetime.fromisoformat(moment.astimezone(ZoneInfo(self.time_zone)).isoformat())

    def to_index(self) -> "pd.DatetimeIndex":
        """When each period begins, in local time: the index of every frame that has a row for each period."""
        return loaded("interactive.frames").period_index(self)

    def label(self, period: int) -> str:
        """A period as messages name it."""
        return f"period {period} ({self.start_of(period):%Y-%m-%d %H:%M})"


def periods_in(earlier: Horizon, horizon: Horizon) -> Ints:
    """The period of an earlier horizon, of as many periods, that is most like each of this one's.

    Where a window has rolled on, that is the one at the same time, or else the last. Otherwise it has the same number.
    """
    moved = round((horizon.start - earlier.start.astimezone(UTC)).total_seconds() / (60 * horizon.period_minutes))
    has_rolled = earlier.period_minutes == horizon.period_minutes and 0 < moved < earlier.periods
    return np.minimum(np.arange(horizon.periods) + moved * has_rolled, earlier.periods - 1)


class Timeline:
    """A horizon with its profiles: all that is needed to turn series into numbers."""

    def __init__(self, horizon: Horizon, profiles: Mapping[str, Sequence[float]]) -> None:
        self.horizon = horizon
        self.periods = horizon.periods
        self.hours = horizon.hours
        self._row_of = {name: row for row, name in enumerate(profiles, start=1)}
        self._shapes = np.array([np.ones(self.periods), *profiles.values()], dtype=float)

    def table(self, column: Sequence[Series]) -> Floats:
        """One row per series, one column per period."""
        rows, scales, lists = [0] * len(column), [0.0] * len(column), []
        for index, series in enumerate(column):
            if type(series) is float:
                scales[index] = series
            elif type(series) is ScaledProfile:
                rows[index], scales[index] = self._row_of[series.profile], series.scale
            else:
                lists.append(index)
        table = self._shapes[rows] * np.array(scales)[:, None]
        for index in lists:
            table[index] = column[index]
        return table

    def values(self, series: Series) -> Floats:
        """One number per period."""
        return self.table([series])[0]
