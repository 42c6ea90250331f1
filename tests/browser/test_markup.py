"""Markup in every text field of every page, and in everything that is stored, stays text.

Pages come from the server's own list and fields from the page, so a new one is tried unasked.
"""

import io
import re
from dataclasses import replace
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tellurix_db.archive import export_project
from tellurix_db.bin.store import Bin
from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute
from tellurix_engine.runs.sweeps import Variant
from tellurix_webapp.methods.lookup import questions
from tellurix_webapp.server import every_page
from tests.clients import PASSWORD
from tests.results import profile
from tests.servers import Server

pytestmark = pytest.mark.long

STORED = "'\"><img src=x onerror=alert(1)>&lt;"
TYPED = '"><img src=x onerror=alert(2)>'
ECHO = "<img src=x onerror=alert(2)>"
"""What is left of it in a message that quotes or shortens it."""

_ADDRESSES = {
    "data": ["data", "data?survey=1"],
    "sounding": ["sounding?dataset=1"],
    "invert": ["invert?dataset=1"],
    "run": ["run?id=1", "run?id=2"],
    "appraise": [
        f"appraise?run=1&method={name}" for name, asked in questions().items() if not asked.preset
    ],
    "compare": ["compare?runs=1,3"],
    "sweep": ["sweep?id=1"],
    "bin": ["bin?run=4"],
    "figure": ["figure?run=1"],
    "geology": ["geology?run=1"],
}
"""Where a page shows its fields, if not at its bare path."""
_SHOWS_STORED = ("", "data", "run", "catalogue", "compare", "exchange", "account", "bin", "sweep")
_ECHOES = ("data?survey=1", "invert", "appraise", "plan", "catalogue")
_SUBMIT = re.compile("^(Save|Make a token|Add the account|Add the member|Start the sweep)$")
_FIELDS = (
    "textarea:visible:enabled, input:visible:enabled:is([type=text], [type=password], :not([type]))"
)

# Bokeh answers a request only after the work that came before it, however busy the machine is.
_SETTLE = """
const Socket = WebSocket
window.WebSocket = class extends Socket {
  constructor(...given) {
    super(...given)
    let changes = 0, answered
    this.addEventListener("message", ({data}) => {
      if (String(data).includes('"SERVER-INFO-REPLY"')) answered()
      else if (String(data).includes('"PATCH-DOC"')) changes += 1
    })
    window.settle = async () => {
      for (let calm = 0, last; calm < 3; calm = last === changes ? calm + 1 : 0) {
        last = changes
        await new Promise((done) => setTimeout(done, 30))  // Panel gathers changes for 50 ms.
        await new Promise((done) => {
          answered = done
          const request = [{msgid: "settle", msgtype: "SERVER-INFO-REQ"}, {}, {}]
          for (const part of request) this.send(JSON.stringify(part))
        })
      }
    }
  }
}"""
_UNTRIED = """(fields, tried) => fields.map((field, at) => [at, field.value,
    field.getRootNode().querySelector("label")?.textContent || field.ariaLabel || field.placeholder,
]).find(([at, , name]) => !fields[at].readOnly && !tried.includes(name))"""
_TYPE = """(field, words) => {
    field.value = words
    for (const kind of ["input", "change"]) field.dispatchEvent(new Event(kind, {bubbles: true}))
}"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A server on which every name, tag and note is markup, and so is a site and its file."""
    site, data = Server(tmp_path_factory.mktemp("markup"), "--workers", "0"), profile().data
    data = replace(data, sites=(replace(data.sites[0], name=STORED), *data.sites[1:]))
    with Catalogue(site.database) as catalogue:
        files = [(f"{STORED}.csv", write_table(data).encode()), (f"{STORED}.txt", STORED.encode())]
        survey = catalogue.surveys.add(STORED, files, STORED, author=STORED)
        dataset = catalogue.datasets.freeze(survey.id, STORED, ProfileSettings(), 0.05, 0.02)
        data = catalogue.datasets.data(dataset.id)
        base = execute("occam", data, {"max_iterations": 6})
        words = {"author": STORED, "tags": [STORED], "notes": STORED, "log": [STORED]}
        for result in (base, execute("resolution", data, {}, base.model), base, base):
            parent = None if result is base else 1
            catalogue.runs.add_finished(dataset.id, result, STORED, model_run_id=parent, **words)
        Bin(catalogue.database).put("run", [4])
        Sweeps(catalogue.database).submit(1, [Variant(STORED, "occam", {})], "target_rms", STORED)
        catalogue.accounts.add("ana", PASSWORD)
        catalogue.credentials.add_token("ana", STORED)
        export_project(catalogue.database, 1, archive := io.BytesIO())
    with site:
        site.archive = archive.getvalue()
        yield site


