"""What is on the screen is what is used, and it is still there after leaving."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.io.tables.long import write_table
from tests.browser.block import serving_block
from tests.engine.data.synthetic import line

pytestmark = pytest.mark.long

BOX = {"From (km)": "4", "To (km)": "8", "Top": "1", "Bottom": "3"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving_block(tmp_path_factory.mktemp("on-screen")) as running:
        yield running


def fill(user, fields):
    for label, words in fields.items():
        user.type(label, words)


def bar(user, label):
    user.page.locator("header").get_by_role("link", name=label, exact=True).click()
    user.page.wait_for_url(re.compile(rf"/{label.lower()}\b"))


def exported(user):
    user.page.locator("summary", has_text="Export").click()
    with user.page.expect_download() as download:
        user.page.get_by_role("link", name="Table (CSV)").click()
    user.page.keyboard.press("Escape")
    return download.value.path().read_text()


def test_the_data_page_s_choices_reach_export_and_the_other_pages(user, server):
    table = write_table(line([None] * 3, periods_s=np.geomspace(0.1, 1000, 5)))
    survey = server.upload([("line.csv", table.encode())])[1]["id"]
    user.open(server, f"data?survey={survey}")
    user.press("Floors")
    fill(user, {"Error floor": "10", "Tipper floor": "0.03"})
    user.page.wait_for_url("**tipper_floor**")
    expect(user.field("Error floor")).to_have_value("10")
    user.press("Continue to the inversion")
    user.sees(re.compile("“Error floor” cannot be 10.*Correct that first"))
    user.type("Error floor", "0.1")
    user.press("Masks")
    fill(user, {"From (s)": "1,000"})
    user.press("At every site")
    user.sees("The comma makes 1,000 ambiguous")
    fill(user, {"From (s)": "100"})
    user.press("At every site")
    user.sees("36 points masked")
    unfrozen = exported(user)
    assert len([row for row in unfrozen.splitlines() if ",Zxy," in row]) == 3 * 3

    user.field("Dataset name").fill("Short periods")
    bar(user, "Sounding")  # With the name still in its field.
    user.sees("Best fit")
    expect(user.field("Error floor")).to_have_value("0.1")
    periods = """[...Bokeh.documents[0].all_models]
        .flatMap(({data}) => data?.high && data.x ? [...data.x] : [])"""
    drawn_s = user.page.wait_for_function(f"{periods}.length && {periods}").json_value()
    assert max(drawn_s) == pytest.approx(10)
    bar(user, "Invert")
    user.sees("none has these choices yet")
    user.open(server, f"data?survey={survey}")
    user.follow("Bring them back")
    user.sees("36 points masked")
    expect(user.field("Dataset name")).to_have_value("Short periods")
    user.press("Masks")
    fill(user, {"From (s)": "10", "To (s)": "1"})
    user.press("At this site")
    user.sees("shortest period before its longest")
    user.press("Continue to the inversion")
    dataset = user.number_in_address("dataset")
    user.sees("Start the inversion")
    bar(user, "Data")
    user.sees("The choices of the dataset “Short periods”")
    assert exported(user) == unfrozen
    assert unfrozen.encode() == server.request(f"api/datasets/{dataset}/export")[1]


def test_a_reversed_peg_is_refused_and_one_in_the_address_can_be_removed(user, server):
    user.open(server, 'sounding?dataset=1&settings={"layers":2,"pegs":{"h1":[65,55]}}')
    user.sees("rising range")
    user.press("Remove the pegs")
    user.sees("Best fit")
    field = user.page.get_by_label("Thickness of layer 1", exact=True)
    field.fill("65 to 55")
    field.press("Enter")
    user.sees("rising range")
    assert "pegs" not in user.page.url
    user.type("Error floor", "0.07")
    user.page.wait_for_url("**error_floor**")
    user.press("Keep in the catalogue")
    user.sees("holds '65 to 55', which was refused")
    expect(field).to_have_value("65 to 55")
    field.fill("")
    field.press("Enter")
    expect(field).to_have_value(re.compile(r"^[\d.]+$"))


def test_a_rerun_keeps_its_parent_and_runs_only_what_was_applied(user, server):
    user.open(server, "invert?parent=1")
    user.field("Start from").select_option(index=1)
    user.page.wait_for_url("**start=1**")
    user.field("Method").select_option(label="Conjugate gradients (NLCG)")
    user.page.wait_for_url("**method=nlcg**")
    expect(user.field("Start from")).to_have_value(re.compile("Run 1|^1$"))
    fill(user, BOX)  # A rerun from its parent's model opens the drawing tools.
    user.field("Then").select_option(label="Lock it")
    user.press("Start the inversion")
    user.sees("What you drew is not applied (“Lock it”)")
    user.press("Apply")
    user.page.wait_for_url("**locked**")
    user.press("Start the inversion")
    run = server.ended(user.number_in_address("id"))
    assert (run["parent_id"], run["settings"]["locked"]) == (1, [[4e3, 8e3, 1e3, 3e3]])

    user.follow("Run again with changes")
    user.field("Start from").select_option(index=0)
    user.press("Try several values of one setting")
    user.type("Values", "1, 10")
    user.page.wait_for_url("**start=0**values=**")
    user.page.reload()
    expect(user.field("Values")).to_have_value("1, 10")
    user.press("Start the sweep")
    user.page.wait_for_url("**/sweep?id=*")
    with Catalogue(server.database) as catalogue:
        swept = Sweeps(catalogue.database).get(user.number_in_address("id")).runs
    assert [(each.parent_id, each.model_run_id) for each in swept] == [(run["id"], None)] * 2
    user.open(server, f"run?id={run['id']}&tab=lineage")
    user.sees(re.compile("Method: .* → Conjugate gradients"))

    user.open(server, f"compare?runs=1,{run['id']}&tab=agreement")
    user.type("Count the models below", "33")
    user.tab("Under a site")
    user.field("Site").select_option(index=5)
    site = user.field("Site").input_value()
    expect(user.page.locator("a[href*='site='][href*='below=33']").first).to_be_visible()
    user.page.reload()
    expect(user.field("Site")).to_have_value(site)
    user.tab("Agreement")
    expect(user.field("Count the models below")).to_have_value("33")


def test_a_region_and_edits_go_along_to_other_questions(user, server):
    user.open(server, "appraise?run=1")
    fill(user, BOX)
    user.sees("The region holds")
    user.type("Bottom", "")
    user.press("Do the data need it?")
    user.sees("The box lacks “Bottom (km)”")
    expect(user.field("Bottom")).to_have_value("")
    user.field("Bottom").press_sequentially("2,5")
    user.follow("What if?")  # With the side still in its field.
    user.page.wait_for_url("**method=trial**")
    expect(user.field("Bottom")).to_have_value("2.5")
    user.field("Resistivity (Ωm)").press_sequentially("1,000")
    user.press("Apply")  # Refused, so there is only one edit below.
    expect(user.field("Resistivity (Ωm)")).to_be_focused()
    expect(user.field("Resistivity (Ωm)")).to_have_value("1,000")
    user.type("Resistivity (Ωm)", "50")
    user.press("Apply")
    user.sees("1 edit: painted 50 Ωm")
    user.follow("What is resolved?")
    user.sees("This maps how well")
    user.follow("What if?")
    user.sees("1 edit: painted 50 Ωm")
    user.type("Top", "0.5")
    user.press("Does this model fit?")
    user.sees("typed last is not in the model")
    user.press("Undo")
    expect(user.field("Top")).to_have_value("")
    user.press("Does this model fit?")
    assert len(server.ended(user.number_in_address("id"))["settings"]["edits"]) == 1
    user.follow("Ask another question")
    expect(user.field("Bottom")).to_have_value("2.5")
    user.follow("What if?")
    user.sees("1 edit: painted 50 Ωm")
