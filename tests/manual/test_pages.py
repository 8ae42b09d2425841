"""Follows each page as a reader would: its blocks in order, in one shell, with only `examples/` at hand."""

import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pytest

from tests.manual.pages import PAGES, blocks
from tests.service.deployment import Deployment, clean_environment, own_servers
from tests.service.proxy import proxy
from tests.service.test_clients import make
from tests.support import ROOT, require

SERVICE, POSTGRES, REDIS = (
    "http://127.0.0.1:8000",
    "postgresql://dlmp@db.internal/dlmp",
    "redis://queue.internal:6379/0",
)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """`dlmp serve` on SQLite, behind the manual's own proxy."""
    require(shutil.which("curl") and shutil.which("jq"), "curl and jq")
    with Deployment("embedded", tmp_path_factory.mktemp("service")) as deployment:
        deployment.url = deployment.enter_context(proxy(deployment.start().url))
        yield deployment


@pytest.fixture
def production(tmp_path):
    with own_servers("production", tmp_path) as servers:
        yield servers


def script_of(page, folder):
    """The page as one shell script. Its Python blocks become files in the folder."""
    parts = []
    for block in blocks(page):
        if block.is_run:
            parts.append(f"echo '--- {page}:{block.line}'\n")
            if block.language == "python":
                (folder / f"line_{block.line}.py").write_text(block.code, "utf-8")
            parts.append(block.code if block.language == "sh" else f"python line_{block.line}.py\n")
    return "".join(parts)


@pytest.fixture
def follow(request, tmp_path):
    """Runs a page in `tmp_path`, with the test's own servers in place of those it names. Returns what it prints."""

    def run(page):
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
        script, code = script_of(page, tmp_path), "".join(block.code for block in blocks(page) if block.is_run)
        assert set(re.findall(r"\w+://[^\s'\"]+", code)) <= {SERVICE, POSTGRES, REDIS}, "That server is not the test's."
        environment = clean_environment() | {"DLMP_DATABASE_URL": f"sqlite:///{tmp_path / 'dlmp.sqlite'}"}
        if SERVICE in script:
            assert any(block.comment == "service" for block in blocks(page)), "The page starts no service."
            service = request.getfixturevalue("service")
            script, environment = script.replace(SERVICE, service.url), dict(service.environment)
        if POSTGRES in script or REDIS in script:
            servers = request.getfixturevalue("production")
            script = script.replace(POSTGRES, servers["database_url"]).replace(REDIS, servers["broker_url"])
            environment["DLMP_QUEUE"] = servers["queue"]
        assert not any("://" in path.read_text("utf-8") for path in tmp_path.glob("line_*.py")), "Take it from $URL."
        if "dlmp_client" in code:
            make("python-client", f"PYTHON_CLIENT={tmp_path / 'client'}")
            environment["PYTHONPATH"] = str(tmp_path / "client")
        environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return bash(script, tmp_path, environment | {"no_proxy": "127.0.0.1"})

    return run


def bash(script, folder, environment):
    log = folder / "output.log"
    with log.open("wb") as output:
        command = ["bash", "-euo", "pipefail", "-c", script]
        shell = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=output, stderr=output, start_new_session=True
        )
    with suppress(subprocess.TimeoutExpired):
        shell.wait(timeout=400)
    with suppress(ProcessLookupError):
        os.killpg(shell.pid, signal.SIGKILL)  # Whatever the page left in the background too.
    assert shell.wait() == 0, log.read_text("utf-8")[-5000:]
    return log.read_text("utf-8")


def payments(folder):
    return {row["id"]: row for row in csv.DictReader((folder / "settlement.csv").read_text().splitlines())}


def check_markets(output, folder):
    assert float(payments(folder)["elm-energy/roof"]["kwh"]) == pytest.approx(-126, abs=0.01)
    assert "[1,2]" in output


def check_trading(output, folder):
    assert '"pointer": "/bids/0/bus"' in output
    rows = payments(folder)
    assert rows.keys() == {"roof", "shed", "van", "pump"}
    assert [float(rows[bid]["kwh"]) for bid in ("roof", "van")] == pytest.approx([-168, 18], abs=0.01)
    total = sum(Decimal(row["payment"]) for row in rows.values())
    assert f"Due: {total} USD" in output
    assert f"In all: {total} USD" in output
    [event] = json.loads((folder / "events.json").read_text())
    assert len(event["intervals"]) == 4


def check_agents(output, folder):
    [roof] = json.loads((folder / "schedules.json").read_text())["bids"]
    assert roof["kw"] == pytest.approx([-50, -40, -25, -5], abs=0.01)


def check_auctions(output, folder):
    [pump] = json.loads((folder / "statement.json").read_text())["items"]
    assert (pump["scheduled_kwh"], pump["metered_kwh"]) == pytest.approx((120, 100), abs=0.01)
    assert float(pump["deviation_payment"]) == pytest.approx(-float(pump["market_payment"]) / 6, abs=0.01)


def check_methods(output, folder):
    assert "/buses/4/price/2" in output


OUTCOMES = {
    "docs/agents.md": check_agents,
    "docs/auctions.md": check_auctions,
    "docs/markets.md": check_markets,
    "docs/methods.md": check_methods,
    "docs/trading.md": check_trading,
}


@pytest.mark.parametrize("page", sorted({*OUTCOMES, *(p for p in PAGES if any(b.is_run for b in blocks(p)))}))
def test_a_reader_can_follow(page, follow, tmp_path):
    output = follow(page)
    for block in blocks(page):
        if block.comment == "output":
            assert block.code in output
    if page in OUTCOMES:
        OUTCOMES[page](output, tmp_path)
