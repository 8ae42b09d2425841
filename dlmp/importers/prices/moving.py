"""Moves a case to another day, keeping its times of day."""

from bisect import bisect_right
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import accumulate
from typing import Any
from zoneinfo import ZoneInfo

from dlmp.errors import InputError
from dlmp.fields import Document
from dlmp.horizon import Horizon
from dlmp.importers.intervals import local, zone_of
from dlmp.importers.tables.spans import DAY
from dlmp.schema.case import Case
from dlmp.schema.checks import series_fields
from dlmp.schema.validation import validate


def horizon_from(start: datetime, end: datetime, minutes: int, zone: tzinfo | None) -> Horizon:
    periods, rest = divmod(end - start, timedelta(minutes=minutes))
    if rest:
        hours = (end - start) / timedelta(hours=1)
        raise InputError(f"The prices' {hours:g} hours are not a whole number of periods of {minutes} minutes.")
    name = {"time_zone": zone.key} if isinstance(zone, ZoneInfo) else {}
    return validate(Horizon, {"start": start, "period_minutes": minutes, "periods": periods} | name)


def on_day(horizon: Horizon, day: date, zone: tzinfo, end_of_day: datetime) -> Horizon:
    """From the same time of day. A whole day stays a whole day, of 23, 24 or 25 hours."""
    old_start, length = horizon.start_of(0), timedelta(minutes=horizon.periods * horizon.period_minutes)
    start = local(datetime.combine(day, old_start.time(), zone), None)
    is_whole_day = old_start.time() == time() and 23 <= length / timedelta(hours=1) <= 25
    return horizon_from(start, end_of_day if is_whole_day else start + length, horizon.period_minutes, zone)


def moved(case: Case, horizon: Horizon) -> dict[str, Any]:
    """The fields that change with the horizon. Each new period takes the numbers of the same time of day."""
    old_zone, new_zone = zone_of(case.horizon), zone_of(horizon)
    shift = horizon.start_of(0).date() - case.horizon.start_of(0).date()
    old_clocks = list(accumulate(_clocks(case.horizon), max))
    clocks = [clock - shift for clock in _clocks(horizon)]
    # A case that ran overnight has the morning's numbers on its second day.
    clocks = [clock + DAY if clock < old_clocks[0] <= clock + DAY <= old_clocks[-1] else clock for clock in clocks]
    sources = [max(0, bisect_right(old_clocks, clock) - 1) for clock in clocks]
    if (len(clocks), clocks[0]) == (len(old_clocks), old_clocks[0]):
        sources = list(range(len(sources)))

    def move_time(moment: datetime) -> datetime:
        return local((moment.astimezone(old_zone) + shift).replace(tzinfo=new_zone), None)

    def move(item: Document) -> Any:
        lists = (name for name in series_fields(type(item)) if isinstance(getattr(item, name), list))
        changes: dict[str, Any] = {name: [getattr(item, name)[source] for source in sources] for name in lists}
        changes |= {name: move_time(value) for name, value in vars(item).items() if isinstance(value, datetime)}
        return item.model_copy(update=changes) if changes else item

    changes: dict[str, Any] = {"horizon": horizon, "wholesale": move(case.wholesale)}
    if case.profiles:
        changes["profiles"] = {name: [shape[source] for source in sources] for name, shape in case.profiles.items()}
    return changes | {
        name: list(map(move, items)) for name in ("loads", "bids", "sites", "curves") if (items := getattr(case, name))
    }


def _clocks(horizon: Horizon) -> list[datetime]:
    return [horizon.start_of(period).replace(tzinfo=None) for period in range(horizon.periods)]
