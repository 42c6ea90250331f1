"""One click from an inversion to its summary, and on from a body to the Appraise page."""

import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tests.engine.inversion.surveys import block_survey
from tests.servers import Server

pytestmark = pytest.mark.long

_LETTERS = """() => Bokeh.documents[0].roots().flatMap((root) => [...root.references()])
    .filter((model) => model.name === "bodies")
    .map((model) => model.data_source.data.text.join())"""
_WIDTHS = """() => [...Bokeh.index.all_views()]
    .filter((view) => view.model.type === "Figure" && view.el.isConnected)
    .map(({model}) => model.x_range.end - model.x_range.start)"""


def test_one_click_gives_the_summary_and_the_report_has_it(user, tmp_path):
    with Server(tmp_path, "--workers", "1") as server, Catalogue(server.database) as catalogue:
        survey = catalogue.surveys.add("Block", [("a.csv", write_table(block_survey()).encode())])
        dataset = catalogue.datasets.freeze(survey.id, "Block", ProfileSettings(), 0.05, 0.02)
        coarse = {"cells_between_sites": 2, "layer_growth": 1.4, "error_floor": 0.06}
        model = server.ended(catalogue.runs.submit(dataset.id, "occam", coarse).id)
        user.open(server, f"run?id={model['id']}")
        user.press("Summarise this model")
        user.page.wait_for_url(f"**/run?id={model['id'] + 1}")
        user.sees("The data require conductor A.")
        assert server.request(f"api/runs/{model['id'] + 1}")[1]["state"] == "running"
        run = server.ended(model["id"] + 1)
        summary, body = run["summary"], run["summary"]["bodies"][0]
        assert (run["settings"]["error_floor"], summary["failed"]) == (0.06, [])
        said = [summary["sentence"], *(each["text"] for each in summary["paragraphs"])]
        user.sees("and they see down to")
        user.pixel("Depth (km)", 6, 2)
        assert user.page.evaluate(_LETTERS) == ["A"]
        listed = user.page.get_by_role("list", name="Bodies")
        expect(listed.locator(".range .what")).to_have_text(["Top", "Base", "Conductance"])
        for part in (listed, user.page.get_by_role("img", name="Depth (km) against")):
            expect(part).to_be_in_viewport(ratio=0.99)
        expect(user.page.get_by_text(summary["cautions"][0])).to_be_hidden()
        for fold in user.page.locator("details.more > summary").all():
            fold.click()
        for words in said[1:] + summary["cautions"]:
            user.sees(words)

        user.tab("Evidence on A")  # One toolbar serves every panel.
        user.pixel("Depth (km)", 6, 2, index=7)
        user.page.get_by_title("Box Zoom").click()
        user.drag((5, 1), (7, 3))
        user.page.wait_for_function(f"({_WIDTHS})().every((km) => Math.abs(km - 2) < 0.1)")
        user.tab("Spread")
        user.sees("Dark cells are the least certain")

        user.tab("Bodies")
        user.page.wait_for_url(f"**/run?id={run['id']}")
        user.page.get_by_role("link", name="Other questions").evaluate("a => a.scrollIntoView()")
        was = user.page.evaluate("scrollY")
        user.follow("Other questions")
        user.sees("their host's resistivity")
        assert "region" in user.page.url
        user.page.go_back()
        assert was > 100
        user.page.wait_for_function("(was) => Math.abs(scrollY - was) < 2", arg=was)

        user.open(server, f"appraise?run={model['id']}&method=overview")
        user.sees("the 1 outlined")

        user.open(server, f"run?id={model['id']}")
        expect(user.page.get_by_role("link", name="Open the summary")).to_have_attribute(
            "href", f"run?id={run['id']}"
        )
        for reported in (model, run):
            user.open(server, f"api/runs/{reported['id']}/report.html")
            for words in said:
                user.sees(words)
            expect(user.page.locator(".bodies")).to_contain_text(body["verdict"])
        user.sees(f"run {model['id']}: Smooth inversion (Occam), with Error floor: 6%")

        user.open(server, f"run?id={run['id']}")
        user.press("Do they survive other choices?")
        user.page.wait_for_url(f"**/run?id={run['id'] + 1}")
        choices = server.ended(run["id"] + 1)["summary"]
        user.sees(choices["sentence"])
        expect(user.page.get_by_role("row", name="Determinant")).to_contain_text("required")
        user.open(server, f"run?id={run['id']}")
        user.sees("Open the other choices")
        assert "Traceback" not in server.log
