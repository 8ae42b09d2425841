"""Reads a table's columns as the fields of bids or loads."""

import re
from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any, Literal, get_origin

from dlmp.bids import BID_TYPES
from dlmp.bids.quantities import quantity_of
from dlmp.errors import InputError, listing, suggestion
from dlmp.fields import Document
from dlmp.importers.intervals import tidy
from dlmp.importers.items.logs import NEEDED, log_columns
from dlmp.importers.items.phases import read_phases
from dlmp.importers.tables.numbers import is_number
from dlmp.importers.tables.reading import ColumnReading, Context
from dlmp.importers.tables.table import Column, Table, key
from dlmp.importers.tables.units import Unit, currencies_in, is_in_hundredths, unit_in
from dlmp.schema.checks import series_fields
from dlmp.text import parse_json, shown

Form = Literal["text", "choice", "flag", "number", "series", "time", "phases"]

_ALIASES = {"name": "id", "bidid": "id", "loadid": "id", "node": "bus", "busid": "bus", "pf": "power_factor"}
_ALIASES |= {"phase": "phases", "phasing": "phases"}
_ALIASES |= {"pkw": "kw", "powerkw": "kw", "loadkw": "kw", "demandkw": "kw", "qkvar": "kvar"}
_REMARKS = {"note", "notes", "comment", "comments", "description", "remark", "remarks", "unnamed0"}
_SHARES = ("efficiency", "power_factor", "_share")
_PLAIN_CURRENCY = {name for kind in BID_TYPES.values() for name in kind.plain_currency}
_UNITS = {"kw": "kW", "kvar": "kvar", "kva": "kVA", "kwh": "kWh", "c": "°C"}
_LARGEST_CHARGE_KWH = 1000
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


def columns_by_field(table: Table, forms: Mapping[str, Form], context: Context) -> dict[str, Column]:
    """Refuses a column that is no field, since a misspelt one would quietly leave a default in force.

    Only a log of charging sessions may have any other columns.
    """
    given, names = context.given, {key(name): name for name in (*forms, "profile")}
    if unknown := next((name for name in (*given.columns, *given.fill) if name not in names.values()), None):
        raise InputError(
            f"There is no field {shown(unknown)}. Write FIELD=HEADER or FIELD=VALUE.{_fields(unknown, forms)}"
        )
    columns = {name: table.require(header) for name, header in given.columns.items()}
    others = [it for it in table.columns if it not in columns.values() and it.key not in map(key, given.unused)]
    strange = []
    for column in others:
        name = _field_of(column, names)
        if name is None or name in given.columns or (column.key == "name" and table.find("id")):
            if not (
                name or column.key in _REMARKS or not any(column.cells) or (not column.header and column.counts_rows)
            ):
                strange.append(column)
        elif columns.setdefault(name, column) is not column:
            raise table.error(f"Columns {shown(columns[name].header)} and {shown(column.header)} are both `{name}`.")
    used, fill = list(columns.values()), given.fill
    log = log_columns(table, columns) if "arrive" in forms and given.layout != "plain" else {}
    if log or (given.columns.keys() & NEEDED):
        context.reading.layout = "charging log"
        if not ("type" in columns and {cell.casefold() for cell in columns["type"].cells} <= BID_TYPES.keys()):
            own = BID_TYPES["ev"].model_fields.keys() - {"type"}
            columns, fill = {name: it for name, it in columns.items() if name in own}, {"type": "ev"} | fill
        used = [*columns.values(), *(column for parts in log.values() for column in parts)]
        for name, parts in log.items():
            cells = [" ".join(row) for row in zip(*(it.cells for it in parts), strict=True)]
            columns[name] = Column(table, ", ".join(it.header for it in parts), cells) if parts[1:] else parts[0]
        if unused := [shown(it.header) for it in others if it not in used and it.header]:
            context.warn(f"These columns of the charging log are unused: {listing(unused, most=30)}.")
    elif strange:
        way_out = f'Put remarks in "notes", or give --unused or --column.{_fields(strange[0].header, forms)}'
        raise table.error(f"Column {shown(strange[0].header)} is not a field. {way_out}")
    context.reading.unused += [it.header for it in table.columns if it not in used]
    for name, text in fill.items():
        if name in columns:
            columns[name] = Column(table, columns[name].header, [cell or text for cell in columns[name].cells])
        else:
            columns[name] = Column(table, name, [text] * len(table))
    return columns


