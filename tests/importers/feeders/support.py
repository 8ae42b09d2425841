"""Made-up models, and ways to import and clear them."""

import io
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import dlmp
from dlmp.importers.feeders.draft import Choices
from dlmp.importers.feeders.reading import import_upload

MODELS = Path(__file__).with_name("models")
WIDE = {"v_min_pu": 0.5, "v_max_pu": 1.5, "ratings": False}


def model(name, *changes):
    """A model's text, with each pair of old and new text swapped."""
    text = (MODELS / name).read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def upload(content, **choices):
    """Imports text, bytes or a dict of files, under a name that says nothing of the format."""
    data = zipped(content) if isinstance(content, dict) else content
    return import_upload("feeder", data.encode() if isinstance(data, str) else data, Choices(**choices))


def run(*arguments, folder=None):
    """`dlmp import feeder`, in a process of its own."""
    command = [sys.executable, "-c", "from dlmp_app.cli import main; main()", "import", "feeder", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder)


def refusal(content, **choices):
    with pytest.raises(dlmp.InputError) as raised:
        upload(content, **choices)
    return str(raised.value)


def cleared(case):
    result = dlmp.clear(case)
    assert result.status == "cleared", result.message
    return result


def voltages(result):
    return {bus.id: bus.v_pu[0] for bus in result.buses}


def supplied_kva(result):
    return complex(result.substation.kw[0], result.substation.kvar[0])


def warning(imported, words):
    (found,) = (text for text in imported.warnings if words in text)
    return found
