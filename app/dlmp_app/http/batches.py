"""Lets requests that arrive together share their trips to the database, which cost more than the rest of their work."""

import asyncio
import math
import time
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from contextvars import Context
from typing import Any, Generic, TypeVar

from anyio import CapacityLimiter, to_thread

MOST_ITEMS = 64
PATIENCE_SECONDS = 0.5
"""A batch that takes longer, as one may that waits for a lock, holds up the next no more."""

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_Batch = list[tuple[Any, asyncio.Future[Any]]]

_ahead_of_single_requests = CapacityLimiter(math.inf)


class _Queue:
    def __init__(self) -> None:
        self.waiting: _Batch = []
        self.has_grown = asyncio.Event()

    async def gather(self, count: int, seconds: float) -> None:
        """Returns once so many wait, or the time is up."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while len(self.waiting) < count:
                    self.has_grown.clear()
                    await self.has_grown.wait()


class Batches(Generic[Item, Outcome]):
    """Calls `work(items, *shared)` in a thread, which returns an outcome for each item.

    An item that finds no batch under way starts one at once. Those that come meanwhile make up the next.
    """

    def __init__(self, work: Callable[..., Sequence[Outcome]], gathering_seconds: float = 0.0) -> None:
        """After a batch with company, the next waits up to `gathering_seconds` for the same senders to come again."""
        self._work, self._gathering_seconds = work, gathering_seconds
        self._queues: dict[tuple[Hashable, ...], _Queue] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def outcome(self, item: Item, *shared: Hashable) -> Outcome:
        loop = asyncio.get_running_loop()
        key, future = (loop, *shared), loop.create_future()
        if key not in self._queues:
            self._queues[key] = _Queue()
            self._start(self._serve(key))
        self._queues[key].waiting.append((item, future))
        self._queues[key].has_grown.set()
        return await future

    def _start(self, coroutine: Any) -> asyncio.Task[None]:
        task = asyncio.create_task(coroutine, context=Context())  # It belongs to no one request, in the log either.
        self._tasks.add(task)  # The loop holds its tasks only weakly.
        task.add_done_callback(self._tasks.discard)
        return task

    async def _serve(self, key: tuple[Hashable, ...]) -> None:
        queue = self._queues[key]
        try:
            while batch := queue.waiting[:MOST_ITEMS]:
                del queue.waiting[:MOST_ITEMS]
                began = time.monotonic()
                await asyncio.wait([self._start(self._run(batch, key[1:]))], timeout=PATIENCE_SECONDS)
                if self._gathering_seconds and (senders := len(batch) + len(queue.waiting)) > 1:
                    took = time.monotonic() - began  # Any longer, and a second batch would be quicker.
                    await queue.gather(min(senders, MOST_ITEMS), min(self._gathering_seconds, took))
        finally:
            del self._queues[key]

    async def _run(self, batch: _Batch, shared: tuple[Hashable, ...]) -> None:
        try:
            items = [item for item, _ in batch]
            outcomes = await to_thread.run_sync(self._work, items, *shared, limiter=_ahead_of_single_requests)
            for (_, future), outcome in zip(batch, outcomes, strict=True):
                if not future.done():
                    future.set_result(outcome)
        except Exception as error:
            for _, future in batch:
                if not future.done():
                    future.set_exception(error)
