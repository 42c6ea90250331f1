"""Bounds, the depth test and a trial model, asked of one region."""

import pytest

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tests.engine.inversion.surveys import block_survey
from tests.servers import Server

pytestmark = pytest.mark.long


def test_one_region_is_edited_scanned_and_bounded(user, tmp_path):
    with Server(tmp_path, "--workers", "1") as server:
        survey = server.upload([("block.csv", write_table(block_survey()).encode())])[1]
        with Catalogue(server.database) as catalogue:
            dataset = catalogue.datasets.freeze(survey["id"], "Block", ProfileSettings(), 0, 0)
            coarse = {"cells_between_sites": 3, "layer_growth": 1.25}
            base = server.ended(catalogue.runs.submit(dataset.id, "occam", coarse).id)

        user.open(server, f"appraise?run={base['id']}&method=trial")
        user.drag((4, 1), (8, 3))
        user.page.wait_for_function(
            "[...Bokeh.documents[0].all_models].some((m) => m.title == 'From (km)' && m.value)"
        )
        user.press("Apply")
        user.sees("1 edit: painted out")
        user.press("Undo")
        user.sees("choose what to do with it")
        user.press("Move")
        user.type("Down by", "0.5")
        user.press("Apply")
        user.sees("moved 0 km along and 0.5 km down")
        user.press("Does this model fit?")
        user.sees("The data object most at")
        user.sees("The data rule these edits out")
        user.press("Keep only what the data cannot see")
        user.sees("Projected, it")
        user.tab("Data that object")
        user.pixel("Period (s)", 0, 1, index=1)

        user.open(server, f"appraise?run={base['id']}&method=depth")
        user.sees("the whole model")
        user.page.mouse.click(*user.pixel("Depth (km)", 6, 2))
        user.sees("the region's columns")
        sides = [float(user.field(side).input_value()) for side in ("From", "To (", "Top", "Bot")]
        assert sides[0] < 4.5 < 7.5 < sides[1]  # The true block is at 4 to 8 km, 1 to 3 km deep.
        assert sides[2] < 1.5 < 2.5 < sides[3]
        user.press("Clear the region")
        user.sees("the whole model")
        user.drag((4, 1), (8, 3))
        user.sees("the region's columns")
        with_region = user.page.get_by_role("link", name="How deep and").get_attribute("href")
        user.press("Scan the depths")
        user.sees(server.ended(user.number_in_address("id"))["summary"]["sentence"])
        user.pixel("True RMS misfit", 1, 1)

        user.open(server, with_region)
        user.sees("in bulk")
        user.press("Find its ranges")
        summary = server.ended(user.number_in_address("id"))["summary"]
        assert summary["top_m"][0] < 1000 < summary["top_m"][1]
        user.sees(summary["sentence"])
        user.tab("Top and base")
        user.pixel("Depth (km)", 0, 0, index=3)
        assert "Traceback" not in server.log
