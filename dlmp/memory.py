"""How much memory is left, and how to build millions of small objects cheaply."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from dlmp.arrays import Bools, Floats
from dlmp.errors import InputError

SURELY_FREE = 20e6
"""Less than this is not worth asking the system about, which takes about as long as clearing a small case."""
MANY_OBJECTS = 10_000

_CGROUP_FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
"""For each version, the files of the limit and of its use, and what begins the names in `memory.stat`."""


@contextmanager
def collector_paused() -> Iterator[None]:
    """Documents hold no cycles, yet the collector would walk them again and again as they grow."""
    was_enabled, young = gc.isenabled(), gc.get_count()[0]
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            # Only for what was made here. In a server, others' garbage would otherwise keep escaping collection.
            if gc.get_count()[0] - young > MANY_OBJECTS and not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()  # They are now in the oldest generation, and have not been walked to get there.
            gc.enable()


class Packed(NamedTuple):
    """An array with each run of equal numbers held once. Most devices are idle, or at a limit, for hours on end."""

    values: Floats
    is_new: Bools

    @classmethod
    def of(cls, array: Floats) -> Self:
        flat = (array + 0.0).ravel()  # Adding zero turns −0.0 into 0.0.
        is_new = np.ones(len(flat), dtype=bool)
        is_new[1:] = flat[1:] != flat[:-1]
        return cls(flat[is_new], is_new.reshape(array.shape))

    def to_list(self) -> Any:
        """As `tolist`, with one Python object for each run."""
        if len(self.values) == self.is_new.size:
            return self.values.reshape(self.is_new.shape).tolist()
        return self.values.astype(object)[self.is_new.cumsum() - 1].reshape(self.is_new.shape).tolist()


def require(needed: float, what: str, way_out: str) -> None:
    """Raises `InputError` unless this process can have so many more bytes. `what` is the subject of its message."""
    if needed < SURELY_FREE:
        return
    free, source = available()
    if needed > free:
        raise InputError(
            f"{what} needs about {in_words(needed)} of memory, and {in_words(free)} is available {source}. {way_out}"
        )


def available() -> tuple[float, str]:
    """The bytes that this process can still have, and where that bound is set."""
    rooms = [_on_machine(), *_under_resource_limits(), *_in_control_groups(Path("/proc/self"))]
    room, source = min(rooms)
    return max(room, 0), source


def in_words(size: float) -> str:
    unit, name = (1e12, "TB") if size >= 1e12 else (1e9, "GB") if size >= 1e9 else (1e6, "MB")
    return f"{size / unit:,.1f} {name}"


def _on_machine() -> tuple[float, str]:
    """Other systems than Linux add swap as it is needed, so what is free now says little."""
    import psutil

    memory = psutil.virtual_memory()
    return (
        memory.available + psutil.swap_memory().free if sys.platform == "linux" else memory.total
    ), "on this machine"


def _under_resource_limits() -> Iterator[tuple[float, str]]:
    if sys.platform != "linux":
        return
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    for kind, taken, flag in ((psutil.RLIMIT_AS, used.vms, "-v"), (psutil.RLIMIT_DATA, used.data, "-d")):
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            yield limit - taken, f"under this process's limit (`ulimit {flag}`)"


def _in_control_groups(process: Path) -> Iterator[tuple[float, str]]:
    """Cached files count as used there, but are dropped when memory runs short."""
    for folder, version in _control_groups(process):
        limit, used, prefix = _CGROUP_FILES[version]
        with suppress(OSError, ValueError):  # A group with no limit has no such file, or "max" in it.
            room = int((folder / limit).read_text()) - int((folder / used).read_text())
            stat = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            cached = sum(int(stat.get(prefix + name, 0)) for name in ("active_file", "inactive_file"))
            yield room + cached, "under the limit of this container or control group"


def _control_groups(process: Path) -> Iterator[tuple[Path, str]]:
    """The folders of the process's group and of all above it, each of whose limits binds."""
    with suppress(OSError):
        groups = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        for mount in (process / "mountinfo").read_text(errors="replace").splitlines():
            where, _, how = (part.split() for part in mount.partition(" - "))
            root, mounted, version = where[3], Path(where[4]), how[0]
            controller = "" if version == "cgroup2" else "memory"
            if version not in _CGROUP_FILES or controller not in ("", *how[-1].split(",")):
                continue
            for _id, controllers, group in groups:
                if controller in controllers.split(",") and Path(group).is_relative_to(root):
                    own = Path(group).relative_to(root)
                    yield from ((mounted / path, version) for path in (own, *own.parents))
