"""Limits how often each key may call."""

import threading
import time

from dlmp_app.problems import Refusal


class RateLimiter:
    """A token bucket for each key, one second deep. Each API process keeps its own."""

    def __init__(self, per_second: int) -> None:
        self._per_second = per_second
        self._buckets: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def admit(self, key_id: str) -> None:
        with self._lock:
            moment = time.monotonic()
            tokens, counted_at = self._buckets.get(key_id, (self._per_second, moment))
            tokens = min(self._per_second, tokens + (moment - counted_at) * self._per_second)
            self._buckets[key_id] = (tokens - 1 if tokens >= 1 else tokens, moment)
        if tokens < 1:
            detail = f"This key is over its {self._per_second} requests a second (DLMP_MAX_REQUESTS_PER_SECOND)."
            raise Refusal(429, "rate_limited", detail, {"Retry-After": "1"})
