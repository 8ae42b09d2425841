"""Celery on Redis. A message names no run: it only wakes a worker, which then claims one from the database."""

import os
from typing import Any

import redis
from celery import Celery
from kombu.exceptions import KombuError

from dlmp_app.redis_url import RedisUrl
from dlmp_app.settings import Settings

WAKE_TASK = "dlmp.clear_next_run"
SHARD_TASK = "dlmp.serve_shard"
BROKER_OUTAGES = (redis.RedisError, KombuError, OSError)

STARTUP_SECONDS = 900
"""How long a solver may take to load, or on its first start compile, its kernels."""


def redis_client(url: RedisUrl, **overrides: Any) -> redis.Redis:
    return redis.Redis.from_url(url.bare, **url.socket | url.tls | overrides)


def celery_app(settings: Settings) -> Celery:
    # Celery puts these above anything that it is told, and reads them anew at each use. They are another program's.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    url, solver_limit = RedisUrl(str(settings.broker_url)), STARTUP_SECONDS + settings.max_run_seconds
    # The one fixup loads Django, wherever DJANGO_SETTINGS_MODULE is set.
    celery = Celery("dlmp", broker=url.bare, set_as_current=False, fixups=[])
    celery.conf.update(
        task_default_queue=settings.queue,
        task_ignore_result=True,
        task_acks_late=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_proc_alive_timeout=60,  # A process that is spawned, not forked, has everything to import.
        broker_use_ssl=url.tls,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        task_soft_time_limit=solver_limit + 120,
        task_time_limit=solver_limit + 240,
        # A worker that fails to acknowledge a message in Redis never takes another, and the sweeper replaces lost ones.
        broker_transport_options=url.socket | {"ack_emulation": False},
    )
    return celery


class Broker:
    """The API's side of the queue. Every call gives up within seconds."""

    def __init__(self, settings: Settings) -> None:
        self._queue = settings.queue
        self._celery = celery_app(settings)
        self._redis = redis_client(RedisUrl(str(settings.broker_url)))

    def ping(self) -> None:
        self._redis.ping()

    def wake_workers(self, queued_runs: int) -> None:
        """Tops the queue up to a message for each run, which also replaces any that Redis or a worker has lost."""
        missing = queued_runs - self._redis.llen(self._queue)
        if missing > 0:
            self._send(WAKE_TASK, times=missing)

    def offer_shard(self, channel: str) -> None:
        self._send(SHARD_TASK, channel)

    def _send(self, task: str, *arguments: str, times: int = 1) -> None:
        with self._celery.connection_for_write(transport_options={"max_retries": 0}) as connection:
            for _ in range(times):
                self._celery.send_task(task, arguments, connection=connection)

    def close(self) -> None:
        self._redis.close()
        self._celery.close()