@pytest.fixture
def ana(user, site):
    """Signed in, in a browser in which markup that is obeyed fails the test."""
    page, obeyed = user.page, []
    page.on("dialog", lambda dialog: (obeyed.append(f"script at {page.url}"), dialog.dismiss()))
    page.on("request", lambda request: request.url.endswith("/x") and obeyed.append(page.url))
    page.add_init_script(_SETTLE)
    sign_in(user, site, "ana", PASSWORD)
    expect(page.get_by_role("navigation", name="Pages")).to_be_visible()
    yield user
    assert obeyed == []


def sign_in(user, site, name, password, onward="/account"):
    user.open(site, f"login?{urlencode({'next': onward})}")
    user.page.get_by_label("Name").fill(name)
    user.page.get_by_label("Password").fill(password)
    user.page.get_by_label("Password").press("Enter")


def settle(page):
    page.evaluate("settle()")
    assert page.locator("img[src=x]").count() == 0


def type_everywhere(page, tried):
    """Put markup in each field in view that has not had it. Return whether the page quoted it."""
    fields, is_quoted = page.locator(_FIELDS), False
    while found := fields.evaluate_all(_UNTRIED, [*tried]):
        at, before, name = found
        tried.add(name)
        field = fields.nth(at).element_handle()
        field.evaluate(_TYPE, TYPED)
        settle(page)
        if page.locator(".notice:visible", has_text=ECHO).count():
            is_quoted = True
            field.evaluate(_TYPE, before)  # So that the next field's message is not this one's.
            settle(page)
    return is_quoted


@pytest.mark.parametrize("path", [path for path, _ in every_page().values()])
def test_a_page_shows_markup_as_text(ana, site, path):
    page, tried, quoting = ana.page, set(), []
    addresses = _ADDRESSES.get(path, [path])
    is_asking, shared = path == "appraise", set()  # What its questions share is opened once.
    for address in addresses:
        ana.open(site, address)
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        settle(page)
        assert page.locator(".notice.error:visible").all_inner_texts() == []
        if path in _SHOWS_STORED:
            expect(page.get_by_text(STORED).locator("visible=true").first).to_be_visible()
        folded = page.locator(".bk-btn[aria-expanded=false]:visible")
        while titles := [title for title in folded.all_inner_texts() if title not in shared]:
            folded.filter(has_text=titles[0]).first.click()
            settle(page)
            shared |= {titles[0]} - {"More settings", "The method's own"} if is_asking else set()
        views = page.locator(
            ".bk-tab:visible, .bk-btn-group:has(.bk-btn + .bk-btn) .bk-btn:visible"
        )
        unseen = [view for view in views.all_inner_texts() if view not in shared]
        shared |= {*unseen} if is_asking else set()
        for view in [None, *unseen]:
            if view and (chosen := views.get_by_text(view, exact=True)).count():
                chosen.first.click()
            settle(page)
            quoting += [address] * type_everywhere(page, tried)
            for button in page.locator("button:visible", has_text=_SUBMIT).all():
                button.click()
                settle(page)
        if path == "run":
            ana.sees(TYPED)
        assert page.get_by_text("Something went wrong").count() == 0
    assert bool(quoting) or not {path, *addresses} & set(_ECHOES)
    assert "Traceback" not in site.log


def test_the_door_a_new_project_and_the_report_show_markup_as_text(ana, site):
    page = ana.page
    ana.open(site, "projects")
    ana.type("New project", TYPED)
    ana.press("Make it")
    ana.sees(f"ana/{TYPED}")

    ana.open(site, "api/runs/3/report.html")
    expect(page.get_by_role("heading", level=1)).to_have_text(STORED)
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 500)")

    page.context.clear_cookies()
    sign_in(ana, site, TYPED, TYPED, onward=TYPED)
    expect(page.get_by_role("alert")).to_be_visible()
    expect(page.get_by_label("Name")).to_have_value(TYPED)


def test_an_archive_is_imported_and_downloaded_on_the_exchange_page(ana, site):
    page = ana.page
    ana.open(site, "exchange")
    ana.upload([(f"{ECHO}.zip", b"not a zip")])
    ana.sees(f"{ECHO}.zip: is not a project's archive")
    ana.type("Name of the new project", f"Copy {TYPED}")
    ana.upload([("p.zip", site.archive)])
    ana.sees(f"Imported 1 survey, 1 dataset and 4 runs as the project ana/Copy {TYPED}.")
    with page.expect_download() as download:
        page.get_by_role("row", name="ana/Copy").get_by_role(
            "link", name="Download archive"
        ).click()
    assert download.value.path().read_bytes().startswith(b"PK")
    ana.follow("Open it")
    expect(page.get_by_role("link", name=STORED).first).to_be_visible()
