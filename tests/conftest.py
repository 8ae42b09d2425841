from fnmatch import fnmatch
from pathlib import Path

import pytest

LONG = [line for line in Path(__file__).with_name("long.txt").read_text().splitlines() if line and line[0] != "#"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        name = item.nodeid.removeprefix("tests/").replace("[", "(").replace("]", ")")
        if any(fnmatch(name, pattern) for pattern in LONG):
            item.add_marker(pytest.mark.long)


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file whose name tells nothing of its format."""

    def save(content):
        path = tmp_path / "download"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
