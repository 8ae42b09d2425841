"""A workbook from pandapower's `to_excel`, in the form of its JSON."""

import re
from typing import Any

from dlmp.importers.tables.files import read_grids, unpack
from dlmp.importers.tables.numbers import StoredNumber

_OWN_SHEETS = {b"dtypes", b"parameters", b"line_std_types", b"ext_grid"}
_WORDS = {"true": True, "false": False, "": None, "nan": None, "none": None, "null": None}


def is_pandapower_workbook(data: bytes) -> bool:
    sheets = set(re.findall(rb'<(?:\w+:)?sheet\b[^<>]*?\bname="(\w+)"', unpack(data).get("xl/workbook.xml", b"")))
    return b"bus" in sheets and bool(sheets & _OWN_SHEETS)


def fields_of(data: bytes) -> dict[str, Any]:
    """Each sheet is a table, with its index in the first column."""
    fields: dict[str, Any] = {}
    for grid in read_grids(data):
        if len(grid.rows) < 2 or grid.name == "dtypes" or grid.name.endswith("_std_types"):
            continue
        columns = grid.rows[0][1][1:]
        index = [_value(cells[0]) for _, cells in grid.rows[1:]]
        rows = [[*map(_value, cells[1:]), *[None] * len(columns)][: len(columns)] for _, cells in grid.rows[1:]]
        if grid.name == "parameters":  # Older releases write one in each row.
            is_upright = columns == ["parameter"]
            fields |= (
                zip(map(str, index), (row[0] for row in rows), strict=True)
                if is_upright
                else zip(columns, rows[0], strict=True)
            )
        elif grid.name == "user_pf_options":
            fields[grid.name] = dict(zip(columns, rows[0], strict=True))
        else:
            fields[grid.name] = {"_class": "DataFrame", "_object": {"columns": columns, "index": index, "data": rows}}
    return fields


def _value(cell: str) -> Any:
    return float(cell) if isinstance(cell, StoredNumber) else _WORDS.get(cell.lower(), cell)
