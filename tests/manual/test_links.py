"""Whatever points into the manual, or out of it to a file, arrives."""

import os
import re
from pathlib import Path

import pytest

from tests.manual.pages import PAGES, anchors, prose, spans
from tests.support import ROOT

SOURCES = ("app", "benchmarks", "dlmp", "examples", "migrations", "openapi", "tests", "worker")


def links(page):
    """Each as a path from the top of the repository, and an anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield os.path.normpath(Path(page).parent / path) if path else page, anchor


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_and_anchors_resolve(page):
    assert len(set(anchors(page))) == len(anchors(page)), "Two headings share an anchor."
    for path, anchor in links(page):
        assert (ROOT / path).exists(), path
        assert not anchor or anchor in anchors(path), f"{path}#{anchor}"


@pytest.mark.parametrize("page", sorted(PAGES))
def test_the_files_that_a_page_names_exist(page):
    for span in spans(page):
        if re.fullmatch(r"[\w./-]+", span) and span.startswith(tuple(f"{folder}/" for folder in SOURCES)):
            assert (ROOT / span).exists() or (ROOT / "dlmp" / span).exists(), span


@pytest.mark.parametrize("index", ["README.md", "docs/README.md"])
def test_every_page_is_in_the_index(index):
    assert PAGES.keys() - {"README.md", index} <= {path for path, _ in links(index)}


def test_every_image_is_shown():
    linked = {ROOT / path for page in PAGES for path, _ in links(page)}
    assert {path for path in ROOT.glob("docs/**/*.*") if path.suffix != ".md"} <= linked


def test_the_code_cites_pages_that_exist():
    files = [ROOT / name for name in ("docker-compose.yml", "Dockerfile", "Makefile", "openapi/openapi.json")]
    files += [path for folder in SOURCES for path in (ROOT / folder).rglob("*.py")]
    cited = {page for path in files for page in re.findall(r"docs/[\w/]+\.md", path.read_text("utf-8"))}
    assert "docs/theory.md" in cited
    assert cited <= PAGES.keys()
