"""The one reader of tables, in CSV or xlsx, as people really save them.

    table = read_table(data, known=["bus", "kw"])
    buses, kw = table.require("bus", "node").texts(), table.require("kw").numbers()

Whatever could be read in two ways raises `InputError` with its row and column.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from datetime import datetime
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import TypeVar

from dlmp.errors import FAULTS_SHOWN, Fault, InputError, listing, suggestion
from dlmp.importers.tables.files import MOST_CELLS, Grid, Row, read_grids
from dlmp.importers.tables.numbers import MISSING, PLAIN, decimal_marks, is_number, parse_number
from dlmp.importers.tables.times import day_comes_first, parse_time
from dlmp.memory import collector_paused
from dlmp.text import shown

Value = TypeVar("Value")

ROWS_ABOVE_HEADER = 50
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d\d")
_TOTALS = ("total", "totals", "sum", "average", "mean")
_YES = ("true", "yes", "y", "t", "1", "on", "closed", "wahr", "ja", "vrai", "oui", "verdadero", "sí")
_NO = ("false", "no", "n", "f", "0", "off", "open", "falsch", "nein", "faux", "non", "falso")


def key(name: str) -> str:
    """A name without its case, spaces and punctuation, so that "Max kW" and "max_kw" are the same."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


class Column:
    """A header and the cells below it, as trimmed text. Each typed reading gives None for an empty cell."""

    def __init__(self, table: "Table", header: str, cells: list[str]) -> None:
        self.table = table
        self.header = header
        self.cells = cells
        self.key = key(header)
        bracketed = re.fullmatch(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]", unicodedata.normalize("NFKC", header))
        self.stem, self.unit = (key(bracketed[1]), bracketed[2].strip()) if bracketed else (self.key, "")

    def place(self, index: int) -> str:
        return f"{self.table.place(index)}, column {shown(self.header)}"

    def fault(self, index: int, detail: str) -> Fault:
        return Fault(self.place(index), detail)

    def texts(self) -> list[str]:
        """Composed, so that an accent typed on a Mac equals one typed on Windows."""
        return [str(cell) if cell.isascii() else unicodedata.normalize("NFC", cell) for cell in self.cells]

    def numbers(self, *, required: bool = False, gaps: bool = False) -> list[float | None]:
        """With `gaps`, words such as n/a count as empty."""
        return self.read(lambda cell: None if gaps and cell.casefold() in MISSING else self.number(cell), required)

    def number(self, cell: str) -> float:
        """One of this column's cells. Raises ValueError with the cause."""
        return float(cell) if PLAIN.fullmatch(cell) else parse_number(cell, self._decimal_mark)

    def flags(self, *, required: bool = False) -> list[bool | None]:
        return self.read(parse_flag, required)

    def times(self, *, required: bool = False, day_first: bool | None = None) -> list[datetime | None]:
        """`day_first` settles dates such as 03/04/2026 where no other date in the column does."""
        distinct = dict.fromkeys(self.cells)
        order = day_comes_first(distinct)
        return self.read(lambda cell: parse_time(cell, day_first if order is None else order), required)

    def read(self, parse: Callable[[str], Value], required: bool = False) -> list[Value | None]:
        """Each cell through `parse`, whose ValueError ends a sentence that starts with the cell."""
        values: list[Value | None] = []
        faults = []
        seen: dict[tuple[type, str], Value] = {}
        for index, cell in enumerate(self.cells):
            try:
                if cell and (type(cell), cell) not in seen:
                    seen[type(cell), cell] = parse(cell)
                elif required and not cell:
                    faults.append(
                        self.fault(index, f"is empty. Fill it in, or delete the row.{self.table.hint(index)}")
                    )
                values.append(seen.get((type(cell), cell)))
            except ValueError as error:
                faults.append(self.fault(index, f"{shown(cell)} {error}.{self.table.hint(index)}"))
            if len(faults) >= FAULTS_SHOWN // 10:
                break
        if faults:
            raise InputError(faults)
        return values

    @cached_property
    def is_numeric(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def counts_rows(self) -> bool:
        """As the index that pandas and R write."""
        first = 0 if self.cells[:1] == ["0"] else 1
        return self.cells == [str(first + row) for row in range(len(self.cells))]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """Settles 1,234 and 1.234: by this column, else by the whole table unless the delimiter speaks against it."""
        if own := decimal_marks(set(self.cells)):
            return own.pop() if len(own) == 1 else None
        marks, delimiter = self.table.decimal_marks, self.table.delimiter
        has_comma = any("," in cell and is_number(cell) for cell in self.cells)
        if marks == {","}:
            return "," if has_comma or delimiter != "," else None
        if has_comma:
            return "." if marks == {"."} and delimiter in (",", "\t") else None
        return "." if marks == {"."} or (not marks and delimiter != ";") else None


class Table:
    """One sheet or file. `name` is the sheet's, or the file's within an archive, and is empty for a lone CSV.

    `notes` are the lines above and below it.
    """

    def __init__(self, name: str, delimiter: str, header: list[str], rows: list[Row], notes: list[str]) -> None:
        self.name = name
        self.delimiter = delimiter
        self.notes = notes
        self.has_header = any(header)
        self.row_numbers = [number for number, _ in rows]
        if len(rows) * len(header) > MOST_CELLS:
            raise InputError(f"The table has more than {MOST_CELLS:,} cells. Split it.")
        columns = (
            Column(self, title, [cells[at] if at < len(cells) else "" for _, cells in rows])
            for at, title in enumerate(header)
        )
        self.columns = [column for column in columns if column.header or any(column.cells)]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def only(self, indices: Sequence[int]) -> "Table":
        """Some of its rows, which keep their numbers and what the whole table shows of its decimal mark."""
        part = copy(self)
        part.decimal_marks = self.decimal_marks
        part.row_numbers = [self.row_numbers[index] for index in indices]
        part.columns = [Column(part, it.header, [it.cells[index] for index in indices]) for it in self.columns]
        return part

    def pairs(self) -> list[tuple[str, list[str]]]:
        return [(column.header, column.cells) for column in self.columns]

    def having(self, pairs: Iterable[tuple[str, list[str]]]) -> "Table":
        """The same rows under other columns, each given as its header and its cells."""
        other = copy(self)
        other.columns = [Column(other, header, cells) for header, cells in pairs]
        other.has_header = any(column.header for column in other.columns)
        return other

    def place(self, index: int) -> str:
        return _place(self.name, self.row_numbers[index])

    def error(self, detail: str) -> InputError:
        """About the table as a whole."""
        return InputError([Fault(shown(self.name) if self.name else "", detail)])

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that the table has."""
        for name in names:
            wanted = key(name)
            found = [column for column in self.columns if column.key == wanted]
            if any(column.cells != found[0].cells for column in found[1:]):
                raise self.error(f"{len(found)} columns are named {shown(found[0].header)}. Keep one.")
            if found:
                return found[0]
        return None

    def named(self, *names: str) -> Column | None:
        """Like `find`, whatever unit follows the name."""
        return self.find(*names) or next((it for name in names for it in self.columns if it.stem == key(name)), None)

    def require(self, *names: str) -> Column:
        column = self.named(*names)
        if column is None:
            nearest = suggestion(names[0], (column.header for column in self.columns if column.header.isprintable()))
            raise self.error(f'There is no column "{names[0]}". {self.describe()}{nearest}')
        return column

    def describe(self) -> str:
        if not self.has_header:
            return "The table has no header row."
        return f"The columns are {listing((shown(column.header) for column in self.columns), most=20)}."

    def hint(self, index: int) -> str:
        """Advice for a row that seems to be no data at all."""
        cells = [column.cells[index] for column in self.columns]
        if any(key(cell) in _TOTALS for cell in cells):
            return " Delete this row of totals."
        if index == 0 and not any(is_number(cell) for cell in cells):
            return " If this row holds units or more headings, delete it."
        return ""

    @cached_property
    def decimal_marks(self) -> set[str]:
        return decimal_marks({cell for column in self.columns for cell in column.cells[:5000]})


def parse_flag(cell: str) -> bool:
    word = re.sub("[.,]0+$", "", cell.casefold())
    if word not in _YES + _NO:
        raise ValueError("should be true or false")
    return word in _YES


def read_tables(data: bytes, known: Iterable[str] = (), encoding: str | None = None) -> list[Table]:
    """Each sheet of a workbook, or each CSV of an archive, that is not empty.

    `known` are names of columns, which tell the header from any title above it.
    """
    with collector_paused():
        return tables_of(read_grids(data, encoding), known)


def tables_of(grids: Iterable[Grid], known: Iterable[str], *, timed: bool = False) -> list[Table]:
    """Where each row is `timed`, the last rows that hold no time or number are notes, and no data."""
    keys = {key(name) for name in known}
    tables = [_table(grid, keys, timed) for grid in grids if grid.rows]
    if not tables:
        raise InputError("The file is empty.")
    return tables


def read_table(data: bytes, known: Iterable[str] = ()) -> Table:
    """The only table, or the only sheet that has any of the `known` columns."""
    known = list(known)
    tables = read_tables(data, known)
    fitting = [table for table in tables if table.find(*known)] or tables
    if len(fitting) > 1:
        raise InputError(f"The file has several tables: {listing(shown(table.name) for table in fitting)}. Keep one.")
    return fitting[0]


def _table(grid: Grid, known: set[str], timed: bool) -> Table:
    at, end = _find_header(grid.rows[:ROWS_ABOVE_HEADER], known), len(grid.rows)
    while timed and end > max(at + 2, len(grid.rows) - ROWS_ABOVE_HEADER) and _is_note(grid.rows[end - 1][1]):
        end -= 1
    header = [" ".join(cell.split()) for cell in grid.rows[at][1]]
    titles = _notes([cells for _, cells in grid.rows[:at] + grid.rows[end:]])
    if _is_data(header, known):
        rows = grid.rows[at:end]
        return Table(grid.name, grid.delimiter, [""] * max(len(cells) for _, cells in rows), rows, titles)
    # Files that were pasted together repeat their header.
    rows = [row for row in grid.rows[at + 1 : end] if row[1] != grid.rows[at][1]]
    if timed and rows[1:] and _is_note(units := rows[0][1]) and not units[0]:
        rows = rows[1:]
        header = [f"{name} ({unit})" if unit else name for name, unit in zip_longest(header, units, fillvalue="")]
    width = max(index for index, title in enumerate(header, start=1) if title)
    shortest = max(len(header), min((len(cells) for _, cells in rows), default=0))
    for number, cells in rows:
        if any(cells[width:]) or (grid.delimiter == "," and len(cells) > shortest and _has_split_number(cells)):
            detail = f"has more cells than the header's {width}. Name each column, and quote any cell that holds "
            raise InputError([Fault(_place(grid.name, number), f"{detail}a separator, such as a decimal comma.")])
    return Table(grid.name, grid.delimiter, header[:width], rows, titles)


def _is_note(cells: Sequence[str]) -> bool:
    is_total = key(cells[0]) in _TOTALS
    return is_total or not any(is_number(cell) or _DATE.match(cell) or re.search(r"\d:\d\d", cell) for cell in cells)


def _notes(rows: Sequence[list[str]]) -> list[str]:
    """A row of names over a row of values, as weather files have, gives a line such as "Time Zone: -7" for each."""
    if len(rows) >= 2 and min(sum(map(bool, row)) for row in rows[:2]) > 4 and not any(map(is_number, rows[0])):
        rows = [*([f"{name}:", value] for name, value in zip(rows[0][:200], rows[1], strict=False)), *rows[2:]]
    return [" ".join(filter(None, cells))[:300] for cells in rows]


def _has_split_number(cells: Sequence[str]) -> bool:
    """Whether an unquoted 7,5 may have pushed the cells after it into the wrong columns."""
    return any(left.lstrip("-").isdigit() and right[:1].isdigit() for left, right in pairwise(cells))


def _find_header(rows: Sequence[Row], known: set[str]) -> int:
    """The first row with two known names; else, of the wide rows above the data, the last with one, or the last."""
    scores = [sum(key(re.split(r"[(\[]", cell)[0]) in known or key(cell) in known for cell in row) for _, row in rows]
    for at, score in enumerate(scores):
        if score >= 2 and score >= max(scores[at : at + 2]):
            return at
    widths = [sum(map(bool, cells)) for _, cells in rows]
    usual = max(Counter(widths).items(), key=lambda item: (item[0] > 1, item[1], item[0]))[0]
    wide = [at for at, width in enumerate(widths) if width >= max(usual - 1, min(usual, 2))]
    first_data = next((at for at in wide if _is_data(rows[at][1], known)), None)
    if first_data is None:
        return next(at for at, width in enumerate(widths) if width >= usual)
    named = [at for at in wide if scores[at] and not _is_data(rows[at][1], set())]
    above = (
        [at for at in named if at < first_data]
        or [at for at in named[:1] if at <= first_data + 1]
        or [at for at in wide if at < first_data]
    )
    return above[-1] if above else first_data


def _is_data(cells: Sequence[str], known: set[str]) -> bool:
    has_value = any(is_number(cell) or _DATE.match(cell) for cell in cells)
    return has_value and not any(key(cell) in known for cell in cells)


def _place(name: str, row: int | str) -> str:
    if isinstance(row, str):
        return row
    return f"{shown(name)}, row {row}" if name else f"row {row}"
