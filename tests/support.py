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
    """A file of the reference data. A clone has none, so even CI skips; but data that is there must be whole."""
    if not SHARED.is_dir():
        pytest.skip("the reference data is not available")
    if not (SHARED / relative).exists():
        pytest.fail(f"{SHARED} lacks {relative}. If it is not the reference data, set DLMP_TEST_SHARED", pytrace=False)
    return SHARED / relative
