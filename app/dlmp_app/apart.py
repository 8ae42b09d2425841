"""Reads an upload in a process of its own, so that none can stall, exhaust or crash the service."""

import faulthandler
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import orjson
import psutil

from dlmp.errors import Fault, InputError
from dlmp_app.problems import Refusal
from dlmp_app.settings import Settings

POLL_SECONDS = 0.02
ORPHAN_SECONDS = 10
_INHERITED = ("PATH", "PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "HOME", "LANG", "SYSTEMROOT", "NUMBA_CACHE_DIR")
"""The child gets no other variable, since those of the service hold passwords."""

log = logging.getLogger(__name__)


def read_apart(module: str, data: bytes, request: Any, settings: Settings, way_out: str) -> Any:
    """What `module`, which calls `answer` when it is run, makes of the data. `way_out` is for passing a limit."""
    try:
        with TemporaryDirectory(prefix="dlmp-upload-") as folder:
            Path(folder, "upload").write_bytes(data)
            Path(folder, "request").write_bytes(orjson.dumps([settings.max_import_seconds, request]))
            _run(module, folder, settings, way_out)
            faults, value = orjson.loads(Path(folder, "answer").read_bytes())
    except OSError as error:
        log.error("Cannot read an upload: %s", error)
        raise Refusal(503, "busy", "The service has no room for an upload. Try again.", {"Retry-After": "10"}) from None
    if faults:
        raise InputError(Fault(*fault) for fault in faults)
    return value


def answer(read: Callable[[bytes, Any], Any]) -> None:
    """The child's side. `read` takes the data and the request, and returns plain data."""
    seconds, request = orjson.loads(Path("request").read_bytes())
    # If the service dies, this still ends the process, even while it is stuck in a library.
    faulthandler.dump_traceback_later(seconds + ORPHAN_SECONDS, exit=True)
    faults, value = [], None
    try:
        value = read(Path("upload").read_bytes(), request)
    except InputError as error:
        faults = [[text.encode(errors="replace").decode() for text in fault] for fault in error.faults[:10_000]]
    Path("answer").write_bytes(orjson.dumps([faults, value], default=list))
    os._exit(0)  # Freeing millions of objects would only keep the request waiting.


def _run(module: str, folder: str, settings: Settings, way_out: str) -> None:
    environment = {variable: os.environ[variable] for variable in _INHERITED if variable in os.environ}
    environment |= {"TMPDIR": folder, "OPENBLAS_NUM_THREADS": "1"}
    with Path(folder, "log").open("wb") as output:
        command = [sys.executable, "-P", "-m", module]
        child = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    try:
        _watch(child, settings.max_import_seconds, settings.max_import_megabytes, way_out)
    finally:
        child.kill()
        child.wait()
    if child.returncode:
        tail = Path(folder, "log").read_bytes()[-2000:].decode(errors="replace")
        log.warning("The reader %s ended with status %s: %s", module, child.returncode, tail)
        raise InputError("The file made its reader crash. Check that it loads in the tool that it was made for.")


def _watch(child: subprocess.Popen[bytes], seconds: float, megabytes: int, way_out: str) -> None:
    deadline = time.monotonic() + seconds
    while child.poll() is None:
        if time.monotonic() > deadline:
            raise InputError(f"Reading the file takes over {seconds:g} s (DLMP_MAX_IMPORT_SECONDS). {way_out}")
        with suppress(psutil.Error):
            if psutil.Process(child.pid).memory_info().rss > megabytes * 2**20:
                raise InputError(f"Reading the file takes over {megabytes:,} MB (DLMP_MAX_IMPORT_MEGABYTES). {way_out}")
        time.sleep(POLL_SECONDS)
