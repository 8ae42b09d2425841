"""The Celery application of `dlmp worker`. Each process of its pool keeps a runner, and so a solver."""

import math
import secrets
import signal
import socket
import time
from contextlib import suppress
from functools import cache
from typing import Any

import psutil
from celery import signals

from dlmp_app import logs
from dlmp_app.broker import SHARD_TASK, WAKE_TASK, celery_app
from dlmp_app.settings import load_settings
from dlmp_worker.runner import Runner

settings = load_settings()
celery = celery_app(settings)

_SHUTTING_DOWN = signal.SIGURG
"""How the main process tells its pool, with which it may share no memory. One that is still starting ignores it."""

_stop_at = math.inf


@celery.task(name=WAKE_TASK)
def clear_next_run() -> None:
    _runner().clear_next()


@celery.task(name=SHARD_TASK)
def serve_shard(channel: str) -> None:
    _runner().serve_shard(channel)


def work(concurrency: int) -> int:
    """Works until SIGINT or SIGTERM, and returns the exit status."""
    logs.configure(settings.log_level)
    worker = celery.Worker(
        hostname=f"dlmp-{secrets.token_hex(4)}@{socket.gethostname()}",
        pool="prefork",
        concurrency=concurrency,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return worker.exitcode or 0


@cache
def _runner() -> Runner:
    return Runner(settings, must_stop=lambda: time.monotonic() > _stop_at)


@signals.setup_logging.connect
def _log_as_json(**_: Any) -> None:
    logs.configure(settings.log_level)


@signals.worker_process_init.connect
def _warm_up(**_: Any) -> None:
    signal.signal(_SHUTTING_DOWN, _set_deadline)
    _runner()


@signals.worker_shutting_down.connect
def _tell_the_pool(**_: Any) -> None:
    for process in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            process.send_signal(_SHUTTING_DOWN)


def _set_deadline(*_: Any) -> None:
    """A run in hand gets a while to finish, and then goes back to the queue."""
    global _stop_at
    _stop_at = min(_stop_at, time.monotonic() + settings.shutdown_seconds)
