"""The tables of a pandapower JSON file.

pandapower's own loader imports and calls whatever a file names, so the file is read here as plain data.
"""

import json
import math
from collections.abc import Iterator
from typing import Any

from dlmp.errors import InputError
from dlmp.importers.feeders.draft import fault
from dlmp.importers.feeders.pandapower.workbook import fields_of
from dlmp.text import parse_json, shown

_OWN_MODULES = ("pandapower", "pandas", "numpy", "builtins", "geopandas", "shapely", "networkx", "geojson", "simbench")


class Element:
    """One row of a table."""

    def __init__(self, table: str, index: Any, cells: dict[str, Any]) -> None:
        self.index = whole_text(index)
        self.id = f"{table} {self.index}"
        self.place = shown(self.id)[1:-1]
        self.cells = cells

    def optional(self, column: str) -> float | None:
        value = self.cells.get(column)
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return None
        if not isinstance(value, (int, float)) or abs(value) > 1e100:
            raise fault(self.place, f"`{column}` is {shown(str(value))}, but should be a finite number.")
        return float(value)

    def number(self, column: str, default: float | None = None) -> float:
        value = self.optional(column)
        if value is not None:
            return value
        if default is None:
            raise fault(self.place, f"`{column}` is missing or empty. Fill it in.")
        return default

    def flag(self, column: str, default: bool = False) -> bool:
        return bool(self.number(column, default))

    def text(self, column: str) -> str:
        value = self.cells.get(column)
        return value if isinstance(value, str) else ""


class Net:
    def __init__(self, data: bytes) -> None:
        document = fields_of(data) if data.startswith(b"PK") else parse_json(data)
        fields = _embedded(document.get("_object", document), "the network") if isinstance(document, dict) else None
        if not isinstance(fields, dict) or "bus" not in fields:
            raise InputError("The file holds no table of buses. Save the network with pandapower's to_json.")
        self.fields: dict[str, Any] = fields
        self.foreign = [name for name, value in fields.items() if not _module_of(value).startswith(_OWN_MODULES)]
        """Fields that name classes of other packages."""
        options = fields.get("user_pf_options")
        self.options = {
            name: value
            for name, value in (options.items() if isinstance(options, dict) else ())
            if isinstance(value, (str, int, float))
        }
        """Those of its power flow."""

    def setting(self, name: str, default: float) -> float:
        value = self.fields.get(name)
        plain = value.get("_object") if isinstance(value, dict) else value
        return Element("the", "network", {name: _embedded(plain, name)}).number(name, default)

    def table_names(self) -> list[str]:
        return [name for name, value in self.fields.items() if _is_table(value)]

    def rows(self, name: str) -> list[Element]:
        value = self.fields.get(name)
        if value is None:
            return []
        try:
            if not _is_table(value):
                raise TypeError
            return [Element(name, *row) for row in _records(_embedded(value["_object"], name), value.get("orient"))]
        except (KeyError, TypeError, ValueError, AttributeError):
            raise fault(
                f"table {shown(name)}", "is damaged. Save the network again with pandapower's to_json."
            ) from None


def whole_text(value: Any) -> str:
    """pandas turns a column of indices into floats as soon as one is empty."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _module_of(value: Any) -> str:
    return str(value.get("_module", "builtins")) if isinstance(value, dict) else "builtins"


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame")


def _embedded(value: Any, place: str) -> Any:
    """Tables are JSON within a JSON text."""
    try:
        return json.loads(value) if isinstance(value, str) else value
    except (ValueError, RecursionError):
        raise fault(place, "is damaged or encrypted. Save the network again with pandapower's to_json.") from None


def _records(frame: Any, orient: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    if "features" in frame:
        yield from ((feature["id"], dict(feature["properties"])) for feature in frame["features"])
    elif orient == "columns":
        for index in next(iter(frame.values()), ()):
            yield index, {column: cells[index] for column, cells in frame.items()}
    else:
        columns = list(map(str, frame["columns"]))
        for index, cells in zip(frame["index"], frame["data"], strict=True):
            yield index, dict(zip(columns, cells, strict=True))
