"""How kernels are compiled, cached and spread over threads."""

import hashlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

import numba
import numpy as np
import platformdirs
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Answer = TypeVar("Answer")

Records = np.ndarray[Any, Any]
"""An array of named fields. Kernels read `array[i].name`, NumPy code reads `array["name"]`."""
Record = Any

# Kernels never allocate, and without Numba's runtime they spend nothing on counting references to arrays.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It releases the GIL, and its machine code is cached on disk."""
    configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_cache_folder(configured))  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder at all can be written.
        return numba.njit(nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]


def part(function: Function) -> Function:
    """Marks a function that kernels call. It is compiled into them, and stays plain Python for anyone else."""
    return register_jitable(**_OPTIONS)(function)


def record(floats: str, integers: str = "", pairs: str = "") -> np.dtype[Any]:
    """A record type from lists of field names. A pair of real and reactive parts is a complex number."""
    kinds = {"f8": floats, "i8": integers, "c16": pairs}
    return np.dtype([(name, kind) for kind, names in kinds.items() for name in names.split()])


@part
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@cache
def _cache_folder(configured: str) -> Path:
    """Named after all kernels' sources, since Numba would not notice that a part in another file has changed."""
    package = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text or b"@part" in text))
    name = f"kernels-{digest.hexdigest()[:16]}"
    if configured:
        return Path(configured, name)
    if os.access(package, os.W_OK):
        return package / "__pycache__" / name
    return platformdirs.user_cache_path("dlmp") / name


class Threads:
    """Runs independent pieces of work. Callers cut the work by its size alone, so results never depend on `count`."""

    def __init__(self, count: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.count = count or cores or 1
        self._pool = ThreadPoolExecutor(max(1, self.count - 1), thread_name_prefix="dlmp")

    def map(self, work: Callable[[Item], Answer], items: Iterable[Item], worth_it: bool = True) -> list[Answer]:
        """Pieces so small that threads would only wait for each other's GIL are not `worth_it`."""
        items = list(items)
        answers: list[Any] = [None] * len(items)
        waiting = enumerate(items)

        def drain() -> None:
            for index, item in waiting:
                answers[index] = work(item)

        others = [self._pool.submit(drain) for _ in range(min(self.count, len(items)) - 1) if worth_it]
        drain()
        for other in others:
            if not other.cancel():
                other.result()
        return answers

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()
