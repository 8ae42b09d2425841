"""The run's handle on a fleet that another worker keeps."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import redis

from dlmp.arrays import Floats
from dlmp.participants.exchange import Curves, Outcome, Posting
from dlmp.schema.result import BidResult
from dlmp_app.packing import pack_posting, unpack_curves
from dlmp_worker.shard_channel import Channel, ShardLost
from dlmp_worker.shard_host import ANSWER, FINISH, SCHEDULES, SECONDS, TOTALS, Job


class NoFreeWorker(ShardLost):
    pass


@dataclass
class Traffic:
    """Totals over one link's rounds, and the size of its last messages."""

    rounds: int = 0
    bytes_out: int = 0
    bytes_in: int = 0
    work_seconds: float = 0.0
    schedule_bytes: int = 0


class RemoteFleet:
    """Offers a job, and then answers as a `Fleet` does. Any call can raise `ShardLost` or one of `BROKER_OUTAGES`."""

    def __init__(self, channel: Channel, job: Job, wake: Callable[[str], None], wait_seconds: float) -> None:
        self.traffic = Traffic()
        self._channel, self._count, self._wait_seconds = channel, len(job.rows), wait_seconds
        channel.offer(job.pack())
        wake(channel.name)
        self._offered_at = time.monotonic()

    def post(self, posting: Posting) -> None:
        self._channel.send(self._channel.to_shard, message := ANSWER + pack_posting(posting))
        self.traffic.bytes_out += len(message)

    def answer(self) -> Curves:
        message = self._receive()
        self.traffic.rounds += 1
        self.traffic.bytes_in += len(message)
        self.traffic.work_seconds += SECONDS.unpack_from(message)[0]
        return unpack_curves(message[SECONDS.size :])

    def finish(self, price: Floats, reactive_price: Floats) -> Outcome:
        final = Posting(0, price, reactive_price, 1.0, 0.0, np.ones(price.shape[1]), True)
        self._channel.send(self._channel.to_shard, FINISH + pack_posting(final))
        cost, regret = TOTALS.unpack(self._receive())
        schedules: list[BidResult] = []
        while len(schedules) < self._count:
            schedules += SCHEDULES.validate_json(message := self._receive())
            self.traffic.schedule_bytes += len(message)
        return Outcome(schedules, cost, regret)

    def close(self) -> None:
        with suppress(redis.RedisError):
            self._channel.close()

    def _receive(self) -> bytes:
        return self._channel.receive(self._channel.to_run, self._require_a_taker)

    def _require_a_taker(self) -> None:
        if time.monotonic() - self._offered_at > self._wait_seconds and self._channel.withdraw():
            raise NoFreeWorker(f"no worker was free in {self._wait_seconds:g} seconds")
