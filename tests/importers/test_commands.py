"""`dlmp import` and `dlmp generate`, run as a user runs them."""

import json
import shutil
import sys

import pytest

import dlmp
from dlmp.bids import BID_TYPES
from dlmp_app.cli import main
from tests.importers.files import TEMPLATES


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """In a copy of the templates. Gives the exit status, standard output and standard error."""
    monkeypatch.chdir(shutil.copytree(TEMPLATES, tmp_path / "templates"))

    def run(command):
        monkeypatch.setattr(sys, "argv", ["dlmp", *command.split()])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, *capsys.readouterr()

    return run


def test_the_templates_make_a_case_that_clears(run):
    for part in ("prices", "profiles", "loads"):
        assert run(f"import {part} {part}.csv --into case.json")[0] == 0
    for name in BID_TYPES:
        assert run(f"import bids {name}.csv --into case.json")[0] == 0
    assert {bid.type for bid in dlmp.read_case("case.json").bids} == set(BID_TYPES)
    assert run("clear case.json")[0] == 0


def test_prices_are_printed_as_json(run):
    status, out, err = run("import prices prices.csv")
    printed = json.loads(out)
    assert (status, list(printed)) == (0, ["horizon", "currency", "price"])
    assert 'price: column "price (USD/MWh)"' in err and "Warning" not in err
    assert printed["horizon"] == {"start": "2026-07-15T00:00:00-07:00", "period_minutes": 60, "periods": 24}
    assert printed["price"][18] == 96.4


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("import bids pv.csv --into case.json", 'row 2, column "available_kw"'),
        ("import loads absent.csv --into case.json", "Cannot read absent.csv"),
        ("import prices prices.csv --into case.json --day 2026-07-16", "It has 2026-07-15"),
        ("import prices prices.csv --move", "--into"),
        ("generate case.json --buses 5 --bids 3 --out case.json", "either a case"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_case_alone(run, command, cause):
    status, out, err = run(command)
    assert (status, out) == (2, "")
    assert cause in err
    assert dlmp.read_case("case.json") == dlmp.read_case(TEMPLATES / "case.json")


def test_out_leaves_the_case_alone_and_warnings_go_to_standard_error(run):
    assert run("import profiles profiles.csv --into case.json --column shape=load --out new.json")[0] == 0
    assert not dlmp.read_case("case.json").profiles
    assert run("import profiles profiles.csv --into new.json --column shape=sun")[2].startswith("Warning: ")
    assert dlmp.read_case("new.json").profiles["shape"][0] == 0


def test_generate_writes_what_the_library_makes(run):
    assert run("generate --buses 12 --bids 20 --seed 4 --out day.json")[0] == 0
    assert dlmp.read_case("day.json") == dlmp.generate(buses=12, bids=20, seed=4)
