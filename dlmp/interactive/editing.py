"""Changed copies of a case."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from typing import Any

from dlmp.bids.ev import Ev
from dlmp.documents import given
from dlmp.errors import InputError, listing
from dlmp.foreign import plain
from dlmp.horizon import Horizon
from dlmp.importers.intervals import local, zone_of
from dlmp.importers.prices.moving import moved, on_day
from dlmp.interactive.items import KINDS, chosen, flattened, id_text, items_of, series_named, singular
from dlmp.memory import collector_paused
from dlmp.schema.case import Case
from dlmp.schema.network import Network
from dlmp.schema.validation import validate
from dlmp.warning import warn_of


def with_items(case: Case, items: Mapping[str, Any], replace_all: bool) -> Case:
    with collector_paused():
        lists = {
            part: _merged([] if replace_all else items_of(case, part), list(flattened(new, part)), part)
            for part, new in items.items()
        }
        return _with_lists(case, lists)


def _merged(old: list[Any], new: list[Any], part: str) -> list[Any]:
    ids = [item.get("id") if isinstance(item, dict) else item.id for item in new]
    ids = [None if id is None else id_text(id) for id in ids]
    if twice := [f'"{id}"' for id, count in Counter(ids).items() if count > 1 and id is not None]:
        raise InputError(f"Several of the given {part} have the id {listing(twice)}. Give each its own.")
    new_of, own = dict(zip(ids, new, strict=True)), {item.id for item in old}
    added = [item for id, item in zip(ids, new, strict=True) if id not in own]
    return [new_of.get(item.id, item) for item in old] + added


def with_series(case: Case, part: str, frames: Mapping[str, Any]) -> Case:
    own = {item.id: item for item in items_of(case, chosen(part, KINDS, "list of a case called"))}
    changed: dict[str, dict[str, Any]] = {}
    for field, frame in frames.items():
        series_named(field, part)
        for id, series in _columns(frame, f"`{field}` by id").items():
            item = own[chosen(id, own, singular(part))]
            changed.setdefault(id, given(item))[field] = series
    return with_items(case, {part: changed.values()}, replace_all=False)


def _columns(frame: Any, what: str) -> dict[str, Any]:
    if not hasattr(frame, "items") or getattr(frame, "ndim", 2) != 2:
        raise InputError(f"Give {what}, as a dict or as a frame with a column for each.")
    columns = {id_text(name): series for name, series in frame.items()}
    if len(columns) < len(frame.keys()):
        raise InputError("Several of the given columns have the same name. Give each its own.")
    if hasattr(frame, "columns"):  # They share one index, whose times need checking only once.
        columns |= {name: series.to_numpy() for name, series in list(columns.items())[1:]}
    return columns


def without(case: Case, ids: Mapping[str, Any]) -> Case:
    lists = {}
    for part, some in ids.items():
        items = items_of(case, chosen(part, KINDS, "list of a case called"))
        own = dict.fromkeys(item.id for item in items)
        gone = {chosen(id, own, singular(part)) for id in _ids(some)}
        lists[part] = [item for item in items if item.id not in gone]
    return _with_lists(case, lists)


def _ids(some: Any) -> list[str]:
    """Of one or several ids or items, or of a frame's rows."""
    if hasattr(some, "columns"):
        some = some["id"] if "id" in some.columns else some.index
    is_one = isinstance(some, str) or hasattr(some, "id") or not isinstance(some, Iterable)
    return [id_text(getattr(each, "id", each)) for each in ([some] if is_one else some)]


def _with_lists(case: Case, lists: dict[str, list[Any]]) -> Case:
    if of_network := {part: lists.pop(part) for part in list(lists) if part in Network.model_fields}:
        return validate(type(case), given(case) | lists | {"network": given(case.network) | of_network})
    return validate(type(case), given(case) | lists)


def with_profiles(case: Case, profiles: Any) -> Case:
    return case.model_copy(update={"profiles": case.profiles | _columns(profiles, "the profiles by name")})


def moved_to(case: Case, day: date | str) -> Case:
    day, zone = _date(day), zone_of(case.horizon)
    midnight = local(datetime.combine(day + timedelta(days=1), time(), zone), None)
    try:
        horizon = on_day(case.horizon, day, zone, midnight)
    except InputError:
        minutes = case.horizon.period_minutes
        raise InputError(f"The clocks change on {day}, so periods of {minutes} minutes do not fill that day.") from None
    return case.model_copy(update=moved(case, horizon))


def _date(given: Any) -> date:
    day = plain(given)
    try:
        day = datetime.fromisoformat(day) if isinstance(day, str) else day
    except ValueError:
        day = None
    if isinstance(day, datetime):
        day = day.date() if day.time() == time() else None
    if not isinstance(day, date) or not 1900 <= day.year <= 2999:
        raise InputError(f'The day "{given}" should be a date from 1900 to 2999 and no time, such as 2026-07-15.')
    return day


def warn_of_stays_left_behind(old: Case, new: Case) -> None:
    """A case that is given another day's horizon would otherwise clear quietly with no EV in it."""
    if _has_stays(old, old.horizon) and not _has_stays(old, new.horizon):
        warn_of(["No EV is plugged in during the new horizon. `case.moved_to(day)` moves their stays with it."])


def _has_stays(case: Case, horizon: Horizon) -> bool:
    end = horizon.start_of(horizon.periods)
    return any(isinstance(bid, Ev) and bid.arrive < end and bid.depart > horizon.start for bid in case.bids)
