"""The keyboard, readable text, a narrow window, and state that outlives a reload or Back."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.registry import METHODS
from tests.browser.block import serving_block
from tests.engine.inversion.surveys import block_survey
from tests.engine.soundings import THIN_CONDUCTOR, mt

pytestmark = pytest.mark.long

_AUDIT = Path(__file__).with_name("audit.js").read_text(encoding="utf-8")
_MOST_STOPS = 60


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving_block(tmp_path_factory.mktemp("access")) as running:
        yield running


def drawn(page):
    page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")


def tab_to(page, role, name, key="Tab"):
    """Press Tab until the control has the focus, which must then be plain to see."""
    target = page.get_by_role(role, name=name, exact=True)
    target.wait_for()
    for _ in range(_MOST_STOPS):
        page.keyboard.press(key)
        if target.evaluate("(control) => control.matches(':focus')"):
            expect(target).not_to_have_css("outline-style", "none")
            return target
    pytest.fail(f"Tab does not reach the {role} {name}.")


def test_the_keyboard_alone_goes_from_files_to_a_result(user, server, tmp_path):
    page, keys, data = user.page, user.page.keyboard, block_survey()
    (table := tmp_path / "line.csv").write_text(write_table(data.select(data.period_s < 0.5)))
    user.open(server)
    tab_to(page, "link", "Skip to the page")
    keys.press("Enter")
    with page.expect_file_chooser() as chooser:
        tab_to(page, "button", "Choose a folder")
        keys.press("Enter")
    chooser.value.set_files(table.parent)

    tab_to(page, "tab", "Map and curves")
    keys.press("End")
    keys.press("ArrowLeft")
    keys.press("Enter")
    user.sees("line.csv")
    expect(page.get_by_role("tab", name="Files (1)", selected=True)).to_be_focused()
    tab_to(page, "button", "Continue to the inversion", "Shift+Tab")
    keys.press("Enter")

    tab_to(page, "button", "Help: Error floor")
    keys.press("Enter")
    user.sees("No error is less than this share")
    tm = tab_to(page, "button", "TM")
    keys.press("Space")
    expect(tm).to_have_attribute("aria-pressed", "false")
    for fold in ("More settings", "The method's own"):
        button = tab_to(page, "button", fold)
        keys.press("Enter")
        expect(button).to_have_attribute("aria-expanded", "true")
    tab_to(page, "textbox", "Most iterations")
    keys.type("1")
    tab_to(page, "tab", "Data to fit")
    tab_to(page, "button", "Start the inversion", "Shift+Tab")
    keys.press("Enter")
    settings = server.ended(user.number_in_address("id"))["settings"]
    assert (settings["modes"], settings["max_iterations"]) == (["TE"], 1)


def test_a_reload_and_back_return_to_what_was_on_show(user, server):
    page = user.page
    user.open(server, "run?id=1")
    user.type("Show down to", "2.5")
    user.tab("Fit")
    user.press("Next")
    page.wait_for_url("**site=**")
    site = page.get_by_label("Site", exact=True).input_value()
    user.follow("Invert")
    expect(page).to_have_url(re.compile(r"invert\?dataset=1$"))  # Not the latest dataset.
    user.type("Name of the run", "Second try")
    user.type("Target RMS", "1.5")
    page.wait_for_url("**target_rms**")
    user.field("Method").select_option(label=METHODS["nlcg"].title)
    page.wait_for_url("**method=nlcg**")
    expect(user.field("Target RMS")).to_have_value("1.5")
    expect(user.field("Name of the run")).to_have_value("Second try")

    page.go_back()
    page.go_back()
    expect(page.get_by_role("tab", selected=True)).to_have_text("Fit")
    expect(page.get_by_label("Site", exact=True)).to_have_value(site)
    user.tab("Model")
    expect(user.field("Show down to")).to_have_value("2.5")


def test_one_site_leads_to_its_layers_and_a_lost_link_leads_home(user, server):
    user.open(server, "rn?id=1")
    user.sees("There is no page at this address")
    user.follow("Back to Tellurix")
    user.press("Terms")
    user.sees("The root mean square of the residuals")
    user.press("Close")
    user.upload([("site.csv", write_table(mt(*THIN_CONDUCTOR)).encode())])
    user.press("Continue to the layers")
    user.sees("Best fit, 3 layers")


@pytest.mark.parametrize(
    "address", ["", "data?survey=1", "invert?dataset=1", "run?id=1", "appraise?run=1", "catalogue"]
)
def test_a_page_is_readable_named_and_fits_a_narrow_window(user, server, address):
    page = user.page
    page.set_viewport_size({"width": 683, "height": 768})  # Half a laptop's screen, or 200% zoom.
    user.open(server, address)
    drawn(page)
    found = page.evaluate(_AUDIT)
    assert len(found["contrasts"]) > 15
    assert {words: ratio for words, ratio in found["contrasts"] if ratio < 4.5} == {}  # WCAG AA.
    assert found["bare_axes"] == 0
    unnamed = r"- (textbox|combobox|checkbox|slider|spinbutton|button|link|tab)\b(?! \").*"
    assert re.findall(unnamed, page.locator("body").aria_snapshot()) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 683
