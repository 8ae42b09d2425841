"""Cached kernels, each run in a process of its own."""

import os
import subprocess
import sys

import pytest

FILES = {
    "__init__.py": "",
    "units.py": "UNIT = 1.0\n",
    "constants.py": "from .units import UNIT\n\nFACTOR = 2 * UNIT\n",
    "offsets.py": "OFFSET = 0.0\n",
    "records.py": "from collections import namedtuple\n\nPair = namedtuple('Pair', 'first second')\n",
    "parts.py": "from dlmp.compiled import part\n\n@part\ndef tripled(x):\n    return 3 * x\n",
    "unrelated.py": "NUMBER = 1\n",
    "kernels.py": """
from dlmp.compiled import kernel
from plant import (
    offsets,
    parts,
)
from plant.constants import FACTOR
import plant.records

@kernel
def compute(x):
    return parts.tripled(plant.records.Pair(x, 10 * x).first) * FACTOR + offsets.OFFSET
""",
}
PROGRAM = "from plant.kernels import compute; print(compute(1.0), sum(compute.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    (tmp_path / "plant").mkdir()
    for name, text in FILES.items():
        (tmp_path / "plant" / name).write_text(text)
    return tmp_path / "plant"


def answer_and_cache_hits(package):
    env = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    printed = subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], cwd=package.parent, env=env, text=True)
    return tuple(map(float, printed.split()))


def test_a_kernel_is_compiled_again_when_anything_that_it_imports_changes(package):
    assert answer_and_cache_hits(package) == (6, 0)
    for name, old, new, answer in [
        ("units.py", "1.0", "2.0", 12),
        ("offsets.py", "0.0", "1.0", 13),
        ("records.py", "first second", "second first", 121),
        ("parts.py", "3 * x", "4 * x", 161),
    ]:
        (package / name).write_text(FILES[name].replace(old, new))
        assert answer_and_cache_hits(package) == (answer, 0), name


def test_a_change_elsewhere_keeps_the_cache(package):
    answer_and_cache_hits(package)
    (package / "unrelated.py").write_text("NUMBER = 2\n")
    assert answer_and_cache_hits(package) == (6, 1)
