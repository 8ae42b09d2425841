"""The one way in which the library's public functions say what they assumed, changed or left out."""

import sys
import warnings
from collections.abc import Iterable


class InputWarning(UserWarning):
    """Input was used, but something in it was assumed, changed or left out."""


def warn_of(texts: Iterable[str], category: type[Warning] = InputWarning) -> None:
    """Each warning names the line that called the library, however deep in it the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    for text in texts:
        warnings.warn(str(text), category, stacklevel=level)
