"""Every importer warns in the same way."""

import warnings

import pytest

import dlmp
from tests.cases import line
from tests.support import ROOT

CASE = dlmp.parse_case(line())
TABLES = {
    "prices": "time,price\n2031-03-04T00:00Z,40\n2031-03-04T01:00Z,50\n",
    "profiles": "time,sun\n" + "".join(f"{CASE.horizon.start_of(t):%Y-%m-%d %H:%M},1\n" for t in range(24)),
    "bids": "id,type,bus,arrive,depart,energy_kwh,max_kw,kva\nvan,ev,1,2026-07-15 00:00,2026-07-15 02:00,1,7,7\n",
}
CALLS = {
    "import_feeder": lambda folder: dlmp.import_feeder(ROOT / "examples/feeder.m"),
    "read_prices": lambda folder: dlmp.read_prices(folder / "prices", currency="USD"),
    "import_table": lambda folder: dlmp.import_table("bids", folder / "bids", CASE),
    "import_prices": lambda folder: dlmp.import_prices(folder / "prices", CASE, whole_day=True),
    "import_profiles": lambda folder: dlmp.import_profiles(folder / "profiles", CASE),
    "import_bids": lambda folder: dlmp.import_bids(folder / "bids", CASE),
    "generate": lambda folder: dlmp.generate(dlmp.read_case(ROOT / "examples/village.json"), bids=2, periods=2),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_warning_is_of_one_class_and_names_the_callers_line(name, tmp_path):
    for part, text in TABLES.items():
        (tmp_path / part).write_text(text)
    with warnings.catch_warnings(record=True, action="always") as caught:
        returned = CALLS[name](tmp_path)
    assert {(each.category, each.filename) for each in caught} == {(dlmp.InputWarning, __file__)}
    assert isinstance(returned, dlmp.Case) or returned.warnings == [str(each.message) for each in caught]


def test_the_released_ways_still_work():
    with pytest.warns(UserWarning):
        case, sentences = dlmp.import_feeder(ROOT / "examples/feeder.m")
    assert isinstance(case, dlmp.Case)
    assert sentences[0].startswith("The wholesale market takes the place")
