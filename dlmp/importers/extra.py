"""The libraries of the `importers` extra, which are loaded only when a file needs them."""

from importlib import import_module
from types import ModuleType

from dlmp.errors import InputError


def require(module: str, purpose: str) -> ModuleType:
    """Imports a module, or says how to install it. `purpose` starts the sentence: "Reading an xlsx workbook"."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which comes with the `importers` extra. "
            'In dlmp\'s source folder, run: pip install ".[importers]"'
        ) from None
