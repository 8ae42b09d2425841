"""No block of the manual goes untested silently, and those that cannot be run are checked as far as they can be."""

import json
import subprocess
from collections import Counter

import pytest

from tests.manual.commands import commands_in, faults
from tests.manual.pages import PAGES, blocks, spans

NOT_RUN = {
    "README.md": 1,
    "docs/contributing.md": 1,
    "docs/deployment.md": 6,
    "docs/performance.md": 1,
    "docs/tutorial.md": 1,
}
# tests/service/proxy.py gives the `nginx` block to a real nginx.
LANGUAGES = {"sh", "python", "json", "csv", "nginx", "text"}


def test_the_blocks_that_are_not_run_are_counted():
    assert Counter(page for page in PAGES for block in blocks(page) if block.comment.startswith("not run: ")) == NOT_RUN


@pytest.mark.parametrize("page", sorted(PAGES))
def test_every_block_is_run_or_checked(page):
    assert PAGES[page].count("```") == 2 * len(blocks(page))
    assert "~~~" not in PAGES[page]
    for block in blocks(page):
        assert block.language in LANGUAGES, block
        if block.language == "json":
            json.loads(block.code)
        if block.comment == "service":
            assert block.code == "dlmp serve\n"
        elif block.comment == "output":
            assert block.language == "text"
        elif block.comment:
            assert block.comment.startswith("not run: "), block
            assert block.language == "sh", block
            subprocess.run(["bash", "-n"], input=block.code, text=True, check=True)
            for words in commands_in(block.code):
                assert not faults(words), words


@pytest.mark.parametrize("page", sorted(PAGES))
def test_the_commands_within_sentences_exist(page):
    for span in spans(page):
        if span.startswith(("dlmp ", "make ", "python ", "docker ")):
            assert not faults(span.split()), span


@pytest.mark.parametrize(
    "line",
    [
        "dlmp settle",
        "dlmp serve --workers 2",
        "make everything",
        "X=1 .venv/bin/pytest tests/absent.py",
        "python -m benchmarks.absent",
        "python benchmarks/paper.py --fast",
        "docker compose up --scale solver=2",
        "docker compose exec api dlmp keys make",
        "(umask 077; unheard-of)",
    ],
)
def test_a_wrong_command_is_noticed(line):
    assert any(faults(words) for words in commands_in(line))
