"""A series sent as a table: a file of prices, or a forecast."""

from typing import Any

from dlmp.errors import InputError, listing
from dlmp.importers.intervals import Interval, in_order
from dlmp.importers.prices.choice import holds_prices, read_quotes
from dlmp.importers.profiles.reading import read_profiles
from dlmp.importers.tables.reading import Context, Overrides, Reading
from dlmp.text import shown
from dlmp_app import apart
from dlmp_app.http.uploads import read_guarded
from dlmp_app.series.values import LONGEST_PIECE, Piece, seconds
from dlmp_app.settings import Settings

DESCRIPTION = "a file of prices or one forecast, in any layout that `dlmp import prices` or `profiles` reads."
EXAMPLE = "time,price (USD/MWh)\n2026-07-15T07:00Z,31.2\n2026-07-15T08:00Z,27.9\n"


def read(settings: Settings, body: bytes, name: str, overrides: Overrides) -> tuple[list[Piece], Reading]:
    pieces, reading = read_guarded(_read, __name__, body, [name, overrides.model_dump()], settings)
    return list(map(Piece._make, pieces)), Reading.model_validate(reading)


def _read(body: bytes, request: Any) -> Any:
    name, context = request[0], Context(Overrides(**request[1]))
    intervals = list(in_order(_intervals(body, name, context), "value"))
    if too_long := next((it for it in intervals if (it.end - it.start).total_seconds() > LONGEST_PIECE), None):
        raise InputError(f"The value in {too_long.place} would hold for over a day. Give `interval_minutes`.")
    pieces = [(seconds(it.start), seconds(it.end), it.value) for it in intervals if it.value is not None]
    if not pieces:
        raise InputError("The table holds no values.")
    if empty := [it.place for it in intervals if it.value is None]:
        context.warn(f"{len(empty):,} times have no value, first in {empty[0]}. They keep any that they had.")
    return pieces, context.reading.model_dump()


def _intervals(body: bytes, name: str, context: Context) -> list[Interval]:
    if holds_prices(body, context.given):
        return read_quotes(body, context).intervals
    found = read_profiles(body, context)
    if len(found) > 1 and name not in found:
        raise InputError(f"The table has several series: {listing(map(shown, found))}. Choose one with `column`.")
    name = name if name in found else next(iter(found))
    context.reading.unused += [it.column for it in context.reading.columns if it.name != name]
    context.reading.columns = [it for it in context.reading.columns if it.name == name]
    return found[name]


if __name__ == "__main__":
    apart.answer(_read)
