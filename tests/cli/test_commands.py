import json
import os
import pty
import subprocess
import sys

import pytest

import dlmp
from dlmp.schema import options
from dlmp_app.cli.clear import Method, NetworkSolver, Update
from tests.cases import line, tight

DLMP = [sys.executable, "-c", "from dlmp_app.cli import main; main()"]


def run(*arguments):
    return subprocess.run([*DLMP, *map(str, arguments)], capture_output=True, text=True, timeout=300)


@pytest.fixture
def case(tmp_path):
    path = tmp_path / "case.json"
    path.write_text(json.dumps(tight()))
    return path


def test_clear_writes_the_result_and_a_summary(case, tmp_path):
    done = run("clear", case, "--out", tmp_path / "result.json")
    assert (done.returncode, done.stderr) == (0, "")
    result = dlmp.read_result(tmp_path / "result.json")
    assert result.buses == dlmp.clear(dlmp.read_case(case)).buses
    assert f"{max(max(bus.price) for bus in result.buses):,.2f} USD/MWh" in done.stdout


def test_a_run_that_does_not_clear_exits_with_3_and_still_writes(case, tmp_path):
    assert run("clear", case, "--max-rounds", 2, "--out", tmp_path / "result.json").returncode == 3
    assert dlmp.read_result(tmp_path / "result.json").status == "not_converged"


@pytest.mark.parametrize("command", ["clear", "check"])
def test_bad_input_exits_with_2_and_no_traceback(command, case):
    case.write_text(json.dumps(line(loads=[{"id": "x", "bus": "9", "kw": 1}])))
    done = run(command, case)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("/loads/0/bus")


def test_a_result_never_replaces_its_case(case):
    before = case.read_bytes()
    assert run("clear", case, "--out", case).returncode == 2
    assert case.read_bytes() == before


def test_a_terminal_shows_progress(case):
    reader, terminal = pty.openpty()
    with subprocess.Popen([*DLMP, "clear", case], stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        shown = b""
        while b"Peak" not in shown:
            shown += os.read(reader, 4096)
    os.close(reader)
    assert b"first run compiles" in shown


def test_help_loads_nothing_heavy():
    heavy = {"numpy", "numba", "pydantic", "sqlalchemy", "fastapi", "pyomo"}
    loaded = subprocess.check_output([sys.executable, "-c", "import sys, dlmp_app.cli; print(*sys.modules)"], text=True)
    assert not heavy & set(loaded.split())


def test_the_commands_choices_are_the_librarys():
    assert (Method, Update, NetworkSolver) == (options.Method, options.Update, options.NetworkSolver)
