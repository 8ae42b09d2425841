"""The process that solves. It takes a lease or a shard a line on standard input, and reports on standard output.

It is apart from the worker so that it can be killed, whatever it is doing, and so that its crash is not the worker's.
"""

import ctypes
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from queue import SimpleQueue

import orjson

from dlmp.clearing import compile_kernels
from dlmp.errors import InputError
from dlmp_app import logs
from dlmp_app.runs.leases import Lease, LeaseLost
from dlmp_app.settings import Settings, load_settings
from dlmp_app.store.database import Database
from dlmp_app.store.schema import OUTAGES, cause_of
from dlmp_worker.clearing import clear_run
from dlmp_worker.reports import Report
from dlmp_worker.shard_host import serve_shard

_PR_SET_PDEATHSIG = 1

log = logging.getLogger("dlmp_worker.solver")


def main() -> None:
    settings = load_settings()
    logs.configure(settings.log_level)
    orders = _follow_parent()
    reports = os.fdopen(os.dup(1), "w", buffering=1, encoding="utf-8")
    os.dup2(2, 1)  # What a native library prints must not pass for a report.

    def send(report: Report) -> None:
        reports.write(report.model_dump_json() + "\n")

    compile_kernels()
    database = Database(settings.database_url)
    while True:
        work = orders.get()
        with logs.about(**({"run_id": work.run_id} if isinstance(work, Lease) else {})):
            send(_solve(database, settings, work, send))


def _solve(database: Database, settings: Settings, work: Lease | str, send: Callable[[Report], None]) -> Report:
    try:
        if isinstance(work, Lease):
            clear_run(database, settings, work, lambda progress: send(Report(progress=progress)))
        else:
            serve_shard(database, settings, work)
    except LeaseLost:
        return Report(ending="lease_lost")
    except InputError as error:
        return Report(ending="refused", cause=logs.encodable(str(error)))
    except OUTAGES as error:
        return Report(ending="crashed", cause=f"the database failed: {cause_of(error)}")
    except Exception as error:
        log.exception("The solver failed.")
        return Report(ending="crashed", cause=logs.encodable(f"{type(error).__name__}: {cause_of(error)[:500]}"))
    return Report(ending="stored")


def _follow_parent() -> SimpleQueue[Lease | str]:
    """Only the parent ends this process, by killing it or by ending itself."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    if sys.platform == "linux":  # This works even while native code keeps the thread below from running.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    orders: SimpleQueue[Lease | str] = SimpleQueue()

    def read() -> None:
        for line in os.fdopen(0, "rb", buffering=0, closefd=False):
            work = orjson.loads(line)
            orders.put(work if isinstance(work, str) else Lease(*work))
        os._exit(0)

    threading.Thread(target=read, daemon=True).start()
    return orders


if __name__ == "__main__":
    main()
