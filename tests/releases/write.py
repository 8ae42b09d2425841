"""Writes this release's folder of fixtures: `python -m tests.releases.write`. A released folder never changes."""

import json
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import dlmp
from dlmp.examples import one_of_each
from tests.service.deployment import MODES, Deployment
from tests.service.history import answers, run_an_auction, trade_a_day
from tests.service.servers import postgres_tool


def dump(site):
    if site.database.is_sqlite:
        with closing(sqlite3.connect(site.database.url.database)) as connection:
            return list(connection.iterdump())
    url = site.settings.database_url.replace("+psycopg", "")
    command = [postgres_tool("pg_dump"), "--no-owner", "--no-privileges", "--inserts", url]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    # Plain SQL remains, which any driver and any later server can run.
    return [line for line in lines if line and not line.startswith(("--", "\\", "SET "))]


def main():
    folder = Path(__file__).parent / dlmp.__version__
    folder.mkdir(exist_ok=True)
    case = one_of_each()
    dlmp.write_case(case, folder / "case.json")
    dlmp.write_result(dlmp.clear(case), folder / "result.json")
    for mode in MODES:
        with TemporaryDirectory() as scratch, Deployment(mode, Path(scratch)) as site:
            paths = [*trade_a_day(site), *run_an_auction(site)]
            shown = {"key": site.key("dso"), "answers": answers(site.client("dso"), paths)}
            name = site.database.url.get_backend_name()
            (folder / f"{name}.json").write_text(json.dumps(shown) + "\n")
            (folder / f"{name}.sql").write_text("\n".join(dump(site)) + "\n")


if __name__ == "__main__":
    main()
