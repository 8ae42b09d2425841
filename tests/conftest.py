import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file whose name tells nothing of its format."""

    def save(content):
        path = tmp_path / "download"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
