import subprocess
import sys

import pytest

import dlmp
from tests.auditing.markets import curtailable, line, with_price_moved


@pytest.fixture
def check(tmp_path):
    case = dlmp.parse_case(line([curtailable(3)]))
    result = dlmp.clear(case, "pda-opt")
    dlmp.write_case(case, tmp_path / "case.json")
    dlmp.write_result(result, tmp_path / "true.json")
    dlmp.write_result(with_price_moved(case, result, 2, 1, "", 0.03), tmp_path / "moved.json")

    def run(*arguments):
        command = [sys.executable, "-c", "from dlmp_app.cli import main; main()", "check", "case.json", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


def test_a_true_result_exits_with_0(check):
    done = check("true.json")
    assert done.returncode == 0 and "passes the audit, with hard limits" in done.stdout


def test_a_moved_price_exits_with_3_and_names_the_place(check):
    done = check("moved.json")
    assert done.returncode == 3 and '/buses/2/price/1: bus "2" in period 1' in done.stdout
    assert check("moved.json", "--tolerance", "0.05").returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"), [(["none.json"], "none.json"), (["true.json", "--tolerance=0"], "--tol")]
)
def test_bad_input_exits_with_2(check, arguments, words):
    done = check(*arguments)
    assert done.returncode == 2 and words in done.stderr and "Traceback" not in done.stderr
