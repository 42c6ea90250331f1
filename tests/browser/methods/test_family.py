"""Drawing on the start, a sweep whose points open their models, and the whole family."""

import re

import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.sweeps import Sweeps
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.plotting.sweep import points
from tests.engine.inversion.surveys import block_survey
from tests.servers import Server

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    data = block_survey()
    table = write_table(data.select(data.has("Zxy", "Zyx") & (data.period_s < 3))).encode()
    with (
        Server(tmp_path_factory.mktemp("family"), "--workers", "1") as server,
        Catalogue(server.database) as catalogue,
    ):
        survey = catalogue.surveys.add("Block", [("block.csv", table)])
        dataset = catalogue.datasets.freeze(survey.id, "Block", ProfileSettings(), 0.05, 0.02)
        coarse = '{"cells_between_sites":2,"layer_growth":1.3}'
        yield server, catalogue, f"invert?dataset={dataset.id}&settings={coarse}"
        assert "Traceback" not in server.log


def test_what_is_drawn_reaches_the_run(user, served):
    server, _, address = served
    user.open(server, address)
    user.pixel("Period (s)", 6, 1)
    user.tab("Mesh, start and drawing")
    user.drag((4, 1), (8, 3))
    expect(user.field("To (km)")).not_to_have_value("")
    user.press("Apply")
    user.sees("From 10 to")
    user.field("Then").select_option(label="Lock it")
    user.press("Apply")
    user.page.wait_for_url("**locked**")
    user.press("Undo")
    user.page.wait_for_url(lambda url: "locked" not in url)
    user.field("Then").select_option(label="Tear the smoothing along it")
    user.press("Apply")
    user.page.wait_for_url("**tears**")
    user.upload([("ground.csv", b"y;elevation\n0;100,0\n12000;300,0\n")])
    user.sees("The mesh follows 200 m of relief")
    user.press("More settings")
    user.press("Data and errors")
    user.field("Solve for static shifts").select_option(label="yes")
    user.sees(re.compile("Not at the default: Solve for static shifts, .*Tears"))
    user.page.wait_for_url("**solve_shifts**")
    user.press("Start the inversion")

    settings = server.ended(user.number_in_address("id"))["settings"]
    ((region, ohm_m),) = settings["paint"]
    assert (region, ohm_m) == (
        pytest.approx([4e3, 8e3, 1e3, 3e3], abs=60),
        10,
    )  # To a pixel or two.
    assert (len(settings["tears"][0]), settings["locked"]) == (5, [])
    user.tab("Residuals")
    user.sees("Residuals should look like noise")
    user.tab("Static shifts")
    user.sees("The fit includes these factors")


def test_a_sweep_s_points_open_their_models(user, served):
    server, catalogue, address = served
    user.open(server, address)
    user.press("Try several values of one setting")
    user.type("Values", "1 to 100 in 3")
    user.press("Start the sweep")
    id = user.number_in_address("id")
    user.sees("Click a point to see its model")
    runs = Sweeps(catalogue.database).get(id).runs
    assert [run.settings["alpha"] for run in runs] == [1, 10, 100]
    assert runs[0].rms < runs[1].rms < runs[2].rms
    last = points([catalogue.runs.result(run.id) for run in runs], "alpha")[-1]
    user.page.mouse.click(*user.pixel("RMS misfit", last["variation"], last["rms"]))
    expect(user.field("Model on show")).to_have_value(re.compile("^100"))
    user.field("Model on show").select_option(index=0)
    user.sees(f"Open run {runs[0].id}")
    user.field("Model on show").select_option(index=2)
    user.follow(f"Open run {runs[2].id}")
    user.sees("Settled at a weight of 100")


def test_one_click_runs_every_method(user, served):
    server, catalogue, address = served
    user.open(server, address)
    user.press("Run every method and compare")
    id = user.number_in_address("id")
    server.ended(Sweeps(catalogue.database).get(id).runs[-1].id)
    user.sees("Where the spread is small the models agree")
    runs = Sweeps(catalogue.database).get(id).runs
    assert [run.method for run in runs] == ["occam", "nlcg", "subspace", "focusing", "aim"]
    assert all(run.rms < 1.2 and run.settings["cells_between_sites"] == 2 for run in runs)
    user.tab("Side by side")
    user.sees(f"Open run {runs[-1].id}")
