"""Cases and results as DataFrames."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, get_args, get_origin

import numpy as np
from pydantic import BaseModel

from dlmp.connections import CONNECTIONS
from dlmp.documents import given
from dlmp.errors import InputError
from dlmp.fields import ScaledProfile
from dlmp.horizon import Horizon, Timeline
from dlmp.importers.intervals import zone_of
from dlmp.interactive.extra import pd
from dlmp.interactive.items import KINDS, chosen, fields_of, id_text, items_of, series_named, singular
from dlmp.schema.case import Case
from dlmp.schema.checks import series_fields
from dlmp.schema.result import BID_SERIES, Components, PointResult, Result
from dlmp.schema.validation import models_in
from dlmp.warning import warn_of

COMPONENTS = tuple(Components.model_fields)
_FLOWS = ("kw", "kvar", "loss_kw", "loading", "ratio")


def period_index(horizon: Horizon) -> pd.DatetimeIndex:
    step = pd.Timedelta(minutes=horizon.period_minutes)
    starts = pd.date_range(pd.Timestamp(horizon.start).tz_convert("UTC"), periods=horizon.periods, freq=step)
    return starts.tz_convert(zone_of(horizon)).rename("start")


def _by_period(horizon: Horizon, columns: Mapping[Any, Any], *levels: str) -> pd.DataFrame:
    table = np.array(list(columns.values()), dtype=float).reshape(len(columns), horizon.periods).T
    labels = list(columns)
    names = pd.MultiIndex.from_tuples(labels, names=levels) if len(levels) > 1 else pd.Index(labels, name=levels[0])
    return pd.DataFrame(table, index=period_index(horizon), columns=names)


def _warn_unless_cleared(result: Result) -> None:
    if result.status != "cleared":
        warn_of([f"The result is {result.status}, so these are not a market's. {result.message}"], UserWarning)


def points(result: Result, phases: Any) -> tuple[dict[tuple[str, ...], PointResult], tuple[str, ...]]:
    """The buses or connections that `phases` asks for, and the names of the levels of their keys."""
    if phases is False or phases is None:
        return {(bus.id,): bus for bus in result.buses}, ("bus",)
    every = {(bus.id, name): each for bus in result.buses for name, each in (bus.phases or {}).items()}
    if not every:
        raise InputError("The network is balanced, so its result has no phases. Leave `phases` out.")
    if phases is True:
        return dict(every.items()), ("bus", "phases")
    present = {name for _, name in every}
    wanted = chosen(id_text(phases), [name for name in CONNECTIONS if name in present], "connection")
    return {(bus,): each for (bus, name), each in every.items() if name == wanted}, ("bus",)


def _keyed(result: Result, columns: Mapping[tuple[str, ...], Any], levels: Sequence[str]) -> pd.DataFrame:
    flat = columns if len(levels) > 1 else {key: column for (key,), column in columns.items()}
    return _by_period(result.horizon, flat, *levels)


def prices(result: Result, reactive: bool, phases: Any, components: Any) -> pd.DataFrame:
    found, levels = points(result, phases)
    price, parts = ("reactive_price", "reactive_components") if reactive else ("price", "components")
    if components is True:
        levels = ("component", *levels)
        columns = {(name, *key): getattr(getattr(at, parts), name) for name in COMPONENTS for key, at in found.items()}
    elif components:
        name = chosen(components, COMPONENTS, "component")
        columns = {key: getattr(getattr(at, parts), name) for key, at in found.items()}
    else:
        columns = {key: getattr(at, price) for key, at in found.items()}
    _warn_unless_cleared(result)
    return _keyed(result, columns, levels)


def voltages(result: Result, phases: Any) -> pd.DataFrame:
    found, levels = points(result, phases)
    _warn_unless_cleared(result)
    return _keyed(result, {key: at.v_pu for key, at in found.items()}, levels)


def series_of(result: Result, part: str, field: str) -> pd.DataFrame:
    """A column for each bid or branch that has the field."""
    chosen(field, BID_SERIES if part == "bids" else _FLOWS, f"series of a {singular(part)} called")
    _warn_unless_cleared(result)
    columns = {item.id: series for item in getattr(result, part) if (series := getattr(item, field)) is not None}
    if field == "ratio":
        by_winding = {(id, place): each for id, ratios in columns.items() for place, each in enumerate(ratios)}
        return _by_period(result.horizon, by_winding, "branch", "winding")
    return _by_period(result.horizon, columns, singular(part))


def _is_series(annotation: Any) -> bool:
    return get_origin(annotation) in (list, dict) or any(map(_is_series, get_args(annotation)))


def of_result(result: Result, part: str) -> pd.DataFrame:
    """Series are left out of the lists' frames, since they have frames of their own."""
    kinds = {
        name: kind
        for name, field in Result.model_fields.items()
        for kind in models_in(field.annotation)
        if get_origin(field.annotation) is list and name not in ("buses", "branches")
    }
    if chosen(part, ["substation", *kinds], "table of a result called") == "substation":
        return _by_period(result.horizon, dict(result.substation), "field")
    fields = [name for name, field in kinds[part].model_fields.items() if not _is_series(field.annotation)]
    frame = _by_item(getattr(result, part), fields, [kinds[part]], result.horizon)
    if "period" in fields:
        frame["start"] = period_index(result.horizon)[frame["period"].to_numpy(dtype=int)]
    return frame.set_index(fields[0]) if fields[0] in ("id", "round") else frame


