"""Lets requests that arrive together share their trips to the database, which cost more than the rest of their work."""

import asyncio
import math
import time
from collections.abc import Callable, Hashable, Sequence
from contextvars import Context
from typing import Any, Generic, TypeVar

from anyio import CapacityLimiter, to_thread

MOST_ITEMS = 64
PATIENCE_SECONDS = 0.5
"""A batch that takes longer, as one may that waits for a lock, holds up the next no more."""

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_Waiting = list[tuple[Any, asyncio.Future[Any]]]

_ahead_of_single_requests = CapacityLimiter(math.inf)


class Batches(Generic[Item, Outcome]):
    """Calls `work(items, *shared)` in a thread, which returns an outcome for each item.

    An item that finds no batch under way starts one at once. Those that come meanwhile make up the next.
    """

    def __init__(self, work: Callable[..., Sequence[Outcome]], gathering_seconds: float = 0.0) -> None:
        """After a batch with company, the next waits up to `gathering_seconds` for the same senders to come again."""
        self._work, self._gathering_seconds = work, gathering_seconds
        self._waiting: dict[tuple[Hashable, ...], _Waiting] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def outcome(self, item: Item, *shared: Hashable) -> Outcome:
        loop = asyncio.get_running_loop()
        key, future = (loop, *shared), loop.create_future()
        if key not in self._waiting:
            self._waiting[key] = []
            self._start(self._serve(key))
        self._waiting[key].append((item, future))
        return await future

    def _start(self, coroutine: Any) -> asyncio.Task[None]:
        task = asyncio.create_task(coroutine, context=Context())  # It belongs to no one request, in the log either.
        self._tasks.add(task)  # The loop holds its tasks only weakly.
        task.add_done_callback(self._tasks.discard)
        return task

    async def _serve(self, key: tuple[Hashable, ...]) -> None:
        waiting = self._waiting[key]
        try:
            while batch := waiting[:MOST_ITEMS]:
                del waiting[:MOST_ITEMS]
                began = time.monotonic()
                await asyncio.wait([self._start(self._run(batch, key[1:]))], timeout=PATIENCE_SECONDS)
                ended, expected = time.monotonic(), min(len(batch) + len(waiting), MOST_ITEMS)
                deadline = ended + min(self._gathering_seconds, ended - began)  # Or a second batch would be quicker.
                while expected > max(len(waiting), 1) and time.monotonic() < deadline:
                    await asyncio.sleep(0.001)
        finally:
            del self._waiting[key]

    async def _run(self, batch: _Waiting, shared: tuple[Hashable, ...]) -> None:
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
