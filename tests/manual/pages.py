"""The README and the manual, taken apart."""

import re
from dataclasses import dataclass

from tests.support import ROOT

PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))
}
FENCE = re.compile(r"(?ms)^(?:<!-- ([^\n]*) -->\n)? *```(\w*)\n(.*?)^ *```$")


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    code: str
    comment: str
    """The HTML comment on the line before it. docs/contributing.md says what each one means."""

    @property
    def is_program(self):
        return self.language in ("sh", "python")

    @property
    def is_run(self):
        return self.is_program and not self.comment


def blocks(page):
    text = PAGES[page]
    return [
        Block(line=text.count("\n", 0, found.start(3)), language=found[2], code=found[3], comment=found[1] or "")
        for found in FENCE.finditer(text)
    ]


def prose(page):
    return FENCE.sub("", PAGES[page])


def spans(page):
    """What the page sets as code within its sentences and tables."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
