"""Runs the OpenDSS reader in a process of its own, as the engine crashes on some faulty models."""

import os
import pickle
import subprocess
import sys
from tempfile import TemporaryDirectory

from dlmp.errors import InputError
from dlmp.importers.feeders.draft import Choices, Draft, arithmetic_of
from dlmp.importers.feeders.folder import Folder
from dlmp.importers.feeders.opendss import reader as opendss


def read(folder: Folder, entry: str, choices: Choices) -> Draft:
    command, request = [sys.executable, "-P", "-m", __name__], pickle.dumps((folder, entry, choices))
    with TemporaryDirectory(prefix="dlmp-") as scratch:  # A child that crashes cannot clean up.
        child = subprocess.run(command, input=request, capture_output=True, env=os.environ | {"TMPDIR": scratch})
    if child.returncode:
        cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {child.returncode}"
        raise InputError(f"OpenDSS crashed on this model ({cause[:200]}). Look for an object that is incomplete.")
    outcome, folder.used = pickle.loads(child.stdout)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _main() -> None:
    folder, entry, choices = pickle.load(sys.stdin.buffer)
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as answer:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What the engine prints must stay out of the answer.
        outcome: Draft | InputError
        try:
            with arithmetic_of(""):
                outcome = opendss.read(folder, entry, choices)
        except InputError as error:
            outcome = error
        pickle.dump((outcome, folder.used), answer)


if __name__ == "__main__":
    _main()
