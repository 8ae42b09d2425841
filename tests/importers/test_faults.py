"""Files that were once misread or refused. Each folder of tests/faults has a check.json, with the right values.

It gives a `command`, and `then` more, to run in a copy of the folder; the output to `read`; and what to `expect` at
JSON pointers, where `id=X` picks a list's item and `*` an only member. `or_refusal_naming` allows exit status 2 with
one of its words, and `warning_naming` asks for one of its words on standard error.
"""

import json
import shutil
import sys
from pathlib import Path

import pytest

from dlmp_app.cli import main
from tests.support import ROOT

FOLDERS = sorted(path.parent for path in (ROOT / "tests" / "faults").glob("*/*/check.json"))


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


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_the_file_gives_the_right_values(folder, tmp_path, monkeypatch, capsys):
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
            return
        assert exit.value.code == 0, err
    assert "warning_naming" not in check or names_one(errors, check["warning_naming"])
    document = json.loads(out if check["read"] == "stdout" else Path(check["read"]).read_text())
    for pointer, expected in check["expect"].items():
        assert_fits(at(document, pointer), expected, check.get("tolerance", 0.001), pointer)
