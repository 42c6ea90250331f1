"""A volume's summary, the stages of its feature test, and its depth test and trials."""

import json

import pytest

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute
from tests.servers import Server
from tests.volume_summaries import FIT, summary_of
from tests.volumes import BLOCK, block, survey

pytestmark = pytest.mark.long

PRISM = {"polygon": [[0, -400], [400, -400], [400, 0], [0, 0]], "depths": [200, 400]}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Run 1 is the true block, 2 its summary, and 3 its depth test."""
    server = Server(tmp_path_factory.mktemp("volume"), "--workers", "1")
    with Catalogue(server.database) as catalogue:
        files = [("array.csv", write_table(survey()).encode())]
        added = catalogue.surveys.add("Array", files, "Default")
        dataset = catalogue.datasets.freeze(added.id, "Array", ProfileSettings(), 0.01, 0.02)
        model = execute("imported", survey(), FIT | {"prepare": "none"}, block())
        catalogue.runs.add_finished(dataset.id, model)
        scan = execute("depth", survey(), FIT | {"region": PRISM, "refit": False}, block())
        for result in (summary_of("required"), scan):
            catalogue.runs.add_finished(dataset.id, result, model_run_id=1)
    with server:
        yield server
    assert "Traceback" not in server.log


def test_a_summary_leads_to_each_stage_of_a_test_with_its_cost(user, server):
    user.open(server, "run?id=2")
    user.sees("Conductor A (in the north-west, 250 to 400 m deep) is required.")
    user.sees("Find the ranges of A")
    user.sees("Make an ensemble")
    user.follow("Is it needed?")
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
