"""Mapping the resolution of a model, and fading other pages by it."""

import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tests.engine.inversion.surveys import block_survey
from tests.servers import Server

pytestmark = pytest.mark.long

_FADED = """(count) => [...Bokeh.index.all_views()].filter(({model, parent}) =>
    model.name === "veil" && parent.el.isConnected && model.data_source.get_length() > 0
).length === count"""


def fade(user, label, sections):
    user.page.locator(".fade-measure select").select_option(label=label)
    user.page.wait_for_function(_FADED, arg=sections)


def test_from_an_inversion_to_its_resolution_and_back_to_fade_it(user, tmp_path):
    with Server(tmp_path, "--workers", "1") as server, Catalogue(server.database) as catalogue:
        survey = catalogue.surveys.add("Block", [("a.csv", write_table(block_survey()).encode())])
        dataset = catalogue.datasets.freeze(survey.id, "Block", ProfileSettings(), 0.05, 0.02)
        first, second = (
            server.ended(catalogue.runs.submit(dataset.id, "occam", settings).id)
            for settings in ({"lateral_smoothing": 2}, {"target_rms": 2})
        )
        comparison = f"compare?runs={first['id']},{second['id']}"
        user.open(server, comparison)
        user.follow(f"run {first['id']}")
        user.sees("the weight of the model's own inversion")
        expect(user.field("Lateral smoothing")).to_have_value("2")
        user.press("Map the resolution")
        run = server.ended(user.number_in_address("id"))
        assert run["settings"]["alpha"] == float(f"{first['summary']['alpha']:.4g}")
        user.sees(run["summary"]["sentence"])

        # The model is faded, and the map beside it is not.
        fade(user, "Fade by depth-of-investigation index", 1)
        user.page.get_by_placeholder("0.2").fill("much")
        user.page.keyboard.press("Enter")
        user.sees("“Threshold” cannot be 'much'")
        fade(user, "Fade by resolution diagonal", 1)
        user.tab("Depth of investigation")
        user.sees("Below the line the index stays above 0.2")
        user.page.wait_for_function(_FADED, arg=3)
        fade(user, "Poorly resolved cells: not faded", 0)

        user.tab("Point spread")
        about = user.page.get_by_text("comes back in that cell")
        before = about.inner_text()
        user.page.mouse.click(*user.pixel("Depth (km)", 2, 0.5))
        expect(about).not_to_have_text(before)
        user.tab("Density and bounds")
        user.sees("not resolving power")
        user.page.get_by_role("button", name="α =").first.click()
        user.sees(f"resolve {run['summary']['resolved_by_alpha'][0]:.3g} combinations")
        user.tab("Data importance")
        user.pixel("Importance", 0, 0, index=1)
        expect(user.page.locator(".fade-measure select")).to_be_hidden()  # It has no section.
        # A choice made on one tab reaches another that was built before.
        user.tab("Depth of investigation")
        fade(user, "Fade by sensitivity", 3)
        user.sees("Cells below 0.0001 are faded")
        user.tab("Maps")
        user.page.wait_for_function(_FADED, arg=1)

        user.open(server, comparison)
        fade(user, "Fade by resolution diagonal", 1)
        user.page.wait_for_url("**/*fade=resolution*")
        user.page.reload()
        user.sees("Cells below 0.003 are faded")
        user.page.wait_for_function(_FADED, arg=1)
        assert "Traceback" not in server.log