def of_case(case: Case, part: str, series: str | None) -> pd.DataFrame:
    chosen(part, [*KINDS, "profiles", "wholesale"], "table of a case called")
    timeline = Timeline(case.horizon, case.profiles)
    if series is not None:
        series_named(series, part)
        columns = {item.id: getattr(item, series, None) for item in items_of(case, part)}
        return _laid_out(timeline, columns, singular(part))
    if part == "profiles":
        return _by_period(case.horizon, case.profiles, "profile")
    if part == "wholesale":
        columns = {name: getattr(case.wholesale, name) for name in series_fields(type(case.wholesale))}
        return _laid_out(timeline, columns, "field")
    items = items_of(case, part)
    kinds = [kind for kind in KINDS[part] if kind in set(map(type, items))] or KINDS[part]
    fields = [name for name in fields_of(part) if any(name in kind.model_fields for kind in kinds)]
    return _by_item(items, fields, kinds, case.horizon).set_index("id")


def _laid_out(timeline: Timeline, columns: Mapping[str, Any], level: str) -> pd.DataFrame:
    present = {name: series for name, series in columns.items() if series is not None}
    return _by_period(timeline.horizon, dict(zip(present, timeline.table(list(present.values())), strict=True)), level)


def _by_item(items: Sequence[Any], fields: Sequence[str], kinds: Sequence[Any], horizon: Horizon) -> pd.DataFrame:
    def may_be_number(annotation: Any) -> bool:
        return annotation is float or any(map(may_be_number, get_args(annotation)))

    annotations = {name: field.annotation for kind in kinds for name, field in kind.model_fields.items()}
    values = list(map(vars, items))
    return pd.DataFrame(
        {
            name: _column([each.get(name) for each in values], may_be_number(annotations[name]), horizon)
            for name in fields
        }
    )


def _column(cells: list[Any], is_numeric: bool, horizon: Horizon) -> pd.Series:
    types = set(map(type, cells))
    if is_numeric and types <= {float, type(None)}:
        return pd.Series(cells, dtype=float)
    if types in ({bool}, {int}):
        return pd.Series(cells)
    if types - {type(None)} == {datetime}:
        return pd.Series(pd.to_datetime(cells, utc=True).tz_convert(zone_of(horizon)))
    column = np.empty(len(cells), dtype=object)
    for row, cell in enumerate(cells):
        column[row] = _cell(cell, is_numeric)
    return pd.Series(column, dtype=object)


def _cell(value: Any, is_numeric: bool) -> Any:
    """Arithmetic works on an array, a profile and NaN as it does on a number, and so on any column of series."""
    if isinstance(value, list):
        return np.array(value) if is_numeric else list(value)
    if isinstance(value, BaseModel) and not isinstance(value, ScaledProfile):
        return given(value)  # type: ignore[arg-type]
    return np.nan if value is None and is_numeric else value
