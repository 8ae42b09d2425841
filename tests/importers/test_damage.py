"""Seeded property tests: what is written is read back, and a damaged file never gives a traceback."""

import contextlib
import os
import random
import re
import time
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dlmp
from dlmp.importers.tables.table import read_table
from tests.importers.files import TEMPLATES, a44, lines, small_case, workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TRIALS = int(os.environ.get("DLMP_TEST_TRIALS", "100"))
CASE = small_case(profiles=dict.fromkeys(("sun", "load", "outdoor"), [1] * 24))
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=TRIALS)

JUNK = [
    *("", "0", "-1", "24", "25", "1e308", "9" * 40, "nan", "-", '"', ",", ";", "\n", "\x00", "é", "٣", "²", "<", "*"),
    *("[", "[]", "{}", '{"profile": []}', "%", "24:00", "23:59:59", "99:99", "2026-11-01", "2026-03-08 02:30", "1901"),
    *("2998-12-31T23:59-14:00", "2026-07-15T00:00Z", "0:00 - 0:00", "hour", "time", "end", "profile", "id", "UTC+14"),
]


def prices(path):
    dlmp.read_prices(path, time_zone="America/Los_Angeles")


def prices_into(path):
    dlmp.import_prices(path, CASE, move=True)


def bids(path):
    dlmp.import_bids(path, CASE)


def profiles(path):
    dlmp.import_profiles(path, CASE, ignore_date=True)


def template(name):
    return (TEMPLATES / name).read_bytes()


def hourly(header, row):
    return lines(header, *(row.format(hour, hour + 1) for hour in range(24))).encode()


SAMPLES = {
    "plain": (prices, template("prices.csv")),
    "moved": (prices_into, hourly("date,hour,price", "2026-01-20,{1},{0}.5")),
    "clocks": (prices_into, hourly("from,to,price", "{0}:00,{1}:00,{0}.5")),
    "nyiso": (prices, hourly("Time Stamp,Name,PTID,LBMP ($/MWHr)", "07/15/2026 {0}:00,WEST,61752,{0}.5")),
    "entsoe": (prices, hourly("MTU (CET/CEST),Price [EUR/MWh]", "15.07.2026 {0}:00 - 15.07.2026 {1}:00,{0}.5")),
    "a44": (prices, a44(("2026-07-14T22:00Z", "2026-07-15T22:00Z", "PT60M", "A03", {1: 7, 9: 8.5})).encode()),
    "ev": (bids, template("ev.csv")),
    "hvac": (bids, template("hvac.csv")),
    "xlsx": (bids, workbook(pv=[["id", "bus", "available_kw", "kva"], ["roof", 2, "sun * 7", 7.5]])),
    "loads": (lambda path: dlmp.import_loads(path, CASE), template("loads.csv")),
    "profiles": (profiles, hourly("time,a,b", "2025-06-20 {0}:00,{0},0.5")),
    "case": (dlmp.read_case, template("case.json")),
}


def damaged(data, dice):
    for _ in range(dice.randint(1, 3)):
        pieces = re.split(dice.choice((rb"([,\n<>])", rb"(\n)", rb"(\W)")), data)
        at, other = (2 * dice.randrange((len(pieces) + 1) // 2) for _ in range(2))
        at = min(at, 2 * dice.randrange(8)) if dice.random() < 0.3 else at
        match dice.randrange(6):
            case 0:
                pieces = pieces[:at]
            case 1:
                pieces[at] = pieces[other]
            case 2:
                pieces[at] += dice.randbytes(dice.randint(1, 3))
            case 3:
                del pieces[at : at + 2]
            case _:
                pieces[at] = dice.choice(JUNK).encode()
        data = b"".join(pieces)
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_quickly(saved, name):
    read, data = SAMPLES[name]
    read(saved(data))
    for seed in range(TRIALS):
        path = saved(damaged(data, random.Random(seed)))
        started = time.process_time()
        with contextlib.suppress(dlmp.InputError):
            read(path)
        assert time.process_time() - started < 2, seed


def test_numbers_are_read_rightly_or_called_ambiguous():
    compared = []

    @seeded
    @given(
        numbers=st.lists(st.decimals(-(10**7), 10**7, places=3), min_size=1, max_size=4),
        marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), (" ", "."), ("'", ".")]),
        delimiter=st.sampled_from(";\t,"),
        encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    )
    def check(numbers, marks, delimiter, encoding):
        cells = [f"{number:,}".translate(dict(zip(b",.", marks, strict=True))) for number in numbers]
        text = lines(f"id{delimiter}x", *(f'a{delimiter}"{cell}"' for cell in cells))
        try:
            assert read_table(text.encode(encoding), ["id", "x"]).require("x").numbers() == list(map(float, numbers))
            compared.append(numbers)
        except dlmp.InputError as error:
            assert "which is the decimal mark" in str(error)

    check()
    assert len(compared) > TRIALS / 2


def test_times_are_read_rightly_or_called_ambiguous():
    forms = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"]
    compared = []

    @seeded
    @given(
        moment=st.datetimes(datetime.fromisoformat("1990-01-01"), datetime.fromisoformat("2060-01-01")),
        form=st.sampled_from(forms),
    )
    def check(moment, form):
        column = read_table(lines("id;time", f"a;{moment:{form}}").encode(), ["id", "time"]).require("time")
        try:
            assert column.times() == [moment.replace(second=0, microsecond=0)]
            compared.append(form)
        except dlmp.InputError as error:
            assert "day or the month first" in str(error) and "/" in form and moment.day <= 12

    check()
    assert len(compared) > TRIALS / 2
