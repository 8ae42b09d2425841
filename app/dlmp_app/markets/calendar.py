"""When an auction's markets open, close and deliver."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

from dlmp.bids.standing import by_time_of_day
from dlmp.horizon import Horizon, fixed

MINUTE, DAY = timedelta(minutes=1), timedelta(days=1)
LONGEST_DAYS = 366
_PATTERN = re.compile(
    r"P(?!$)(?:(\d{1,6})W)?(?:(\d{1,6})D)?(?:T(?!$)(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,8}(?:\.\d{1,6})?)S)?)?",
    re.ASCII,
)


class Duration(NamedTuple):
    """Days go by the local clock, and the rest is elapsed time."""

    days: int
    time: timedelta

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (parts := _PATTERN.fullmatch(text)):
            raise ValueError("should be an ISO 8601 duration with no months or years, such as P1D, PT2H or PT15M")
        weeks, days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        duration = cls(int(7 * weeks + days), timedelta(hours=hours, minutes=minutes, seconds=seconds))
        if duration.usual > LONGEST_DAYS * DAY:
            raise ValueError(f"should be at most {LONGEST_DAYS} days")
        return duration

    @property
    def usual(self) -> timedelta:
        return self.days * DAY + self.time


@dataclass(frozen=True)
class Calendar:
    """Markets are numbered from 0. Each time is worked out from the first start, so that none drifts."""

    first_start: datetime
    time_zone: str | None
    period_minutes: int
    every: Duration
    length: Duration
    opens_before: Duration
    gate_before: Duration

    @classmethod
    def of(cls, rules: Mapping[str, Any]) -> Self:
        durations = (Duration.parse(rules[name]) for name in ("every", "length", "opens_before", "gate_before"))
        first_start = datetime.fromisoformat(rules["first_start"])
        return cls(first_start, rules["time_zone"], rules["period_minutes"], *durations)

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.time_zone) if self.time_zone else timezone(self.first_start.utcoffset() or timedelta())

    @property
    def usual_periods(self) -> int:
        return self.length.usual // (self.period_minutes * MINUTE)

    def start(self, number: int) -> datetime:
        return self._from_start(number, Duration(0, timedelta()))

    def end(self, number: int) -> datetime:
        return self._from_start(number, self.length)

    def opening(self, number: int) -> datetime:
        return min(self._from_start(number, self.opens_before, sign=-1), self.gate(number))

    def gate(self, number: int) -> datetime:
        return self._from_start(number, self.gate_before, sign=-1)

    def horizon(self, number: int) -> Horizon:
        start, minutes = self.start(number), self.period_minutes
        periods = max((self.end(number) - start) // (minutes * MINUTE), 1)
        return Horizon(start=start, period_minutes=minutes, periods=periods, time_zone=self.time_zone)

    def first_after(self, moment: datetime) -> int:
        """The first market whose delivery starts later than this."""
        number = max((moment - self.first_start) // self.every.usual - 1, 0)
        while self.start(number) <= moment:
            number += 1
        return number

    def clock_changes(self) -> set[timedelta]:
        """How much longer or shorter than usual a market can be."""
        weeks = range(105 if self.length.days else 0)
        offsets = {(self.first_start + 7 * week * DAY).astimezone(self.zone).utcoffset() for week in weeks}
        return {one - other for one in offsets for other in offsets if one is not None and other is not None}

    def laid_over(self, values: Sequence[Any], horizon: Horizon) -> list[Any]:
        """A list with a value for each period of a usual market. When the clocks change, it goes by the time of day."""
        return by_time_of_day(values, horizon) if self.length.days else list(values)

    def _from_start(self, number: int, duration: Duration, sign: int = 1) -> datetime:
        if self.every.time:
            start = self._moved(self.first_start, number * self.every.days, number * self.every.time)
            return self._moved(start, sign * duration.days, sign * duration.time)
        # In one step, or a start in the hour that the clocks skip would move the market's end as well.
        return self._moved(self.first_start, number * self.every.days + sign * duration.days, sign * duration.time)

    def _moved(self, moment: datetime, days: int, time: timedelta) -> datetime:
        by_days = moment.astimezone(self.zone) + days * DAY if days else moment
        return fixed((by_days.astimezone(UTC) + time).astimezone(self.zone))
