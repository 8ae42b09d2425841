"""Times how soon a run starts again on a second worker after its own is lost, with default settings.

    python -m benchmarks.recovery

It takes about two minutes, and makes and removes a database and a queue of its own, as the tests do.
"""

import signal
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import text

from tests.service import trading
from tests.service.deployment import Deployment

PROMISED_SECONDS = 90
_RUN_IS_LOCKED = text(
    "SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE datname = current_database() "
    "AND relation = 'runs'::regclass AND mode = 'RowShareLock' AND state = 'idle in transaction'"
)


def kill(site, worker):
    worker.signal_all(signal.SIGKILL)


def freeze_with_lock(site, worker):
    """The worst moment is inside a renewal of the lease, so this tries until it hits one."""

    def is_locked():
        with site.database.read() as session:
            return session.scalar(_RUN_IS_LOCKED)

    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        if is_locked():
            worker.signal_all(signal.SIGSTOP)
            time.sleep(0.2)
            if is_locked():
                return
            worker.signal_all(signal.SIGCONT)
    raise SystemExit("Could not catch the worker in a renewal.")


def main():
    with TemporaryDirectory() as folder, Deployment("production", Path(folder)).start() as site:
        operator, worker = site.client("dso", "operator"), site.worker
        run = trading.start_run(operator, trading.open_endless_market(operator, operator), **trading.ENDLESS)
        trading.wait_until_clearing(operator, run, tries=1)
        print("| The worker | Seconds until the run clears again |\n| --- | ---: |")
        faults = {"Is killed": kill, "Freezes with the run locked": freeze_with_lock}
        for tries, (label, fault) in enumerate(faults.items(), start=2):
            spare = site.spawn("worker")
            fault(site, worker)
            began = time.monotonic()
            trading.wait_until_clearing(operator, run, tries)
            seconds, worker = time.monotonic() - began, spare
            print(f"| {label} | {seconds:.0f} |", flush=True)
            assert seconds < PROMISED_SECONDS


if __name__ == "__main__":
    main()
