"""Standing bids, which are made once and then enter market after market."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import reduce
from operator import or_
from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo, WithJsonSchema, field_validator

from dlmp.bids import BID_TYPES
from dlmp.bids.base import Bid
from dlmp.bids.ev import Ev
from dlmp.bids.past import Past
from dlmp.fields import Time, example
from dlmp.horizon import Horizon, Timeline, fixed

DAY = timedelta(days=1)
_TIME = TypeAdapter(Time)


def _time_or_clock(value: Any) -> datetime | time:
    if not (isinstance(value, str) and (clock := re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?", value.strip()))):
        try:
            return _TIME.validate_python(value)
        except ValueError:
            raise ValueError("should be a time of day such as 18:30, or an ISO 8601 time with an offset") from None
    hour, minute, second = (int(part or 0) for part in clock.groups())
    return time() if (hour, minute, second) == (24, 0, 0) else time(hour, minute, second)


TimeOrClock = Annotated[Any, PlainValidator(_time_or_clock), WithJsonSchema({"type": "string", "maxLength": 100})]


class StandingEv(Ev):
    """An EV whose times may be local times of day. It then needs `energy_kwh` in each day's stay."""

    model_config = example(
        id="van", type="ev", bus="2", arrive="18:00", depart="06:30", energy_kwh=30, max_kw=11, kva=11
    )

    arrive: TimeOrClock
    """When it is plugged in: a time of day such as `18:00`, or an ISO 8601 time."""
    depart: TimeOrClock
    """When it is unplugged, in the same form. A time of day that is not after `arrive` is on the next day."""

    @field_validator("depart")
    @classmethod
    def _is_like_arrive(cls, depart: Any, info: ValidationInfo) -> Any:
        if type(info.data.get("arrive", depart)) is not type(depart):
            raise ValueError("should have the form of `arrive`: both times of day, or both with a date")
        return depart

    def looks_back_to(self, horizon: Horizon) -> datetime | None:
        arrive, depart = self._stays(horizon)[0]
        return arrive if arrive < horizon.start < depart else None

    def carried(self, document: dict[str, Any], timeline: Timeline, past: Past) -> dict[str, Any]:
        horizon = timeline.horizon
        arrive, depart = self._stays(horizon)[0]
        need = self.energy_kwh if arrive < horizon.end and horizon.start < depart else 0.0
        if arrive < horizon.start < depart:
            need = max(need - self.efficiency * past.drawn_kwh(arrive, depart, horizon.start), 0.0)
        return document | {"arrive": arrive.isoformat(), "depart": depart.isoformat(), "energy_kwh": need}

    def _stays(self, horizon: Horizon) -> list[tuple[datetime, datetime]]:
        """Those that overlap the horizon, or else the next."""
        if isinstance(self.arrive, datetime):
            return [(self.arrive, self.depart)]
        coming = (stay for stay in self._daily_stays(horizon) if stay[1] > horizon.start)
        stays = [next(coming)]
        while (stay := next(coming))[0] < horizon.end:
            stays.append(stay)
        return stays

    def _daily_stays(self, horizon: Horizon) -> Iterator[tuple[datetime, datetime]]:
        day = horizon.start_of(0).date() - DAY
        while True:
            arrive = fixed(datetime.combine(day, self.arrive, horizon.zone))
            depart = fixed(datetime.combine(day + DAY * (self.depart <= self.arrive), self.depart, horizon.zone))
            yield arrive, max(arrive, depart)  # An arrival in the hour that the clocks skip is put off by an hour.
            day += DAY


AnyStandingBid: Any = Annotated[reduce(or_, (BID_TYPES | {"ev": StandingEv}).values()), Field(discriminator="type")]
_STANDING_BID: TypeAdapter[Bid] = TypeAdapter(AnyStandingBid)


def by_time_of_day(values: Sequence[Any], horizon: Horizon) -> list[Any]:
    """Lays the values of a usual day, or of several, over a horizon in which the clocks may change."""
    first, step = horizon.start_of(0).replace(tzinfo=None), timedelta(minutes=horizon.period_minutes)
    places = ((horizon.start_of(period).replace(tzinfo=None) - first) // step for period in range(horizon.periods))
    return [values[min(max(place, 0), len(values) - 1)] for place in places]


def standing_bid(document: Any) -> Bid:
    """Of a document that is known to be valid."""
    return _STANDING_BID.validate_python(document)
