"""Files that were once misread or refused. Each folder of tests/faults has a check.json, with the right values.

It gives a `command`, and `then` more, to run in a copy of the folder; the output to `read`; and what to `expect` at
JSON pointers, where `id=X` picks a list's item and `*` an only member. `or_refusal_naming` allows exit status 2 with
one of its words, and `warning_naming` asks for one of its words on standard error. One that only says what is
`right` has a test of its own.
"""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest

import dlmp
from dlmp_app.cli import main
from tests.support import ROOT

FAULTS = ROOT / "tests" / "faults"
FOLDERS = sorted(path.parent for path in FAULTS.glob("*/*/check.json") if "expect" in json.loads(path.read_text()))


def at(document, pointer):
    for step in pointer.split("/")[1:]:
        if step == "*":
            [document] = document.values() if isinstance(document, dict) else document
        elif step.startswith("id="):
            [document] = [item for item in document if item["id"] == step[3:]]
        else:
            document = document[int(step) if isinstance(document, list) else step]
    return document


def assert_fits(found, expected, tolerance, place):
    if isinstance(expected, list):
        assert len(found) == len(expected), place
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_fits(*pair, tolerance, f"{place}/{index}")
    elif isinstance(expected, dict):
        assert expected.get("min", found) <= found <= expected.get("max", found), place
    else:
        assert found == (expected if isinstance(expected, str) else pytest.approx(expected, rel=tolerance)), place


def names_one(text, words):
    return any(word.casefold() in text.casefold() for word in words)


@pytest.fixture
def play(tmp_path, monkeypatch, capsys):
    """Runs a folder's commands. Returns the last output and all warnings, or None after a refusal that is allowed."""

    def run(folder):
        check = json.loads((folder / "check.json").read_text())
        monkeypatch.chdir(shutil.copytree(folder, tmp_path / "copy"))
        errors = ""
        for command in (check["command"], *check.get("then", ())):
            monkeypatch.setattr(sys, "argv", ["dlmp", *command])
            with pytest.raises(SystemExit) as exit:
                main()
            out, err = capsys.readouterr()
            errors += err
            if exit.value.code == 2 and names_one(err, check.get("or_refusal_naming", ())):
                return None
            assert exit.value.code == 0, err
        return out, errors

    return run


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_the_file_gives_the_right_values(folder, play):
    check = json.loads((folder / "check.json").read_text())
    if (printed := play(folder)) is None:
        return
    assert "warning_naming" not in check or names_one(printed[1], check["warning_naming"])
    document = json.loads(printed[0] if check["read"] == "stdout" else Path(check["read"]).read_text())
    for pointer, expected in check["expect"].items():
        assert_fits(at(document, pointer), expected, check.get("tolerance", 0.001), pointer)


def test_load_that_is_made_up_is_stated(play):
    out, errors = play(FAULTS / "feeders/generate-invents-load")
    stated = re.search(r"has no load.*peak at ([\d,.]+) kW", errors)[1]
    peak = dlmp.read_case("day.json").to_frame("loads", "kw").sum(axis=1).max()
    assert float(stated.replace(",", "")) == pytest.approx(peak, rel=0.01)
    assert "times their size" not in out


def test_a_made_up_day_has_no_penalty_price(play):
    _, errors = play(FAULTS / "feeders/generate-price-spike")
    assert dlmp.read_result("out.json").prices().abs().max(axis=None) <= 1000, errors


def test_a_regulator_taps_down_at_night_and_no_limit_is_widened(play):
    _, errors = play(FAULTS / "feeders/generate-widens-past-regulator")
    feeder, day = dlmp.read_case("feeder.json"), dlmp.read_case("day.json")
    assert day.network.buses == feeder.network.buses
    assert "tap changers" in errors
    assert dlmp.clear(day, "pda-opt").status == "cleared"
