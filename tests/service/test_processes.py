"""What real workers do when a solver dies, a limit is passed, or they are told to stop."""

import signal

import psutil
import pytest

from tests.service.deployment import DLMP, Deployment, wait_for, wait_until_gone
from tests.service.trading import (
    ENDLESS,
    finished,
    ok,
    open_endless_market,
    open_market,
    start_run,
    wait_until_clearing,
)


def solver_of(process):
    return next(
        child for child in psutil.Process(process.pid).children(True) if "dlmp_worker.solver" in child.cmdline()
    )


def test_a_crashing_run_fails_with_its_cause_and_an_endless_one_at_its_time_limit(tmp_path):
    with Deployment("embedded", tmp_path, max_tries=2, max_run_seconds=4).start() as service:
        operator = service.client("dso", "operator")
        market = open_endless_market(operator, operator)
        crashing, endless = (start_run(operator, market, **ENDLESS) for _ in range(2))
        for tries in (1, 2):
            wait_until_clearing(operator, crashing, tries)
            solver_of(service.api).kill()
        for run, cause in ((crashing, "signal 9"), (endless, "DLMP_MAX_RUN_SECONDS")):
            ended = finished(operator, run)
            assert ended["status"] == "failed"
            assert cause in ended["message"]


def test_a_killed_worker_is_replaced_and_holds_a_run_to_its_memory_limit(tmp_path):
    with Deployment("embedded", tmp_path, max_run_megabytes=30).start() as service:
        operator = service.client("dso", "operator")
        wait_for(psutil.Process(service.api.pid).children)[0].kill()
        ended = finished(operator, start_run(operator, open_market(operator)))
        assert (ended["status"], ended["tries"]) == ("failed", 1)
        assert "DLMP_MAX_RUN_MEGABYTES" in ended["message"]


@pytest.mark.parametrize(
    ("how", "stop", "start_method"),
    [
        ("embedded", signal.SIGKILL, None),
        ("embedded", signal.SIGTERM, None),
        ("production", signal.SIGTERM, "fork"),
        ("production", signal.SIGTERM, "spawn"),  # As on macOS.
    ],
)
def test_a_stopped_worker_hands_its_run_back_and_leaves_no_process(tmp_path, monkeypatch, how, stop, start_method):
    if start_method:
        code = f"import billiard; billiard.set_start_method({start_method!r}); {DLMP[-1]}"
        monkeypatch.setattr("tests.service.deployment.DLMP", [*DLMP[:-1], code])
    with Deployment(how, tmp_path, shutdown_seconds=0.5).start() as service:
        operator = service.client("dso", "operator")
        run = start_run(operator, open_endless_market(operator, operator), **ENDLESS)
        wait_until_clearing(operator, run, tries=1)
        stopped = service.worker or service.api
        family = psutil.Process(stopped.pid).children(recursive=True)
        stopped.send_signal(stop)
        assert stopped.wait(30) == (0 if stop == signal.SIGTERM else -stop)
        wait_until_gone(family)

        service.url = None
        handed_back = ok(service.client("dso").get(run))
        assert (handed_back["status"], handed_back["tries"]) == ("queued", 0)
