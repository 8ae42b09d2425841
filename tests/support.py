"""What tests need from outside the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("DLMP_TEST_SHARED", ROOT.parent / "shared"))


def require(present, what):
    """Skips the test where something is absent, but fails it in CI, where everything must run."""
    if present:
        return
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"{what} is needed in CI", pytrace=False)
    pytest.skip(f"{what} is not available", allow_module_level=True)


def shared(relative):
    """A file of the reference data, which is not part of the repository."""
    path = SHARED / relative
    require(path.exists(), f"the reference data ({relative})")
    return path
