"""Celery on Redis. A message names no run: it only wakes a worker, which then claims one from the database."""

import redis
from celery import Celery
from kombu.exceptions import KombuError

from dlmp_app.settings import Settings

WAKE_TASK = "dlmp.clear_next_run"
SHARD_TASK = "dlmp.serve_shard"
BROKER_OUTAGES = (redis.RedisError, KombuError, OSError)

STARTUP_SECONDS = 900
"""How long a solver may take to load, or on its first start compile, its kernels."""

_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 2}


def celery_app(settings: Settings) -> Celery:
    solver_limit = STARTUP_SECONDS + settings.max_run_seconds
    celery = Celery("dlmp", broker=settings.broker_url, set_as_current=False)
    celery.conf.update(
        task_default_queue=settings.queue,
        task_ignore_result=True,
        task_acks_late=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        task_soft_time_limit=solver_limit + 120,
        task_time_limit=solver_limit + 240,
        broker_transport_options={"visibility_timeout": solver_limit + 360},
    )
    return celery


class Broker:
    """The API's side of the queue. Every call gives up within seconds."""

    def __init__(self, settings: Settings) -> None:
        self._queue = settings.queue
        self._celery = celery_app(settings)
        self._redis = redis.Redis.from_url(str(settings.broker_url), **_TIMEOUTS)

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
        with self._celery.connection_for_write(transport_options={**_TIMEOUTS, "max_retries": 0}) as connection:
            for _ in range(times):
                self._celery.send_task(task, arguments, connection=connection)

    def close(self) -> None:
        self._redis.close()
        self._celery.close()
