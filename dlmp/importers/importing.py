"""The public functions that import prices, profiles, loads and bids."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from os import PathLike
from typing import Any, Literal, NamedTuple

from dlmp.errors import InputError, listing
from dlmp.importers.items.reading import with_items
from dlmp.importers.prices.reading import Prices, day_of_prices, with_prices
from dlmp.importers.profiles.reading import with_profiles
from dlmp.importers.tables.reading import Context, Overrides, Reading
from dlmp.schema.case import Case
from dlmp.schema.validation import validate
from dlmp.text import read_bytes
from dlmp.warning import warn_of

Part = Literal["prices", "profiles", "loads", "bids"]

_IMPORTS: dict[str, Callable[..., Case]] = {
    "prices": with_prices,
    "profiles": with_profiles,
    "loads": partial(with_items, "loads"),
    "bids": partial(with_items, "bids"),
}


class ImportedTable(NamedTuple):
    """A copy of a case with a table in it, and how the table was read."""

    case: Case
    reading: Reading

    def __repr__(self) -> str:
        lines = [f"ImportedTable, whose .case is {self.case}", str(self.reading)]
        return "\n".join(lines + [f"Warning: {it}" for it in self.warnings])

    @property
    def warnings(self) -> list[str]:
        """What was assumed, changed or left out."""
        return self.reading.warnings


def import_table(part: Part, path: str | PathLike[str], into: Case, **options: Any) -> ImportedTable:
    """Like `import_prices`, `import_profiles`, `import_loads` or `import_bids`, but also returns the reading.

    Besides that function's own options, these override a part of the reading: `layout`, `columns`, `unused`, `fill`,
    `unit`, `currency`, `node`, `day`, `day_first`, `time_columns`, `time_zone`, `file_zone`, `times` and
    `interval_minutes`.
    """
    if part not in _IMPORTS:
        raise InputError(f"`part` should be one of {listing(_IMPORTS)}.")
    overrides = {name: options.pop(name) for name in Overrides.model_fields if name in options}
    context = Context(_given(overrides), into.horizon, into.currency)
    case = _IMPORTS[part](read_bytes(path), into, context, **options)
    warn_of(context.reading.warnings)
    return ImportedTable(case, context.reading)


def read_prices(
    path: str | PathLike[str],
    *,
    node: str | None = None,
    day: date | str | None = None,
    sequence: int | None = None,
    time_zone: str | None = None,
    currency: str | None = None,
    day_first: bool | None = None,
    **overrides: Any,
) -> Prices:
    """One day of prices from a market operator's download or from a plain table, with its `reading`.

    `node`, `day` and `sequence` choose among several. `time_zone`, `currency` and `day_first` say what the file
    does not, and `import_table` lists the other overrides. Raises `InputError` rather than guess, and warns of
    whatever it assumes.
    """
    overrides |= {"node": node, "day": day, "sequence": sequence}
    context = Context(_given(overrides | {"time_zone": time_zone, "currency": currency, "day_first": day_first}))
    prices = day_of_prices(read_bytes(path), context)
    warn_of(context.reading.warnings)
    return prices


def import_prices(
    path: str | PathLike[str],
    into: Case,
    *,
    node: str | None = None,
    day: date | str | None = None,
    sequence: int | None = None,
    time_zone: str | None = None,
    currency: str | None = None,
    day_first: bool | None = None,
    move: bool = False,
    whole_day: bool = False,
    **overrides: Any,
) -> Case:
    """A copy of the case with a file's prices, averaged over its periods. See `read_prices`.

    Prices that do not cover the case's horizon are refused, unless `move` takes the case to their day, or
    `whole_day` also stretches it over all of that day.
    """
    overrides |= {"node": node, "day": day, "sequence": sequence, "time_zone": time_zone, "currency": currency}
    return import_table("prices", path, into, day_first=day_first, move=move, whole_day=whole_day, **overrides).case


def import_profiles(
    path: str | PathLike[str],
    into: Case,
    *,
    columns: Mapping[str, str] | None = None,
    normalize: bool = False,
    clip_negative: bool = False,
    ignore_date: bool = False,
    time_zone: str | None = None,
    day_first: bool | None = None,
    **overrides: Any,
) -> Case:
    """A copy of the case with a file's series as profiles, averaged over its periods. Energy becomes mean kW.

    `columns` gives the header for each profile's name, where not all are wanted. `normalize` scales each to a peak
    of 1, `clip_negative` raises negative numbers to 0, and `ignore_date` takes another year's or another day's.
    """
    overrides |= {"normalize": normalize, "clip_negative": clip_negative, "ignore_date": ignore_date}
    return import_table(
        "profiles", path, into, columns=columns, time_zone=time_zone, day_first=day_first, **overrides
    ).case


def import_bids(
    path: str | PathLike[str],
    into: Case,
    *,
    replace_all: bool = False,
    time_zone: str | None = None,
    day_first: bool | None = None,
    **overrides: Any,
) -> Case:
    """A copy of the case with the bids of a CSV file or xlsx workbook, or with the sessions of a charging log.

    A bid replaces one with the same id, and with `replace_all` the case keeps none of its own. `time_zone` is that
    of times with no offset, by default the case's; `day_first` settles dates such as 03/04/2026.
    """
    return import_table(
        "bids", path, into, replace_all=replace_all, time_zone=time_zone, day_first=day_first, **overrides
    ).case


def import_loads(path: str | PathLike[str], into: Case, *, replace_all: bool = False, **overrides: Any) -> Case:
    """A copy of the case with the inflexible loads of a CSV file or xlsx workbook. See `import_bids`."""
    return import_table("loads", path, into, replace_all=replace_all, **overrides).case


def _given(overrides: Mapping[str, Any]) -> Overrides:
    return validate(Overrides, {name: value for name, value in overrides.items() if value is not None})
