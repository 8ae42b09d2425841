"""Cases that once failed: a folder each, with `case.json` and `expected.json`. `store.py` adds one."""

import json

import pytest

import dlmp
from tests.cases import is_finite, price_error
from tests.regressions.store import FOLDER


@pytest.mark.parametrize("name", sorted(path.parent.name for path in FOLDER.glob("*/case.json")))
def test_a_case_that_once_failed_is_right(name):
    case = dlmp.read_case(FOLDER / name / "case.json")
    expected = json.loads((FOLDER / name / "expected.json").read_text(encoding="utf-8"))
    result = dlmp.clear(case, expected["method"])
    assert result.status == expected["status"], expected["shows"]
    assert is_finite(result)
    if result.status == "cleared":
        assert dlmp.audit(case, result).findings == []
    if result.status == "cleared" and not result.method.startswith("c-"):
        assert price_error(result, expected, expected.get("periods_with_several_optima", ())) <= 1e-3
        assert result.cost + result.penalty == pytest.approx(expected["objective"], rel=1e-3)
