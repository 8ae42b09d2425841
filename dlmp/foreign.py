"""Values of NumPy and pandas as plain ones. pandas is never imported for this."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timezone
from typing import Any

import numpy as np


class Timed(list[float]):
    """Numbers that came with times. A part is made before its case, so it keeps them for the case to check."""

    times: Sequence[datetime]


def plain(value: Any) -> Any:
    """Python's own number, text, flag or time for one of NumPy's or pandas'. Anything else is left as it is."""
    if isinstance(value, np.generic):
        return (value.astype("datetime64[us]") if isinstance(value, np.datetime64) else value).item()
    if isinstance(value, datetime) and type(value) is not datetime:
        return datetime.combine(value.date(), value.timetz()) if value == value else None
    return value


def keep_times(value: Any, validate: Callable[[Any], list[float]]) -> list[float]:
    """Validates an array of numbers, and keeps the times of its index if it has any."""
    if getattr(value, "ndim", 1) > 1:  # Iterating over a frame would give the names of its columns.
        raise ValueError(f"should be one column of numbers, not a table of shape {value.shape}")
    if hasattr(value, "coords"):  # xarray's, as PyPSA returns them.
        value = value.to_series()
    numbers = validate(value)
    times = value.times if isinstance(value, Timed) else _times(value.index) if hasattr(value, "iloc") else None
    if not times:
        return numbers
    timed = Timed(numbers)
    timed.times = times
    return timed


def _times(index: Any) -> list[datetime] | None:
    """Of the first level that has any. An index of anything else says nothing of when its numbers hold."""
    for level in map(index.get_level_values, range(index.nlevels)):
        if level.dtype.kind in "MO":
            labels = level.to_pydatetime() if level.dtype.kind == "M" else level
            times = [time for label in labels if (time := _time(label))]
            if times and len(times) < len(level):
                raise ValueError("has an index in which only some labels are times. Mend it, or give `.to_numpy()`")
            if times and (index.nlevels == 1 or len(set(times)) > 1):
                return times
    return None


def _time(label: Any) -> datetime | None:
    """With a fixed offset if any, since a time in an hour that a zone repeats is equal to none in another zone."""
    label = plain(getattr(label, "start_time", label))
    if isinstance(label, str) and label[4:5] == "-":
        with suppress(ValueError):
            label = datetime.fromisoformat(label)
    if not isinstance(label, datetime):
        return datetime.combine(label, time()) if isinstance(label, date) else None
    offset = label.utcoffset()
    return label if offset is None else label.replace(tzinfo=timezone(offset))
