"""The manual's commands work, and its settings are the real ones."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from dlmp_app.settings import Settings, variable
from tests.support import ROOT, require


def test_the_trading_day_with_curl(service):
    require(shutil.which("curl") and shutil.which("jq"), "curl with jq")
    section = (ROOT / "docs/api.md").read_text().split("## A trading day with curl")[1].split("\n## ")[0]
    script = "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = service.environment | {"URL": service.url, "PATH": path}
    service.key("dso", "operator")  # Or the script would make this account behind the fixtures.
    ended = subprocess.run(["bash", "-eo", "pipefail", "-c", script], env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert ended.stdout.splitlines()[-1].startswith("roof,2,USD,-12")


def test_every_setting_is_listed_with_its_default():
    rows = dict(re.findall(r"^\| `(DLMP_\w+)` \| (.*?) \|", (ROOT / "docs/deployment.md").read_text(), re.MULTILINE))
    assert set(rows) == set(map(variable, Settings.model_fields))
    for name, field in Settings.model_fields.items():
        if type(field.default) in (int, float):
            assert float(rows[variable(name)].replace(",", "")) == field.default, name
