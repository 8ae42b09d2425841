"""A case that is too large is refused at once, and one that fits is not."""

import gc
import json
import re
import subprocess
import sys
import weakref

import pytest

import dlmp
from benchmarks.memory import measure
from dlmp import memory
from dlmp_app.web.report import report
from tests.cases import line

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="The limits are Linux's.")
PUMP = {"type": "flexible_load", "bus": "1", "max_kw": 1, "value": 100}


def run_with_room(megabytes, *arguments, limit="RLIMIT_AS", before=""):
    """The command line, with so much memory left once its code is loaded."""
    program = f"""
import resource, psutil, dlmp.clearing, dlmp.generation.case
from dlmp_app.cli import main
{before}
used = psutil.Process().memory_info()
most = (used.vms if "{limit}" == "RLIMIT_AS" else used.data) + {megabytes} * 10**6
resource.setrlimit(resource.{limit}, (most, most))
main()
"""
    return subprocess.run([sys.executable, "-c", program, *map(str, arguments)], capture_output=True, text=True)


def written(tmp_path, document):
    (tmp_path / "case.json").write_text(json.dumps(document))
    return tmp_path / "case.json"


def test_the_library_names_the_sizes_the_need_and_what_there_is():
    with pytest.raises(dlmp.InputError) as refusal:
        dlmp.clear(dlmp.parse_case(line(buses=500, periods=100_000)), "c-svc")
    sizes = "500 buses, 1 loads, 0 bids and 100,000 periods"
    assert re.search(rf"c-svc.*{sizes} needs about 2.2 TB of memory, and [\d.,]+ .B is available", str(refusal.value))


def test_validation_refuses_series_that_could_not_be_laid_out(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: (8e9, "here"))
    document = line(periods=100_000, bids=[PUMP | {"id": str(id)} for id in range(20_000)])
    with pytest.raises(dlmp.InputError, match=r"20,000 bids and 100,000 periods needs about 16.0 GB"):
        dlmp.parse_case(document)


def test_so_do_the_audit_the_report_and_the_generator(monkeypatch):
    case = dlmp.parse_case(line())
    result = dlmp.clear(case)
    monkeypatch.setattr(memory, "available", lambda: (1000, "here"))
    monkeypatch.setattr(memory, "SURELY_FREE", 0)
    for work in (dlmp.audit, report, lambda *_: dlmp.generate(case, bids=1)):
        with pytest.raises(dlmp.InputError, match=r"(Auditing|Reporting|Generating) .* 3 buses"):
            work(case, result)


@on_linux
@pytest.mark.parametrize(
    ("command", "limit", "flag"),
    [
        ("clear {case}", "RLIMIT_AS", "-v"),
        ("clear {case}", "RLIMIT_DATA", "-d"),
        ("check {case} absent.json", "RLIMIT_AS", "-v"),
        ("report {case} absent.json --out {case}.html", "RLIMIT_AS", "-v"),
        ("generate {case} --bids 5 --out {case}.new", "RLIMIT_AS", "-v"),
    ],
)
def test_commands_heed_the_limits_of_their_process(tmp_path, command, limit, flag):
    case = written(tmp_path, line(buses=1000, periods=9000))
    done = run_with_room(900, *command.format(case=case).split(), limit=limit)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "1,000 buses" in done.stderr
    assert f"MB is available under this process's limit (`ulimit {flag}`)" in done.stderr


@on_linux
def test_a_file_that_is_too_large_to_read_is_named(tmp_path):
    case = written(tmp_path, line(profiles={"long": [0] * 5_000_000}))
    done = run_with_room(150, "check", case)
    assert done.returncode == 2
    assert done.stderr.startswith(f"Reading {case} (15.0 MB) needs about")


@on_linux
def test_running_out_all_the_same_ends_with_a_message(tmp_path):
    blind = "from dlmp import memory; memory.SURELY_FREE = 1e30; dlmp.clearing.compile_kernels()"
    done = run_with_room(300, "clear", written(tmp_path, line(buses=1000, periods=9000)), before=blind)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "not enough memory" in done.stderr


@on_linux
def test_the_estimate_is_a_little_under_the_real_peak(tmp_path):
    estimate, peak = measure("written", (500, 1500, 240), tmp_path)
    assert 0.65 * peak < estimate < peak


@pytest.mark.parametrize(
    ("membership", "mount", "files", "prefix"),
    [
        ("0::/pod/app", "/ {} rw - cgroup2 cgroup2 rw", ("memory.max", "memory.current"), ""),
        (
            "5:cpu:/other\n4:memory:/host/pod/app",
            "/host {} rw shared:1 - cgroup cgroup rw,memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes"),
            "total_",
        ),
    ],
)
def test_the_limit_of_a_control_group_above_counts_less_its_cached_files(tmp_path, membership, mount, files, prefix):
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / "mountinfo").write_text(f"1 0 8:1 / / rw - ext4 /dev/sda rw\n2 1 0:2 {mount.format(tmp_path)}\n")
    for group, limit in (("pod", 1000), ("pod/app", "max")):
        (tmp_path / group).mkdir()
        (tmp_path / group / files[0]).write_text(f"{limit}\n")
        (tmp_path / group / files[1]).write_text("700\n")
        (tmp_path / group / "memory.stat").write_text(f"{prefix}active_file 50\n{prefix}inactive_file 150\n")
    assert [room for room, _ in memory._in_control_groups(tmp_path)] == [500]


def test_small_pauses_do_not_keep_other_garbage_from_being_collected():
    class Cycle:
        def __init__(self):
            self.own = self

    threshold = gc.get_threshold()
    gc.collect()
    gc.set_threshold(5 * memory.MANY_OBJECTS)
    try:
        first = weakref.ref(Cycle())
        for _ in range(10 * memory.MANY_OBJECTS):
            Cycle()
            with memory.collector_paused():
                pass
    finally:
        gc.set_threshold(*threshold)
    assert first() is None
