"""The manual's site builds with no warning, reads as on GitHub, and has what the pages link to."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import tellurix
from tellurix_webapp.manual import SITE
from tellurix_webapp.manual_pages import OF_METHODS, OF_PAGES
from tellurix_webapp.server import every_page
from tests.manual import DOCS, ROOT, anchors, text_of


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each page's HTML by its address. It is built apart, since servers are reading `SITE`."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(DOCS, folder / "docs")
    shutil.copy(ROOT / "zensical.toml", folder)
    command = [sys.executable, "-m", "zensical", "build", "--strict"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    built = folder / SITE.relative_to(ROOT)
    addresses = [page.relative_to(DOCS).with_suffix(".html") for page in DOCS.rglob("*.md")]
    return {address.as_posix(): text_of(built / address) for address in addresses}


def source_of(address):
    return DOCS / Path(address).with_suffix(".md")


def article(page):
    return re.search(r"<article.*</article>", page, re.DOTALL)[0]


def test_the_anchors_are_those_of_github(site):
    for address, page in site.items():
        made = re.findall(r'<h\d id="([^"]*)"', article(page))
        assert set(made) == anchors(source_of(address)), address


def test_lists_tables_code_and_emphasis_are_read_as_on_github(site):
    def parts(markup):
        return Counter(re.findall(r"<(ul|ol|li|table|tr|td|pre|em|strong|img)\b", markup))

    github = MarkdownIt("commonmark").enable("table")
    expected = {address: parts(github.render(text_of(source_of(address)))) for address in site}
    assert {address: parts(article(page)) for address, page in site.items()} == expected


def test_no_page_loads_anything_from_another_host_or_from_above_a_prefix(site):
    for address, page in site.items():
        loaded = re.findall(r'<(?:script|link|img)\b[^>]*\b(?:src|href)="([^"]+)"', page)
        assert loaded
        assert [each for each in loaded if re.match(r"\w+:|/", each)] == [], address


def test_each_page_and_method_of_the_application_leads_to_a_page_and_an_anchor(site):
    assert set(OF_PAGES) == {path for path, _ in every_page().values()}
    assert set(OF_METHODS) == set(tellurix.methods())
    for link in (*OF_PAGES.values(), *OF_METHODS.values()):
        address, _, anchor = link.partition("#")
        assert address in site
        assert not anchor or f'id="{anchor}"' in site[address], link
