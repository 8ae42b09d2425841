"""Breaks the engine and the settlement on purpose, one way at a time, and reports the breaks that no test catches.

    python -m benchmarks.breaks [WORDS ...]

The breaks are in breaks.toml, and WORDS pick some by name. They are made in a copy of the tree, which is tested
without the reference data and on SQLite alone. It exits with 1 unless every break applies and is caught.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[1]
COPIED = ("dlmp", "app", "worker", "migrations", "tests", "examples", "docs")


class Break(NamedTuple):
    name: str
    file: str
    old: str
    new: str
    tests: list[str]


def copy_tree(copy):
    for folder in COPIED:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
    shutil.copy2(ROOT / "pyproject.toml", copy)


def first_failure(copy, tests):
    """Or None. A run that ends in any other way, such as an error in an import or a fixture, proves nothing."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(copy / folder) for folder in (".", "app", "worker")),
        "PYTHONDONTWRITEBYTECODE": "",
        "DLMP_TEST_SHARED": str(copy / "absent"),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, "-m", "pytest", "-qx", "-k", "not production", *(f"tests/{test}" for test in tests)]
    ended = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    if ended.returncode == pytest.ExitCode.OK:
        return None
    if not (failed := re.search(r"^FAILED tests/(\S+)", ended.stdout, re.MULTILINE)):
        sys.exit(f"The tests did not run:\n{ended.stdout}{ended.stderr}")
    return failed[1]


def catcher(copy, damage):
    path, sound = copy / damage.file, copy / "sound"
    shutil.copy2(path, sound)
    path.write_text(path.read_text(encoding="utf-8").replace(damage.old, damage.new), encoding="utf-8")
    try:
        return first_failure(copy, damage.tests)
    finally:
        sound.replace(path)  # With its time, so that cached kernels hold again.


def applies(damage):
    path = ROOT / damage.file
    return path.is_file() and path.read_text(encoding="utf-8").count(damage.old) == 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*", help="only the breaks with any of these in their names")
    words = parser.parse_args().words or [""]
    listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    breaks = [Break(name, **fields) for name, fields in listed.items() if any(word in name for word in words)]
    if not breaks:
        sys.exit("No break has such a name.")
    if stale := [f"  {damage.name} ({damage.file})" for damage in breaks if not applies(damage)]:
        sys.exit("\n".join(["These breaks no longer apply, since their `old` text is not there exactly once:", *stale]))
    survivors = 0
    with TemporaryDirectory(prefix="dlmp-breaks-") as folder:
        copy_tree(copy := Path(folder))
        if failed := first_failure(copy, sorted({test for damage in breaks for test in damage.tests})):
            sys.exit(f"{failed} fails with nothing broken.")
        for damage in breaks:
            failed = catcher(copy, damage)
            survivors += not failed
            print(f"{damage.name}: {f'caught by {failed}' if failed else 'SURVIVED'}", flush=True)
    print(f"{len(breaks) - survivors} of {len(breaks)} breaks were caught.")
    sys.exit(bool(survivors))


if __name__ == "__main__":
    main()
