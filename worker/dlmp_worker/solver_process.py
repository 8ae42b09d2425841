"""The worker's handle on its solver process."""

import signal
import subprocess
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue

import orjson
import psutil

from dlmp_app.processes import spawn
from dlmp_app.runs.leases import Lease
from dlmp_app.settings import Settings
from dlmp_worker.reports import Report


class SolverProcess:
    """Stays alive between runs, with its kernels loaded."""

    def __init__(self, settings: Settings) -> None:
        self._process = spawn("dlmp_worker.solver", settings, stdout=subprocess.PIPE)
        self._reports: SimpleQueue[Report] = SimpleQueue()
        threading.Thread(target=self._read, name="reports", daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    @property
    def megabytes(self) -> float:
        try:
            return psutil.Process(self._process.pid).memory_info().rss / 2**20
        except psutil.Error:
            return 0

    def begin(self, work: Lease | str) -> None:
        """Gives it a run, or the channel of a shard."""
        assert self._process.stdin
        with suppress(OSError):  # If it has died, its last report says so.
            self._process.stdin.write(orjson.dumps(work, default=list) + b"\n")
            self._process.stdin.flush()

    def latest(self, timeout: float) -> Report:
        """The newest report, or an empty one if none comes in time."""
        report = Report()
        with suppress(Empty):
            report = self._reports.get(timeout=timeout)
            while report.ending is None:
                report = self._reports.get_nowait()
        return report

    def kill(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.startswith(b"{") and line.endswith(b"\n"):
                    self._reports.put(Report.model_validate_json(line))
        self._reports.put(Report(ending="crashed", cause=_cause_of_death(self._process.wait())))


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"the solver ended with status {status}; the worker's log may say why."
    hint = ", which is how a machine that is out of memory ends a process" if -status == signal.SIGKILL else ""
    return f"the solver was ended by signal {-status} ({signal.strsignal(-status)}){hint}."
