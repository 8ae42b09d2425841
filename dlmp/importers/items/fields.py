"""Reads a table's columns as the fields of bids or loads."""

import re
from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from typing import Any, Literal, get_origin

from dlmp.bids import BID_TYPES
from dlmp.bids.quantities import quantity_of
from dlmp.errors import InputError, listing, suggestion
from dlmp.fields import Document
from dlmp.importers.intervals import tidy
from dlmp.importers.items.phases import read_phases
from dlmp.importers.prices.quotes import currency_in
from dlmp.importers.tables.numbers import is_number
from dlmp.importers.tables.table import Column, Table, key
from dlmp.schema.checks import series_fields
from dlmp.text import parse_json, shown

Form = Literal["text", "choice", "flag", "number", "series", "time", "phases"]

_ALIASES = {"name": "id", "bidid": "id", "loadid": "id", "node": "bus", "busid": "bus", "pf": "power_factor"}
_ALIASES |= {"phase": "phases", "phasing": "phases"}
_REMARKS = {"note", "notes", "comment", "comments", "description", "remark", "remarks", "unnamed0"}
_SHARES = ("efficiency", "power_factor", "_share")
_PLAIN_CURRENCY = {name for kind in BID_TYPES.values() for name in kind.plain_currency}
_SERIES_WAYS = "Give a number, a profile such as sun * 7.5, or a list such as [1; 2; 3]"


def forms_of(models: Collection[type[Document]]) -> dict[str, Form]:
    """How each field is written. One that is a series in any of the models may be written as one."""
    plain: dict[Any, Form] = {str: "text", bool: "flag", datetime: "time"}
    forms: dict[str, Form] = {
        name: "choice" if get_origin(field.annotation) is Literal else plain.get(field.annotation, "number")
        for model in models
        for name, field in model.model_fields.items()
    }
    forms["phases"] = "phases"
    return forms | dict.fromkeys((name for model in models for name in series_fields(model)), "series")


def columns_by_field(table: Table, forms: Mapping[str, Form]) -> dict[str, Column]:
    """Refuses a column that is no field, since a misspelt one would quietly leave a default in force."""
    names = {key(name): name for name in (*forms, "profile")}
    columns: dict[str, Column] = {}
    for column in table.columns:
        name = names.get(column.key) or names.get(column.stem) or _ALIASES.get(column.key)
        if name and column.key in _ALIASES and table.find(name):
            name = None
            if column.key == "name":
                continue
        if name is None and (column.key in _REMARKS or not any(column.cells) or _is_row_count(column)):
            continue
        if name is None or name not in names.values():
            way_out = suggestion(column.header, forms) or f" The fields are {listing(forms, most=50)}."
            raise table.error(f'Column {shown(column.header)} is not a field. Remarks go in "notes".{way_out}')
        if name in columns:
            raise table.error(f"Columns {shown(columns[name].header)} and {shown(column.header)} are both `{name}`.")
        if forms.get(name) in ("number", "series"):
            _check_unit(column, name)
        columns[name] = column
    return columns


def read_field(column: Column, name: str, form: Form, profiles: Collection[str]) -> list[Any]:
    """None stands for an empty cell. Times are read by the caller, which knows their zone."""
    if form == "text":
        return [text or None for text in column.texts()]
    if form == "flag":
        return column.flags()
    if form == "phases":
        return column.read(read_phases)
    if form == "choice":
        return column.read(lambda cell: re.sub(r"[\s-]+", "_", cell.casefold()))
    number = _percent_or_number(column) if name.endswith(_SHARES) else column.number
    return column.read(number if form == "number" else lambda cell: _series(cell, column, profiles))


def _is_row_count(column: Column) -> bool:
    """The unnamed index that pandas and R write."""
    first = 0 if column.cells[:1] == ["0"] else 1
    return not column.header and column.cells == [str(first + row) for row in range(len(column.cells))]


def _check_unit(column: Column, name: str) -> None:
    unit = column.unit.casefold().replace(" ", "")
    if "%" in column.header:
        raise column.table.error(f"Column {shown(column.header)} should hold fractions, such as 0.95. Remove the %.")
    if not key(unit) or key(name).endswith(key(unit)) or unit in ("pu", "p.u.", "degc") or name in _PLAIN_CURRENCY:
        return
    if quantity_of(name) == "price":
        fits = unit.endswith("mwh") or bool(currency_in(unit) and "/" not in unit and "per" not in unit)
    else:
        fits = key(name).endswith(key(unit.replace("/", "per")))
    if not fits:
        detail = f"Column {shown(column.header)} is not in the unit of `{name}`"
        raise column.table.error(f"{detail}. Convert it: power is in kW, energy in kWh and money per MWh.")


def _percent_or_number(column: Column) -> Callable[[str], float]:
    return lambda cell: tidy(column.number(cell[:-1].rstrip()) / 100) if cell.endswith("%") else column.number(cell)


def _series(cell: str, column: Column, profiles: Collection[str]) -> Any:
    if is_number(cell):
        return column.number(cell)
    if cell in profiles:
        return {"profile": cell}
    if cell.startswith("{"):
        try:
            return parse_json(cell.encode())
        except InputError:
            raise ValueError(f"is not valid JSON. {_SERIES_WAYS}") from None
    if cell.startswith("[") and cell.endswith("]"):
        items = re.split("[;|]" if re.search("[;|]", cell) else "," if "," in cell else r"\s+", cell[1:-1].strip())
        return [_item(item.strip(), column) for item in items]
    if re.search("[;|]", cell):
        return [_item(item.strip(), column) for item in re.split("[;|]", cell)]
    left, star, right = (part.strip() for part in cell.replace("×", "*").rpartition("*"))
    if star and is_number(left) != is_number(right):
        name, scale = (right, left) if is_number(left) else (left, right)
        return {"profile": name, "scale": column.number(scale)}
    way_out = suggestion(cell, profiles) or f" {_SERIES_WAYS}."
    raise ValueError(f"is not a number, nor the name of a profile.{way_out}".rstrip("."))


def _item(text: str, column: Column) -> float:
    try:
        return column.number(text)
    except ValueError as error:
        raise ValueError(f"holds {shown(text)}, which {error}") from None
