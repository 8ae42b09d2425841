"""Opens CSV files, xlsx workbooks and archives of them as grids of text."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any, NamedTuple

from dlmp.errors import Fault, InputError
from dlmp.importers.extra import require
from dlmp.importers.tables.numbers import StoredNumber
from dlmp.text import decode, shown

MOST_UNPACKED_BYTES = 256 * 2**20
MOST_MEMBERS = 2000
MOST_CELLS = 40_000_000
TOO_LARGE = f"The archive unpacks to more than {MOST_UNPACKED_BYTES >> 20} MB or {MOST_MEMBERS:,} files. Split it."
DELIMITERS = ("\t", ";", ",", "|")

Row = tuple[int | str, list[str]]
"""A row's number, as an editor or a spreadsheet shows it, or else its whole place in words; and its cells."""

_BLANKS = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_BROKEN_ARCHIVE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError)
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>')


class Grid(NamedTuple):
    """The rows of one sheet or file that are not empty, with their cells trimmed."""

    name: str
    delimiter: str
    rows: list[Row]


def read_grids(data: bytes, declared_encoding: str | None = None) -> list[Grid]:
    """Every sheet of every file, told by content."""
    files = unpack(data)
    if "xl/workbook.xml" in files:
        return workbook_grids(data, files)
    return [text_grid(name, content, declared_encoding) for name, content in files.items()]


def is_archive(data: bytes) -> bool:
    return data.startswith((b"\x1f\x8b", b"PK\x03\x04"))


def unpack(data: bytes) -> dict[str, bytes]:
    """The files in a zip or gzip archive, by name. Anything else is one file with no name."""
    try:
        if data.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_UNPACKED_BYTES + 1)
            if len(content) > MOST_UNPACKED_BYTES:
                raise InputError(TOO_LARGE)
            return {"": content}
        if not is_archive(data):
            return {"": data}
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [member for member in archive.infolist() if not _is_clutter(member.filename)]
        if len(members) > MOST_MEMBERS or sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(TOO_LARGE)
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
            raise InputError("The archive uses an unusual compression. Unpack it first.")
        # Reading no more than the stated size bounds the memory even when that size is false.
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}
    except InputError:
        raise
    except _BROKEN_ARCHIVE:
        raise InputError("The archive or workbook is damaged, or has a password. Save or download it again.") from None


def _is_clutter(name: str) -> bool:
    return name.endswith(("/", ".DS_Store")) or name.startswith("__MACOSX/")


def text_grid(name: str, data: bytes, declared_encoding: str | None) -> Grid:
    if data.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04", b"PAR1", b"%PDF")) or name == "mimetype":
        raise InputError(
            "This is not a CSV file or an xlsx workbook; it may be an xls or ods file, or have a password. "
            "Save it as xlsx or CSV."
        )
    text = decode(data, declared_encoding)
    if re.match(r'\s*(?:\[\s*)?\{\s*"', text[:1000]):
        raise InputError("This is JSON, not a table. Give a CSV file or an xlsx workbook.")
    stated = re.match(r'"?sep=(.)"?[;,\t]*[\r\n]', text, re.IGNORECASE)
    delimiter = stated[1] if stated and stated[1] in DELIMITERS else _find_delimiter(text[:100_000])
    reader = _reader(text, delimiter, strict=True)
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            cells = [cell.strip(_BLANKS) for cell in cells]
            if any(cells) and not cells[0].startswith("```") and not (stated and line == 1):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        place = f"{shown(name)}, row {line}" if name else f"row {line}"
        detail = 'a quote (") is not closed, or text follows it, or a cell is far too long. Mend the row.'
        raise InputError([Fault(place, detail)]) from None
    return Grid(name, delimiter, rows)


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    if '" ' in text:  # Spaces after a closing quote are harmless, but a strict reader refuses them.
        text = re.sub(rf'(?<=[^"{re.escape(delimiter)} \r\n])" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_delimiter(sample: str) -> str:
    """The one that splits the most rows alike. The comma loses a tie, as it may be a decimal mark."""

    def rows_split_alike(delimiter: str) -> int:
        widths = Counter(len(cells) for cells in islice(_reader(sample, delimiter, strict=False), 200))
        return sum(count for width, count in widths.items() if width > 1)

    counts = {delimiter: rows_split_alike(delimiter) for delimiter in DELIMITERS}
    most = max(counts.values())
    return next(delimiter for delimiter in DELIMITERS if counts[delimiter] >= 0.75 * most) if most else ","


def workbook_grids(data: bytes, files: dict[str, bytes]) -> list[Grid]:
    require("defusedxml", "Reading an xlsx workbook")  # With it present, openpyxl refuses XML entities.
    openpyxl = require("openpyxl", "Reading an xlsx workbook")
    for name, content in files.items():
        if name.endswith((".xml", ".rels")) and b"<!DOCTYPE" in content.replace(b"\x00", b""):
            raise InputError("The workbook declares XML entities, which are not allowed. Save it again.")
        if name.startswith("xl/worksheets/") and (cell := _UNCALCULATED.search(content)):
            detail = "holds a formula that was never calculated. Open the workbook in a spreadsheet and save it."
            raise InputError([Fault(f"cell {cell[1].decode()}", detail)])
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            budget = MOST_CELLS // max(1, len(book.worksheets))
            return [Grid(sheet.title, "", list(_sheet_rows(sheet, budget))) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # openpyxl has no error type of its own for a damaged file.
        raise InputError("The workbook is damaged. Open it in a spreadsheet and save it again.") from None


def _sheet_rows(sheet: Any, cells_left: int) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells_left -= len(values) + 1
        if cells_left < 0 or number > 2**20:
            raise InputError(f"The sheet {shown(sheet.title)} has too many cells. Save it as CSV.")
        if values.count(None) < len(values) and any(cells := [_cell_text(value) for value in values]):
            yield number, cells


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return StoredNumber(repr(value).removesuffix(".0"))
    # Times that were filled down a column drift by milliseconds.
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, time):
        return _cell_text(datetime.combine(date(2000, 1, 1), value))[11:]
    if isinstance(value, timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value).strip(_BLANKS)
