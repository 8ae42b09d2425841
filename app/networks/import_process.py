"""Reads an uploaded feeder in a process of its own, so that no file can hang, exhaust or crash the service."""

import faulthandler
import logging
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import orjson
import psutil

from dlmp.errors import Fault, InputError

POLL_SECONDS = 0.02
ORPHAN_SECONDS = 10
_INHERITED = ("PATH", "PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "HOME", "LANG", "SYSTEMROOT")
"""The child gets no other variable, since those of the service hold passwords."""

log = logging.getLogger(__name__)


def import_apart(name: str, data: bytes, choices: dict[str, Any], seconds: float, megabytes: int) -> dict[str, Any]:
    """The `case` as JSON, and its `warnings`."""
    with TemporaryDirectory(prefix="dlmp-import-") as folder:
        Path(folder, "upload").write_bytes(data)
        Path(folder, "request").write_bytes(orjson.dumps({"name": name, "choices": choices, "seconds": seconds}))
        environment = {variable: os.environ[variable] for variable in _INHERITED if variable in os.environ}
        environment |= {"TMPDIR": folder, "OPENBLAS_NUM_THREADS": "1"}
        with Path(folder, "log").open("wb") as output:
            command = [sys.executable, "-P", "-m", __name__]
            child = subprocess.Popen(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        try:
            _watch(child, seconds, megabytes)
        finally:
            child.kill()
            child.wait()
        if child.returncode:
            tail = Path(folder, "log").read_bytes()[-2000:].decode(errors="replace")
            log.warning("A feeder's reader ended with status %s: %s", child.returncode, tail)
            raise InputError("The file made its reader crash. Check that it loads in the tool that it was made for.")
        answer = orjson.loads(Path(folder, "answer").read_bytes())
    if "faults" in answer:
        raise InputError(Fault(*fault) for fault in answer["faults"])
    return answer


def _watch(child: subprocess.Popen[bytes], seconds: float, megabytes: int) -> None:
    way_out = "Import it with `dlmp import feeder`, and send the network as JSON."
    deadline = time.monotonic() + seconds
    while child.poll() is None:
        if time.monotonic() > deadline:
            raise InputError(f"Reading the file takes over {seconds:g} s (DLMP_MAX_IMPORT_SECONDS). {way_out}")
        with suppress(psutil.Error):
            if psutil.Process(child.pid).memory_info().rss > megabytes * 2**20:
                raise InputError(f"Reading the file takes over {megabytes:,} MB (DLMP_MAX_IMPORT_MEGABYTES). {way_out}")
        time.sleep(POLL_SECONDS)


def _main() -> None:
    request = orjson.loads(Path("request").read_bytes())
    # If the service dies, this still ends the process, even while it is stuck in a library.
    faulthandler.dump_traceback_later(request["seconds"] + ORPHAN_SECONDS, exit=True)

    from dlmp.importers.feeders.draft import Choices
    from dlmp.importers.feeders.reading import import_upload

    answer: dict[str, Any]
    try:
        case, warnings = import_upload(request["name"], Path("upload").read_bytes(), Choices(**request["choices"]))
        answer = {"case": case.model_dump(mode="json", exclude_unset=True), "warnings": warnings}
    except InputError as error:
        answer = {"faults": [[text.encode(errors="replace").decode() for text in fault] for fault in error.faults]}
    Path("answer").write_bytes(orjson.dumps(answer))


if __name__ == "__main__":
    _main()