def _fields(name: str, forms: Collection[str]) -> str:
    return suggestion(name, forms) or f" The fields are {listing(forms, most=50)}."


def _field_of(column: Column, names: Mapping[str, str]) -> str | None:
    """A header may name another unit than its field's, as max_mw and "Max (W)" do for `max_kw`."""
    keys = [column.key, column.stem]
    if (unit := unit_in(column.header)) and unit.to in _UNITS.values():
        keys.append(re.sub(f"(deg)?{key(unit.name)}$", "", column.stem) + key(unit.to))
    found = (names.get(it) or names.get(key(_ALIASES.get(it, ""))) for it in keys)
    return next(filter(None, found), None)


def read_field(column: Column, name: str, form: Form, profiles: Collection[str], context: Context) -> list[Any]:
    """None stands for an empty cell. Times are read by the caller, which knows their zone."""
    unit = _unit_of(column, name, context) if form in ("number", "series") else None
    entry = ColumnReading(
        name=name, column=column.header, unit=unit and unit.name, conversion=unit and unit.conversion()
    )
    if entry not in context.reading.columns:
        context.reading.columns.append(entry)
    if form in ("text", "time"):
        return [text or None for text in column.texts()]
    if form == "flag":
        return column.flags()
    if form == "phases":
        return column.read(read_phases)
    if form == "choice":
        return column.read(lambda cell: re.sub(r"[\s-]+", "_", cell.casefold()))

    def parse(cell: str) -> Any:
        if cell.endswith("%") and name.endswith(_SHARES):
            return tidy(column.number(cell[:-1].rstrip()) / 100)
        value = column.number(cell) if form == "number" else _series(cell, column, profiles)
        return _converted(value, unit) if unit else value

    return column.read(parse)


def _unit_of(column: Column, name: str, context: Context) -> Unit | None:
    """None where the numbers are in the field's own unit."""
    is_price = quantity_of(name) == "price"
    own = "per MWh" if is_price else None if "_per_" in name else _UNITS.get(name.rpartition("_")[2])
    given = context.unit_of(name, column.header)
    if given and list(context.given.unit) == [""] and (unit_in(f"({given})") or Unit("", "")).to != own:
        given = None  # A unit for all columns is for those of its kind.
    text = given or column.unit
    unit = unit_in(f"({text})" if text else column.header)
    if (money := currencies_in(text)) and context.currency and context.currency not in money:
        context.warn(f"Column {shown(column.header)} is in {money[0]}, and is not converted to {context.currency}.")
    if name.endswith(_SHARES) and "%" in (given or column.header):
        return Unit("percent", "a fraction", 0.01)
    if name in _PLAIN_CURRENCY and is_in_hundredths(text):
        return Unit("cents", "whole units", 0.01)
    noted = (unit_in(line) for line in column.table.notes if not text and re.search(r"(?i)\b(in|units?)\b", line))
    if other := next((it for it in noted if it and it.to == own and it.conversion() and it != unit), None):
        raise column.table.error(f"A title speaks of {other.name}, but `{name}` is in {own}. Give --unit {name}=UNIT.")
    if unit and unit.to == own and name not in _PLAIN_CURRENCY:
        return unit if unit.conversion() else None
    if name == "energy_kwh" and not (unit or text or "kwh" in column.key):
        if max(filter(None, column.numbers()), default=0) > _LARGEST_CHARGE_KWH:
            raise column.table.error(f"Column {shown(column.header)} may be in Wh. Give --unit {name}=Wh, or kWh.")
        return Unit("kWh", "kWh")
    is_bare_money = is_price and money and not (unit or is_in_hundredths(text) or re.search("/|per", text))
    is_own = own is None and key(name).endswith(key(text.replace("/", "per").replace("K", "C")))
    if "%" not in text and (not key(text) or key(text) == "pu" or is_own or is_bare_money or name in _PLAIN_CURRENCY):
        return None
    detail = f"Column {shown(column.header)} is not in the unit of `{name}`, nor in one that can be converted"
    raise column.table.error(f"{detail}. If its header is wrong, give --unit {name}=UNIT.")


def _converted(value: Any, unit: Unit) -> Any:
    if isinstance(value, list):
        return [unit.convert(item) for item in value]
    if not isinstance(value, dict):
        return unit.convert(value)
    if unit.offset or not isinstance(value.get("scale", 1), (int, float)):
        raise ValueError(f"cannot be converted from {unit.name}. Give the profile in {unit.to}")
    return value | {"scale": unit.convert(value.get("scale", 1.0))}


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
