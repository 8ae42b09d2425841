"""Opens the files that hold series, and turns those that are no plain tables into grids."""

import csv
import io
from collections.abc import Iterator
from itertools import groupby

from dlmp.errors import Fault, InputError
from dlmp.importers.extra import require
from dlmp.importers.tables.documents import MOST_POINTS, is_xml, xml_grid
from dlmp.importers.tables.files import (
    MOST_MEMBERS,
    MOST_UNPACKED_BYTES,
    TOO_LARGE,
    Grid,
    Row,
    text_grid,
    unpack,
    workbook_grids,
)
from dlmp.importers.tables.numbers import StoredNumber, is_number

_NEM12 = ["start", "end", "NMI", "NMISuffix", "unit", "value"]


def series_grids(data: bytes, encoding: str | None = None) -> Iterator[Grid]:
    for grid in _grids(data, encoding):
        first = next((at for at, (_, cells) in enumerate(grid.rows[:20]) if cells[:2] == ["100", "NEM12"]), 0)
        grid = grid._replace(rows=grid.rows[first:])  # A portal may put a title above.
        starts = [cells[0] for _, cells in grid.rows[:200]]
        if starts[:1] in (["100"], ["200"]) and ("300" in starts[1:3] or grid.rows[0][1][1:2] == ["NEM12"]):
            if set(starts) <= {"100", "200", "300", "400", "500", "900"} and max(len(it) for _, it in grid.rows) > 20:
                grid = Grid(grid.name, ",", [(0, _NEM12), *_nem12_rows(grid)])
            yield grid
        elif {"H", "I"} & set(starts) and set(starts) <= set("CHIDTF") and starts[0] != "D":
            yield from _reports(grid)
        elif starts[:1] == ["latitude"]:  # Open-Meteo puts its daily figures below the hourly ones.
            headers = [at for at, (_, cells) in enumerate(grid.rows) if cells[0] == "time"]
            yield grid._replace(rows=grid.rows[: headers[1]]) if headers[1:] else grid
        else:
            yield grid


def _grids(data: bytes, encoding: str | None) -> Iterator[Grid]:
    """Operators' archives hold an archive for each interval. The limits are for all of them together."""
    members = unpack(data)
    size = count = 0
    for name, content in [("", data)] if "xl/workbook.xml" in members else sorted(members.items()):
        files = unpack(content)
        size, count = size + sum(map(len, files.values())), count + len(files)
        if content is not data and (size > MOST_UNPACKED_BYTES or count > MOST_MEMBERS):
            raise InputError(TOO_LARGE)
        if "xl/workbook.xml" in files:
            yield from workbook_grids(content, files)
        else:
            yield from (xml_grid(it) if is_xml(it) else text_grid(at or name, it, encoding) for at, it in files.items())


def _reports(grid: Grid) -> Iterator[Grid]:
    """ISO-NE and AEMO start each row with its kind: C for a comment, H or I for a header, and D for data."""
    titles = [(number, [" ".join(cells[1:])]) for number, cells in grid.rows[:20] if cells[0] == "C"]
    header: list[Row] = []
    for kind, group in groupby(grid.rows, key=lambda row: row[1][0]):
        rows = [(number, cells[1:]) for number, cells in group]
        if kind in ("H", "I"):
            header = rows[:1] if kind == "H" else rows[-1:]  # A second H gives the columns' types.
        elif kind == "D":
            yield grid._replace(rows=titles + header + rows)


def _nem12_rows(grid: Grid) -> Iterator[Row]:
    """The library is given a day at a time, since it skips a day that is too short, and names no row."""
    library = require("nemreader", "Reading NEM12").NEMFile("")
    if sum(len(cells) for _, cells in grid.rows) > MOST_POINTS:
        raise InputError(f"The file has more than {MOST_POINTS:,} readings. Split it.")
    days: list[tuple[int | str, list[list[str]]]] = []
    channel: list[str] = []
    for number, cells in grid.rows:
        if cells[0] == "200":
            channel = cells[:9]
        elif cells[0] == "300":
            days.append((number, [channel, [cell.replace(",", ".") for cell in cells] + [""] * 5]))
        elif cells[0] == "400" and days:
            days[-1][1].append(cells + [""] * 2)
    for number, records in days:
        csv.writer(text := io.StringIO()).writerows([["100", "NEM12", "", "", ""], *records, ["900"]])
        try:
            [(meter, channels)] = library.parse_nem_file(text.getvalue().splitlines()).readings.items()
            [(suffix, readings)] = channels.items()
            quality = records[1][2 + len(readings)]
            if not (
                readings and quality[:1].isalpha() and all(is_number(it) for it in records[1][2:][: len(readings)])
            ):
                raise ValueError
        except (ValueError, ArithmeticError, LookupError, csv.Error):
            detail = "should hold a date, a number for each interval that the 200 record gives, and a quality flag."
            raise InputError([Fault(f"row {number}", f"this day of NEM12 {detail}")]) from None
        for it in readings:
            value = "" if it.quality_method.startswith("N") else StoredNumber(it.read_value)  # N is for no data.
            yield number, [str(it.t_start), str(it.t_end), meter, suffix, f"{it.uom} per interval", value]
