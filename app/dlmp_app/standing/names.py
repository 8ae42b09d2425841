"""The series in a bid or in a market's terms, as they were sent."""

from collections.abc import Iterable, Mapping, Sequence

from dlmp.horizon import Horizon
from dlmp_app.markets.calendar import Calendar
from dlmp_app.store.tables import Json


def names_in(items: Iterable[Json]) -> set[str]:
    return {str(value["profile"]) for item in items for value in item.values() if isinstance(value, dict)}


def names_in_terms(terms: Json) -> set[str]:
    return names_in([terms["wholesale"], *terms["loads"], *terms.get("switching", ())])


def laid_over(item: Json, calendar: Calendar, horizon: Horizon) -> Json:
    """With lists of one market's length, in place of those of a usual one."""
    return item | {name: calendar.laid_over(value, horizon) for name, value in item.items() if isinstance(value, list)}


def with_values(item: Json, shapes: Mapping[str, Sequence[float]]) -> Json:
    """With a list in place of each name, which means something else to each account."""
    named = {field: value for field, value in item.items() if isinstance(value, dict)}
    return item | {
        field: [value.get("scale", 1) * number for number in shapes[str(value["profile"])]]
        for field, value in named.items()
    }
