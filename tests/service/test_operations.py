"""Shutdown, pruning, and backup and restore by the manual's own commands."""

import json
import re
import shutil
import socket
import subprocess
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import httpx
from sqlalchemy import func, select, update
from typer.testing import CliRunner

from dlmp_app.cli import cli
from dlmp_app.store.tables import BidRow, Row, RunRow
from tests.service.deployment import Deployment, own_servers, wait_for
from tests.service.history import answers, clear_here, trade_a_day
from tests.service.trading import PUMP, ROOF, every_item, ok, open_market, refused, start_run, submit
from tests.support import ROOT, require


def test_a_request_in_hand_is_answered_after_sigterm(tmp_path):
    with Deployment("production", tmp_path) as site:
        market, api = open_market(site.client("dso", "operator")), site.serve()
        address, body = ("127.0.0.1", httpx.URL(api.url).port), json.dumps({"bids": [PUMP]}).encode()

        def has_stopped_listening():
            with suppress(ConnectionError), socket.create_connection(address):
                return False
            return True

        with socket.create_connection(address) as connection, connection.makefile("rb") as answer:
            headers = f"Host: dlmp\r\nAuthorization: Bearer {site.key('dso')}\r\nContent-Length: {len(body)}"
            connection.sendall(f"PUT {market}/bids HTTP/1.1\r\n{headers}\r\nExpect: 100-continue\r\n\r\n".encode())
            assert b"100 Continue" in answer.readline()
            api.terminate()
            wait_for(has_stopped_listening)
            connection.sendall(body)
            assert b"200 OK" in answer.read()
        assert api.wait(60) == 0
        assert ok(site.client("dso").get(market))["bid_count"] == 1
        assert site.key("dso") not in api.log_file.read_text()


def test_pruning_removes_only_old_unpublished_runs_and_all_that_is_theirs(deploy):
    site = deploy()
    dso = site.client("dso", "operator")

    def prune(*arguments):
        return CliRunner().invoke(cli, ["prune", *arguments], env=site.environment, catch_exceptions=False).stdout

    def run_with(market, max_kw):
        submit(dso, market, PUMP | {"max_kw": max_kw})
        return clear_here(site, market)

    market, other = open_market(dso), open_market(dso)
    submit(dso, market, ROOF)
    stale, published, warm = run_with(market, 10), run_with(market, 20), run_with(other, 30)
    ok(dso.post(f"{published}/publish"))
    with site.database.write() as session:
        session.execute(update(RunRow).values(finished_at=datetime.now(UTC) - timedelta(days=31)))
    recent = run_with(other, 40)
    queued = start_run(dso, other, warm_start=warm.rpartition("/")[2])
    kept = [f"{run}/{part}" for run in (published, warm, recent) for part in ("case", "result")]
    kept += [queued, f"{market}/prices", f"{market}/settlement", f"{market}/bids", f"{other}/bids"]
    before = answers(dso, kept)

    assert "0 runs" in prune("--days", "40")
    assert stale.rpartition("/")[2] in prune("--dry-run")
    ok(dso.get(f"{stale}/result"))
    assert "Deleted 1 run." in prune()
    refused(dso.get(stale), 404)
    assert answers(dso, kept) == before
    assert every_item(dso, "/v1/audit")[-1]["action"] == "run.pruned"
    with site.database.read() as session:
        assert session.scalar(select(func.count()).select_from(BidRow)) == 4
        results = set(session.scalars(select(RunRow.result_id)))
        for table in Row.metadata.tables.values():
            for column in table.c.id if table.name == "results" else None, table.c.get("result_id"):
                assert column is None or set(session.scalars(select(column))) <= results, table.name


def test_a_backup_of_a_live_database_restores_whole(deploy, tmp_path):
    site = deploy()
    engine, tool = ("SQLite", "sqlite3") if site.mode == "embedded" else ("PostgreSQL", "pg_dump")
    require(shutil.which(tool), tool)
    section = (ROOT / "docs/deployment.md").read_text().split(f"### Backing up {engine}\n")[1]
    back_up, restore = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)[:2]

    def run(script, url):
        url = url.replace("+psycopg", "")
        variables = site.environment | {"DLMP_DATABASE_URL": url, "FILE": url.removeprefix("sqlite:///")}
        subprocess.run(["bash", "-ec", script], env=variables, cwd=tmp_path, check=True)

    paths = trade_a_day(site)
    dso = site.client("dso", "operator")
    before = answers(dso, paths)
    run(back_up, site.settings.database_url)
    open_market(dso)

    (tmp_path / "restored").mkdir()
    with own_servers(site.mode, tmp_path / "restored") as empty:
        run(restore, empty["database_url"])
        with Deployment(site.mode, tmp_path, **empty) as restored:
            again = restored.client()
            again.headers.update(dso.headers)
            assert answers(again, paths) == before
            market = open_market(again)
            submit(again, market, PUMP)
            ok(again.post(f"{clear_here(restored, market, again)}/publish"))
