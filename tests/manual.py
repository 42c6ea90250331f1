"""Reading the README and the pages under docs/."""

import re
from textwrap import dedent

from tests.project import ROOT

DOCS = ROOT / "docs"
PAGES = [
    ROOT / "README.md",
    *sorted(DOCS.rglob("*.md")),
    *sorted(ROOT.glob("benchmarks/*/README.md")),
]
_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    """Return the language and the code of each fenced block."""
    return [(language, dedent(code)) for language, code in _BLOCK.findall(text_of(page))]


def prose(page):
    return _BLOCK.sub("", text_of(page))


def links(page):
    """Return the file and the anchor of each relative link or image."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [
        (((ROOT / page).parent / path).resolve() if path else ROOT / page, anchor)
        for path, _, anchor in (target.partition("#") for target in targets)
        if not re.match(r"\w+:", path)
    ]


def anchors(page):
    """Return the headings' anchors, by GitHub's rule."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
