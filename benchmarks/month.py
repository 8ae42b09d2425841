"""Runs day-ahead and rolling markets on three feeders for a month, and prints the table of docs/performance.md.

    python -m benchmarks.month [--days 30] [--every 60]

tests/service/month.py has the story and the checks. It makes and removes a database and a Redis of its own.
"""

import argparse
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.service.deployment import Deployment
from tests.service.metering import preview
from tests.service.month import FIRST, Month
from tests.service.servers import Redis

FEEDERS, MOST_GROWTH = 3, 1.5


def megabytes(site):
    with site.database.engine.connect().execution_options(is_one_statement=True) as connection:
        connection.exec_driver_sql("VACUUM FULL")
        return connection.exec_driver_sql("SELECT pg_database_size(current_database())").scalar() / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--days", type=int, default=30, help="at least 3")
    parser.add_argument("--every", type=int, default=60, help="minutes from one rolling market to the next")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder, Redis() as broker:
        settings = {"broker_url": broker.url, "sweep_seconds": 0.1, "lease_seconds": 10}
        with Deployment("production", Path(folder), **settings) as site:
            empty = megabytes(site)
            month = Month(site, broker, arguments.days, arguments.every).play()
            published, missed = month.check()
            fifth, per_month = len(month.seconds) // 5, 30 / arguments.days / FEEDERS
            first, last = (median(some) / FEEDERS for some in (month.seconds[:fifth], month.seconds[-fifth:]))
            span = {"from": FIRST.isoformat(), "to": month.end.isoformat()}
            before, whole = preview(month.dso, span), megabytes(site) - empty
            assert site.command("prune", "--history-days", "1").returncode == 0
            assert preview(month.dso, span) == before
            print("| Figure | Value |\n| --- | --- |")
            print(f"| Markets published, and missed with an event | {published:,} and {missed} |")
            print(f"| Seconds for each market, in the first and the last fifth | {first:.2f} and {last:.2f} |")
            print(f"| MB for each feeder and month | {whole * per_month:.0f} |")
            print(f"| The same after `dlmp prune --history-days 1` | {(megabytes(site) - empty) * per_month:.0f} |")
            assert last < MOST_GROWTH * first


if __name__ == "__main__":
    main()
