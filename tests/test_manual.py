"""The manual names only what exists, and leaves out no page, method or public name."""

import re
import shlex
from importlib import import_module

import click
import pytest

import tellurix
from tellurix.cli.main import root
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.settings import Settings
from tellurix_webapp.manual_pages import OF_METHODS
from tests.manual import DOCS, PAGES, ROOT, anchors, blocks, links, prose, text_of

EACH_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def quoted(page):
    return re.findall(r"`([^`]+)`", prose(page))


@EACH_PAGE
def test_every_link_anchor_and_image_resolves(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_every_page_is_in_the_navigation_once_and_every_picture_on_a_page():
    listed = [DOCS / name for name in re.findall(r'"([^"]+\.md)"', text_of("zensical.toml"))]
    assert sorted(listed) == sorted(DOCS.rglob("*.md"))
    shown = {path for page in PAGES for path, _ in links(page)}
    assert set(ROOT.glob("docs/images/*")) - shown == set()


@pytest.mark.parametrize("name", tellurix.methods())
def test_the_index_and_the_application_lead_to_the_same_page_on_each_method(name):
    link = OF_METHODS[name].replace(".html", ".md")
    assert f"[`{name}`]({link})" in text_of(DOCS / "index.md")
    assert name in quoted(DOCS / link.partition("#")[0])


def test_the_python_page_has_every_public_name():
    named = {re.match(r"\w*", words)[0] for words in quoted("docs/reference/python.md")}
    assert set(tellurix.__all__) - named == set()


def test_every_command_in_a_shell_block_has_real_options_and_settings():
    def fields(kind):
        return {*kind.fields()}.union(*map(fields, kind.__subclasses__()))

    pages = [page for page in PAGES if page.name != "extending.md"]  # It adds settings of its own.
    shell = [code for page in pages for language, code in blocks(page) if language == "sh"]
    lines = "".join(shell).replace("\\\n", " ").splitlines() + quoted("docs/methods/papers.md")
    commands = [line for line in lines if line.startswith("tellurix ")]
    known = fields(Settings)
    assert commands
    for command in commands:
        found, words = root, shlex.split(command, comments=True)[1:]
        while isinstance(found, click.Group):
            found = found.commands[words.pop(0)]
        keys = set(found.make_context(found.name, words).params.get("settings", ()))
        assert keys <= (fields(FigureSettings) if found.name == "figure" else known), command


def test_every_test_and_script_of_the_papers_page_exists():
    sources = "".join(map(text_of, ROOT.glob("tests/**/test_*.py")))
    tests = re.findall(r"^def (test_\w+)", sources, re.MULTILINE)
    commands = [words.split() for words in quoted("docs/methods/papers.md")]
    commands = [words for words in commands if words[0] in ("pytest", "python")]
    assert commands
    for command in commands:
        match command:
            case ["pytest", "-k", part]:
                assert sum(part in name for name in tests) == 1, command
            case ["python", "-m", module, case]:
                assert callable(getattr(import_module(module), case))
            case ["python", script, *rest]:
                example = import_module(script.removesuffix(".py").replace("/", "."))
                assert not hasattr(example, "EXAMPLES") or rest[0] in example.EXAMPLES
            case _:
                pytest.fail(f"This test cannot check {command}.")
