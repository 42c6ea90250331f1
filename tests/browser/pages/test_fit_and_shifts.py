"""The sheets of the fit on the Run page, and a table of static shifts on the Data page."""

import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tests.browser.block import serving_block

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving_block(tmp_path_factory.mktemp("sheets")) as running:
        yield running


def test_the_sheets_are_shown_and_lead_to_the_figure_page(user, server):
    user.open(server, "run?id=1")
    for title in ("Pseudosections", "All curves"):
        user.tab(title)
        expect(user.page.get_by_alt_text(title)).to_have_js_property("naturalWidth", 2200)
    user.follow("Set it for a journal")
    user.sees("190 × ")
    expect(user.field("Figure")).to_have_value("All curves")
    expect(user.field("Down to")).to_be_disabled()


def test_shifts_are_pasted_and_uploaded(user, server):
    label, table = "Table of static shifts", [("tdem.csv", b"site;TM correction\r\nS1;1,5\r\n")]
    user.open(server, "data?survey=1")
    user.press("Correct")
    user.type(label, "site,TE,TM\nS0,2,4")
    user.sees("does not say whether these are the shifts")
    user.type(label, "site,TE shift,TM shift\nS0,2,4\n<b>X</b>,1,1")
    user.sees("no site called <b>X</b>")
    pasted = "site,TE correction,TM correction\nS0,0.5,0.25\n"
    expect(user.field(label)).to_have_value(pasted)
    expect(user.field("TE resistivity")).to_have_value("0.5")
    user.upload(table)
    expect(user.field(label)).to_have_value(pasted + "S1,1,1.5\n")
    user.press("Undo")
    expect(user.field(label)).to_have_value(pasted)
    user.upload(table)
    expect(user.field(label)).to_have_value(pasted + "S1,1,1.5\n")
    user.press("Continue to the inversion")
    with Catalogue(server.database) as catalogue:
        dataset = catalogue.datasets.get(user.number_in_address("dataset"))
    assert dataset.settings["static_shift"] == {"S0": [0.5, 0.25], "S1": [1, 1.5]}
