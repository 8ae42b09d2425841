"""The link between a run's worker and one of its shards: four keys in Redis, all of which expire.

The run's worker leaves a job. Whoever takes it turns it into a pulse, and keeps that alive while it serves. Messages go
through a list each way. Neither side tries anything twice: if in doubt, the shard is lost, and is replaced.
"""

import math
import secrets
from collections.abc import Callable
from typing import Any, Self

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from dlmp_app.broker import redis_client
from dlmp_app.redis_url import RedisUrl
from dlmp_app.settings import Settings

_LISTEN_SECONDS = 0.2


class ShardLost(Exception):
    """The other side has gone, or never came."""


def connect(settings: Settings) -> redis.Redis:
    """A second try could deliver a message twice."""
    url = RedisUrl(str(settings.broker_url))
    patience = max(url.socket["socket_timeout"], 1 + settings.shard_silence_seconds)
    return redis_client(url, retry=Retry(NoBackoff(), 0), socket_timeout=patience)


class Channel:
    def __init__(self, server: redis.Redis, settings: Settings, name: str) -> None:
        self.name = name
        self._server: Any = server
        self._job, self._pulse, self.to_shard, self.to_run = (f"{name}:{end}" for end in ("job", "pulse", "in", "out"))
        self._lifetime = math.ceil(settings.max_run_seconds)
        self._silence_ms = math.ceil(1000 * settings.shard_silence_seconds)

    @classmethod
    def new(cls, server: redis.Redis, settings: Settings) -> Self:
        return cls(server, settings, f"{settings.queue}:shard:{secrets.token_hex(12)}")

    def offer(self, job: bytes) -> None:
        self._server.set(self._job, job, ex=self._lifetime)

    def withdraw(self) -> bool:
        """Whether the job was still there, and now cannot be taken."""
        return bool(self._server.delete(self._job))

    def take(self) -> bytes | None:
        """The job, for the first to ask."""
        steps = (
            self._server.pipeline()
            .get(self._job)
            .rename(self._job, self._pulse)
            .set(self._pulse, b"", px=self._silence_ms, xx=True)
        )
        return steps.execute(raise_on_error=False)[0]

    def beat(self) -> bool:
        """False once the pulse has lapsed, or the run has closed the channel."""
        return bool(self._server.pexpire(self._pulse, self._silence_ms))

    def is_alive(self) -> bool:
        return bool(self._server.exists(self._job, self._pulse))

    def send(self, to: str, message: bytes) -> None:
        self._server.pipeline().rpush(to, message).expire(to, self._lifetime).execute()

    def receive(self, at: str, check: Callable[[], None]) -> bytes:
        """Waits for a message for as long as there is a job or a pulse, and `check` does not raise."""
        while not (found := self._server.blpop([at], _LISTEN_SECONDS)):
            check()
            if not self.is_alive() and not self._server.exists(at):
                raise ShardLost("it fell silent")
        return found[1]

    def close(self) -> None:
        self._server.unlink(self._job, self._pulse, self.to_shard, self.to_run)
