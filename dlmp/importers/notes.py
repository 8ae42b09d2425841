"""What a reader assumed or left out, which users must be told."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def warned() -> Iterator[list[str]]:
    """A list to add notes to. If all goes well, each is raised as a warning to the public function's caller."""
    notes: list[str] = []
    yield notes
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=4)
