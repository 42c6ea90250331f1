"""A volume's summary, the stages of its feature test, and its depth test and trials."""

import json

import pytest
from playwright.sync_api import expect

from tellurix_engine.runs.request import execute
from tests.browser.volume_server import serving_volume
from tests.volume_summaries import FIT, summary_of
from tests.volumes import BLOCK, block, survey

pytestmark = pytest.mark.long

PRISM = {"polygon": [[0, -400], [400, -400], [400, 0], [0, 0]], "depths": [200, 400]}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Run 1 is the true block, 2 its summary, and 3 its depth test."""
    model = execute("imported", survey(), FIT | {"prepare": "none"}, block())
    scan = execute("depth", survey(), FIT | {"region": PRISM, "refit": False}, block())
    results = model, summary_of("required"), scan
    with serving_volume(tmp_path_factory.mktemp("volume"), results) as running:
        yield running


def test_a_summary_leads_to_each_stage_of_a_test_with_its_cost(user, server):
    user.open(server, "run?id=2")
    user.sees("The data require conductor A.")
    user.sees("It lies in the north-west, 250 to 400 m deep.")
    user.sees("Find the ranges of A")
    user.sees("Make an ensemble")
    user.tab("In 3-D")
    expect(user.page.get_by_role("checkbox", name="Bodies")).to_be_checked()
    expect(user.page.get_by_label("Surface below")).not_to_be_checked()
    user.tab("Bodies")
    user.follow("Other questions")
    user.sees("With the refit and the verdict")
    user.field("Go as far as").select_option("forward")
    user.sees("solves once")
    user.press("Do the data need it?")
    run = server.ended(user.number_in_address("id"))
    assert run["settings"]["region"] == {"boxes": [[0, 400, -400, 0, 250, 400]]}
    assert run["settings"]["prepare"] == "none"
    user.sees("No verdict yet: RMS")
    user.sees("Sites that object")
    user.follow("Go on to the projection")
    user.sees("projects that change onto the nullspace")


def test_a_depth_test_and_a_trial_show_their_results(user, server):
    user.open(server, "run?id=3")
    user.sees("The outline spans the columns tested")
    edits = [{"op": "move", "region": BLOCK, "by": [-400, 200, 0]}]
    settings = json.dumps({"edits": edits, "then": ["project"]})
    user.open(server, f"appraise?run=1&method=trial&settings={settings}")
    user.sees("The picture shows your trial model")
    user.press("Does this model fit?")
    assert not server.ended(user.number_in_address("id"))["summary"]["fits"]
    user.tab("Data that object")
    user.sees("Red fits worse")
