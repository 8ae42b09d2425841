"""Child processes that cannot outlive their parent: each watches its standard input, which ends with the parent."""

import os
import subprocess
import sys

from dlmp_app.settings import Settings


def spawn(module: str, settings: Settings, *, stdout: int | None = None) -> subprocess.Popen[bytes]:
    # -P keeps the working folder, which may hold an `app` or a `worker` of the user's, off the import path.
    command = [sys.executable, "-P", "-m", module]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, env=os.environ | settings.environment())
