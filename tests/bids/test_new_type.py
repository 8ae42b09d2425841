"""A new bid type is its module and a line in the union."""

import os
import subprocess
import sys

from tests.support import ROOT

# The union is fixed on import, and the service clears in a process of its own. So each process edits it as it starts.
WITH_THE_LINE_ADDED = """
import inspect, dlmp.bids
from tests.bids.fountain import Fountain

dlmp.bids.Fountain = Fountain
exec(inspect.getsource(dlmp.bids).replace("_Union = ", "_Union = Fountain | "), vars(dlmp.bids))
"""


def test_a_type_defined_in_a_test_goes_through_the_whole_product(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITH_THE_LINE_ADDED)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT)))}
    command = [sys.executable, "-m", "pytest", "tests/bids/fountain_checks.py", "-q", "--basetemp", tmp_path / "runs"]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout + done.stderr
