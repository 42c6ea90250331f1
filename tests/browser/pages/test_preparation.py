"""The automatic preparation on the Data, Sounding, Invert and Run pages."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

import tellurix
from benchmarks.earths import field_survey, make_earth
from tellurix_db.catalogue import Catalogue
from tellurix_engine.io.tables.long import write_table
from tests.engine.soundings import THIN_CONDUCTOR, mt
from tests.servers import Server

pytestmark = pytest.mark.long


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path, "--workers", "1") as running:
        yield running


def test_steps_are_shown_switched_off_and_kept_with_the_run(user, server, tmp_path):
    made = field_survey(make_earth(200, layout="short"), 200)
    (file := tmp_path / "line.csv").write_text(write_table(made.data))
    with Catalogue(server.database) as catalogue:
        survey = catalogue.surveys.add("Line", [(file.name, file.read_bytes())])
    user.open(server, f"data?survey={survey.id}")
    user.press("See each step")
    user.sees("The data are 2-D")
    user.sees(re.compile(f"apparent resistivity of {made.bad_site}|Left out {made.bad_site}"))
    user.sees("Static shifts are solved for")
    user.page.get_by_role("checkbox", name="Solve for static shifts").uncheck()
    user.sees("Turned off.")
    user.press("Continue to the inversion")
    user.sees("Twist and shear were removed")
    expect(user.page.get_by_text("Static shifts are solved for")).to_have_count(0)
    user.press("Start the inversion")
    number = user.number_in_address("id")
    expect(user.page.locator(".bk-tab", has_text="Preparation")).to_be_visible(timeout=120_000)
    user.tab("Preparation")
    user.sees("Twist and shear were removed")
    with Catalogue(server.database) as catalogue:
        result = catalogue.runs.result(number)
    same = tellurix.invert(file, skip_steps=["shifts"], progress=False)
    assert result.summary["preparation"][:-1] == same.summary["preparation"][:-1]
    assert result.rms == pytest.approx(same.rms, rel=1e-2)  # Threads round a search differently.


def test_a_sounding_says_what_was_done_and_keeps_the_fit_that_it_shows(user, server):
    table = mt(*THIN_CONDUCTOR)
    value = table.value.copy()
    value[len(value) // 2] *= 3
    survey = server.upload([("a.csv", write_table(replace(table, value=value)).encode())])[1]

    def kept_as_shown():
        shown = user.page.get_by_text("Best fit").first.locator("..").inner_text()
        user.press("Keep in the catalogue")
        run = server.ended(server.ended(user.number_in_address("id"))["parent_id"])
        assert f"RMS {run['summary']['rms']:.2f}" in shown
        return run

    user.open(server, f"sounding?survey={survey['id']}")
    masking = expect(user.page.get_by_role("cell", name="Mask outliers"))
    masking.to_be_visible()
    prepared = kept_as_shown()
    assert "outliers" in [step["step"] for step in prepared["summary"]["preparation"]]

    user.follow("Open on the Sounding page")
    masking.to_be_visible()
    user.press("More")
    user.field("Preparation").select_option("none")
    masking.to_be_hidden()
    assert kept_as_shown()["summary"]["rms"] > 2 * prepared["summary"]["rms"]
    user.follow("Open on the Sounding page")
    expect(user.field("Preparation")).to_have_value("none")
