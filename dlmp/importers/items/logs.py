"""Logs of charging sessions, which have their own names for an electric vehicle's fields."""

import re

from dlmp.importers.tables.table import Column, Table
from dlmp.text import shown

_WHEN = (
    "(?:utc|gmt)?(?:session|transaction|connection|plug|ev|vehicle|lade)?(?:{})(?:date|time|stamp|at|utc|gmt|local|ts)*"
)
# The first pattern that fits counts, since a car is there for longer than it charges.
_NAMES = {
    "arrive": [
        _WHEN.format("arriv(?:e|ed|al)|connect(?:ed|ion)?|(?:start)?plug(?:ged)?in|ankunft"),
        _WHEN.format("start(?:ed)?|beginn?|created"),
        _WHEN.format("charg(?:e|ing)start|startcharg(?:e|ing)"),
    ],
    "depart": [
        _WHEN.format("depart(?:ed|ure)?|disconnect(?:ed|ion)?|unplug(?:ged)?|(?:end)?plug(?:ged)?out|abfahrt"),
        _WHEN.format("end(?:ed|e)?|stop(?:ped)?"),
        _WHEN.format("charg(?:e|ing)(?:end|stop)|(?:end|stop)charg(?:e|ing)"),
    ],
    "energy_kwh": [
        "(?:total|session|delivered|charged|consumed)?(?:[km]?wh|energy|energie(?:menge)?|el|consumption)"
        "(?:delivered|consumed|provided|total|charged|added|used)?(?:[ad]c)?(?:[km]?wh)?"
    ],
    "id": ["(?:charging)?(?:session|transaction|event)(?:id|number|no)?|chargingevent"],
    "max_kw": ["max(?:imum)?(?:charg(?:e|ing))?power(?:k?w)?"],
}
NEEDED = ("arrive", "depart", "energy_kwh")


def log_columns(table: Table, known: dict[str, Column]) -> dict[str, list[Column]]:
    """The fields that are not `known`, if the table is a log. A time may have a date and a time of day apart."""
    found = {}
    others = [column for column in table.columns if column not in known.values() and column.cells]
    for name, forms in _NAMES.items():
        # A small number is a duration or an hour, and no time.
        usable = [it for it in others if name not in NEEDED[:2] or not re.fullmatch(r"\d{1,4}([.,]\d+)?", it.cells[0])]
        fitting = ([column for column in usable if re.fullmatch(form, column.stem)] for form in forms)
        if name not in known and (columns := next(filter(None, fitting), None)):
            found[name] = sorted(columns, key=lambda column: "date" not in column.key)
    if not (found.keys() & NEEDED and all(name in found or name in known for name in NEEDED)):
        return {}
    day, arrivals = table.find("date", "day", "datum"), found.get("arrive", [])
    if day and len(arrivals) == 1 and re.match(r"\d\d?:\d\d", arrivals[0].cells[0]):
        arrivals.insert(0, day)
    for name, columns in found.items():
        is_pair = name in NEEDED[:2] and len(columns) == 2 and all(len(cell) <= 11 for cell in columns[1].cells)
        if len(columns) > 1 and not is_pair:
            headers = " and ".join(shown(column.header) for column in columns)
            raise table.error(f"Columns {headers} may each be `{name}`. Choose with --column {name}=HEADER.")
    return found
