"""How kernels are compiled, cached and spread over threads."""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, Self, TypeVar

import numba
import numpy as np
import platformdirs
from numba.extending import register_jitable

from dlmp.linking import PART_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Answer = TypeVar("Answer")

Records = np.ndarray[Any, Any]
"""An array of named fields. Kernels read `array[i].name`, NumPy code reads `array["name"]`."""
Record = Any

# Kernels never allocate, and without Numba's runtime they spend nothing on counting references to arrays.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_IMPORT = re.compile(r"\n *+(?:from +(\S+) +)?import +(\([^)]*\)|.*)")


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It releases the GIL, and its machine code is cached on disk."""
    configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_cache_folder(function.__module__, configured))  # type: ignore[attr-defined]
    try:
        compiled: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder at all can be written.
        return numba.njit(nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]
    with suppress(AttributeError):
        # Before it reads its cache, Numba would import its whole compiler and SciPy's linear algebra.
        compiled._cache.load_overload = compiled._cache._load_overload
    return compiled


def is_cached(module: str) -> bool:
    """Whether any kernel of this module has been compiled and kept."""
    return any(_cache_folder(module, numba.config.CACHE_DIR).rglob("*.nbi"))  # type: ignore[attr-defined]


def cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


def part(function: Function) -> Function:
    """Marks a function that kernels call. It is compiled into them, and stays plain Python for anyone else."""
    return register_jitable(forceinline=True, **PART_OPTIONS, **_OPTIONS)(function)


def record(floats: str, integers: str = "", pairs: str = "") -> np.dtype[Any]:
    """A record type from lists of field names. A pair of real and reactive parts is a complex number."""
    kinds = {"f8": floats, "i8": integers, "c16": pairs}
    return np.dtype([(name, kind) for kind, names in kinds.items() for name in names.split()])


@part
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@cache
def _cache_folder(module: str, configured: str) -> Path:
    """Named after the source of a kernel's module and of all that it imports, directly or not.

    Numba watches only the kernel's own file, yet it compiles in the functions, constants and types of others.
    """
    package, own = Path(__file__).parent, {__name__.partition(".")[0], module.partition(".")[0]}
    modules = [module]
    for importer in modules:
        modules += sorted({name for name in _imports(importer) if name.partition(".")[0] in own} - set(modules))
    name = "kernels-" + hashlib.sha256("".join(_source(name)[0] for name in modules).encode()).hexdigest()[:16]
    if configured:
        return Path(configured, name)
    if os.access(package, os.W_OK):
        return package / "__pycache__" / name
    return platformdirs.user_cache_path("dlmp") / name


@cache
def _imports(module: str) -> set[str]:
    """Read from the text, since an imported number does not know its module. Not every name is a module's."""
    text, package = _source(module)
    imported = set()
    for origin, listed in _IMPORT.findall("\n" + text):
        names = re.findall(r"[\w.]+", listed)
        if origin:
            origin = resolve_name(origin, package)
            names = [origin, *(f"{origin}.{name}" for name in names)]
        imported.update(names)
    return imported


@cache
def _source(module: str) -> tuple[str, str]:
    """A module's text, which is empty if there is no such module, and the name of its package."""
    top, *inner = module.split(".")
    for folder in getattr(sys.modules.get(top), "__path__", ()):
        stem = "/".join([folder, *inner])  # pathlib would take a twentieth of a short command's time.
        for file, package in ((f"{stem}/__init__.py", module), (f"{stem}.py", module.rpartition(".")[0])):
            if os.access(file, os.F_OK):
                return Path(file).read_text(encoding="utf-8"), package
    return "", ""


class Threads:
    """Runs independent pieces of work. Callers cut the work by its size alone, so results never depend on `count`."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or cores()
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
