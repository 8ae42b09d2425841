"""The shared table reader, on files as people save them."""

import gzip
import sys
from datetime import datetime

import pytest

from dlmp import InputError
from dlmp.importers.tables.table import read_table
from tests.importers.files import lines, workbook

PLAIN = lines("bus,max_kw", "Gärtnerei,7.5", "007,1200")
GERMAN = lines("bus;max_kw", "Gärtnerei;7,5", "007;1.200")

SAVED = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-le"),
    "windows code page": PLAIN.encode("cp1252"),
    "mac accents": PLAIN.replace("ä", "a\u0308").encode(),
    "old mac line ends": PLAIN.replace("\n", "\r").encode(),
    "semicolons": GERMAN.encode(),
    "stated separator": ("sep=;\r\n" + GERMAN).encode(),
    "tabs": PLAIN.replace(",", "\t").encode(),
    "header's case and spaces": PLAIN.replace("bus,max_kw", " Bus , Max kW ").encode(),
    "title": ("Fleet of 2026\nExported,2026-07-15\n\n" + PLAIN).encode(),
    "empty rows": PLAIN.replace("\n", "\n,\n\n").encode(),
    "quoted thousands": PLAIN.replace("1200", '"1,200.0"').encode(),
    "repeated header": PLAIN.replace("007", "bus,max_kw\n007").encode(),
    "gzip": gzip.compress(PLAIN.encode()),
    "xlsx": workbook(Notes=[["Read me"]], Data=[["Fleet"], [], ["bus", "max_kw"], ["Gärtnerei", 7.5], ["007", 1200]]),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_table(form):
    table = read_table(SAVED[form], ["bus", "max_kw"])
    assert table.require("bus").texts() == ["Gärtnerei", "007"]
    assert table.require("max_kw").numbers() == [7.5, 1200]


def column(*cells):
    return read_table(lines("id;x", *(f"a;{cell}" for cell in cells)).encode(), ["id", "x"]).require("x")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["99\xa0904,126"], [99904.126]),
        (["99 904.126"], [99904.126]),
        (["1.234.567", "1'234,5"], [1234567, 1234.5]),
        (["−3,5", "(2)", "4-", "€ 5", "1,5E-3"], [-3.5, -2, -4, 5, 0.0015]),
    ],
)
def test_numbers(cells, numbers):
    assert column(*cells).numbers() == numbers


@pytest.mark.parametrize("cell", ["1,234", "1.234", "12 kW", "inf", "NaN", "1e999", "1_000", "2²", "1 2", "1.234 567"])
def test_a_doubtful_number_is_refused_with_its_place(cell):
    with pytest.raises(InputError, match='row 3, column "x"'):
        column("7", cell).numbers()


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-07-15 18:30", "15.07.2026 18:30", "7/15/2026 6:30:00 PM", "15/07/26 18:30", "15-Jul-2026 18:30"),
        *("Wed, July 15, 2026 6:30 pm", "20260715T1830", "46218.7708333"),
    ],
)
def test_spellings_of_a_time(cell):
    assert [moment.isoformat() for moment in column(cell).times()] == ["2026-07-15T18:30:00"]


def test_the_order_of_day_and_month_is_never_guessed():
    with pytest.raises(InputError, match="day or the month first"):
        column("03/04/2026").times()
    assert column("03/04/2026", "13/04/2026").times()[0].month == 4
    assert column("03/04/2026").times(day_first=False)[0].month == 3


def test_a_workbooks_own_numbers_and_times_are_taken_as_they_are():
    moment = datetime.fromisoformat("2026-07-15T18:29:59.995")
    table = read_table(workbook(Data=[["time", "x"], [moment, 1.234]]))
    assert table.require("x").numbers() == [1.234]
    assert table.require("time").times()[0].isoformat() == "2026-07-15T18:30:00"


@pytest.mark.parametrize("first_row", ["2026-07-15 00:00,RTO,about 5", "2026-07-15 00:00,RTO,", "-,-,MW"])
def test_a_damaged_first_row_is_not_taken_for_the_header(first_row):
    text = lines("time,area,load", first_row, "2026-07-15 01:00,RTO,6", "2026-07-15 02:00,RTO,7")
    assert read_table(text.encode(), ["time"]).require("load").cells[1:] == ["6", "7"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b'{"bids": []}', "JSON, not a table"),
        (b"bus,max_kw\na,7,5\n", "row 2: has more cells"),
        (b'bus,max_kw\n"a,7\nb,8\n', "row 2: a quote"),
        ("bus,max_kw\nНасосная,7\n".encode("cp1251"), "line 2: the text's encoding"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx or CSV"),
        (SAVED["xlsx"][:900], "damaged"),
        (workbook(Data=[["bus", "max_kw"], ["a", "=2*3"]]), "cell B2: holds a formula"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_names_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data, ["bus", "max_kw"])


def test_without_the_extra_the_message_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install .*\[importers\]"):
        read_table(SAVED["xlsx"])
