"""Keeps few requests at work at once.

Threads take turns at one interpreter, so more of them finish no more requests. They only make each trip to the
database wait for all the others, also in the transactions that hold a market's lock.
"""

import asyncio

from anyio import to_thread

FEWEST_THREADS, MOST_THREADS = 4, 40
SLOW_SECONDS = 0.2
_THREADS_FOR_A_SLOW_ONE = 3


async def pace_threads() -> None:
    """Until it is cancelled. Slow requests, such as those that wait for a lock, make room for others."""
    limiter, before = to_thread.current_default_thread_limiter(), set[object]()
    while True:
        at_work = set(limiter.statistics().borrowers)
        limiter.total_tokens = min(FEWEST_THREADS + _THREADS_FOR_A_SLOW_ONE * len(at_work & before), MOST_THREADS)
        before = at_work
        await asyncio.sleep(SLOW_SECONDS)
