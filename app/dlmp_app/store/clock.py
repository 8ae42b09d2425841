"""Lets tests and benchmarks move the clock of all of a service's processes at once."""

import os
from datetime import timedelta
from pathlib import Path

VARIABLE = "DLMP_TEST_CLOCK"
"""Names a file with the seconds to add to the real time."""


def shift() -> timedelta:
    file = os.environ.get(VARIABLE)
    return timedelta(seconds=float(Path(file).read_text())) if file else timedelta()


def set_shift(file: Path, by: timedelta) -> None:
    """No reader sees half of it."""
    draft = file.with_suffix(".new")
    draft.write_text(repr(by.total_seconds()))
    draft.replace(file)
