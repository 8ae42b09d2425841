"""Claims a run, has the solver clear it, and meanwhile renews the lease and holds the run to its limits."""

import logging
import time
from collections.abc import Callable

from dlmp_app import logs
from dlmp_app.broker import STARTUP_SECONDS
from dlmp_app.runs import leases
from dlmp_app.runs.leases import Lease, LeaseLost
from dlmp_app.runs.models import Progress
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database
from dlmp_app.store.schema import OUTAGES, cause_of
from dlmp_worker.reports import Report
from dlmp_worker.solver_process import SolverProcess

_WATCH_SECONDS = 0.05
_HEARTBEAT_SECONDS = 0.5
_IDLE_MEGABYTES = 1500

log = logging.getLogger(__name__)


class Runner:
    """One run at a time. Once `must_stop` is true, it takes no more and hands back the one that it has."""

    def __init__(self, settings: Settings, must_stop: Callable[[], bool]) -> None:
        self._settings = settings
        self._must_stop = must_stop
        self._database = Database(settings.database_url)
        self._solver = SolverProcess(settings)

    def clear_next(self) -> bool:
        """Whether there was a run to take."""
        try:
            lease = None if self._must_stop() else leases.claim(self._database, self._settings)
        except OUTAGES as error:
            log.error("Cannot claim a run: %s", cause_of(error))
            time.sleep(1)
            return False
        if lease is None:
            return False
        with logs.about(run_id=lease.run_id):
            self._see_through(lease)
        return True

    def serve_shard(self, channel: str) -> None:
        """Lends the solver to another worker's run. If that ends badly, the run replaces the shard."""
        if not self._solver.is_alive:
            self._solver = SolverProcess(self._settings)
        self._solver.begin(channel)
        deadline = time.monotonic() + STARTUP_SECONDS + self._settings.max_run_seconds
        while (report := self._solver.latest(_WATCH_SECONDS)).ending is None and not self._must_stop():
            if cause := self._limit_passed(Progress(stage="clearing"), is_late=time.monotonic() > deadline):
                report = Report(ending="refused", cause=cause)
                break
        if report.cause:
            log.warning("A shard failed: %s", report.cause)
        if report.ending != "stored" or self._solver.megabytes > _IDLE_MEGABYTES:
            self._solver.kill()
        if not self._solver.is_alive and not self._must_stop():
            self._solver = SolverProcess(self._settings)

    def close(self) -> None:
        self._solver.kill()
        self._database.close()

    def _see_through(self, lease: Lease) -> None:
        log.info("Took a run.")
        began, report = time.monotonic(), Report(ending="stopped")
        try:
            if not self._solver.is_alive:
                self._solver = SolverProcess(self._settings)
            self._solver.begin(lease)
            report = self._watch(lease)
        except Exception as error:
            log.exception("The worker failed.")
            report = Report(ending="crashed", cause=f"the worker failed with {type(error).__name__}.")
        finally:
            # Python gives back little of the memory that a large run took.
            if report.ending != "stored" or self._solver.megabytes > _IDLE_MEGABYTES:
                self._solver.kill()
            self._release(lease, report)
            facts = {"ending": report.ending, "seconds": round(time.monotonic() - began, 3)}
            log.log(logging.INFO if report.ending == "stored" else logging.WARNING, "Left a run.", extra=facts)
        if not self._solver.is_alive and not self._must_stop():
            self._solver = SolverProcess(self._settings)

    def _watch(self, lease: Lease) -> Report:
        settings, progress = self._settings, Progress(stage="starting")
        beat_at = time.monotonic()
        deadline = beat_at + STARTUP_SECONDS
        while (report := self._solver.latest(_WATCH_SECONDS)).ending is None:
            moment = time.monotonic()
            if report.progress:
                deadline = moment + settings.max_run_seconds if progress.stage == "starting" else deadline
                progress = report.progress
            if self._must_stop():
                return Report(ending="stopped")
            if cause := self._limit_passed(progress, is_late=moment > deadline):
                return Report(ending="refused", cause=cause)
            if moment >= beat_at + min(_HEARTBEAT_SECONDS, settings.lease_seconds / 3):
                if not self._renew(lease, progress):
                    return self._last_word()
                beat_at = time.monotonic()
        return report

    def _limit_passed(self, progress: Progress, is_late: bool) -> str | None:
        settings = self._settings
        if is_late and progress.stage == "starting":
            return f"The solver did not start in {STARTUP_SECONDS} seconds."
        if is_late:
            return f"It was stopped at its time limit of {settings.max_run_seconds:g} seconds (DLMP_MAX_RUN_SECONDS)."
        if self._solver.megabytes > settings.max_run_megabytes:
            return f"It was stopped at its memory limit of {settings.max_run_megabytes:,} MB (DLMP_MAX_RUN_MEGABYTES)."
        return None

    def _renew(self, lease: Lease, progress: Progress) -> bool:
        try:
            leases.renew(self._database, self._settings, lease, progress)
        except LeaseLost:
            return False
        except OUTAGES as error:  # Solving on is safe: a result is stored only under a lease that still holds.
            log.warning("Cannot renew the lease: %s", cause_of(error))
        return True

    def _last_word(self) -> Report:
        """The solver's own commit ends the lease too, just before it reports. Then there is no need to kill it."""
        deadline = time.monotonic() + 1
        while time.monotonic() < deadline:
            if (report := self._solver.latest(_WATCH_SECONDS)).ending == "stored":
                return report
        return Report(ending="lease_lost")

    def _release(self, lease: Lease, report: Report) -> None:
        try:
            if report.ending == "refused":
                leases.fail(self._database, lease, report.cause)
            elif report.ending == "crashed":
                leases.give_up(self._database, self._settings, lease, report.cause)
            elif report.ending == "stopped":
                leases.hand_back(self._database, lease)
        except LeaseLost:
            pass
        except OUTAGES as error:
            log.error("Cannot release the run, so its lease will lapse: %s", cause_of(error))
