"""An array, from its upload to a volume on a mesh with padding."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.external_results import add_result
from tellurix_db.runs.requests import complete
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.earth.meshing.volume_settings import BOX_SETTINGS
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.runs.registry import METHODS
from tests.browser.methods.test_volume import drag, shows
from tests.servers import Server
from tests.turned_array import array, coast_xyz, result

pytestmark = pytest.mark.long

MAP = "North (km)"
QUICK = json.dumps({"cells_between_sites": 2, "max_iterations": 0, "check_mesh": False})
_LEAST_ON_THE_LINE = """() => [...Bokeh.documents[0].all_models]
    .find((model) => model.title?.text?.startsWith("From A")).renderers[0]
    .data_source.data.value.reduce((a, b) => Math.min(a, b))"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Run 1, of dataset 1, has a conductor on a turned mesh."""
    server = Server(tmp_path_factory.mktemp("array"), "--workers", "1")
    with Catalogue(server.database) as catalogue:
        add_result(catalogue, result(), "Turned", "Default")
    with server:
        yield server
    assert "Traceback" not in server.log


def on_map(x_m, y_m):
    point = complex(Map(result().model, result().observed.sites).points(x_m, y_m))
    return point.real, point.imag


def start(user, server):
    user.press("Start the inversion")
    return server.ended(user.number_in_address("id"))


def test_an_uploaded_array_is_inverted_by_finite_volumes(user, server):
    sites = tuple(replace(site, x_m=None, y_m=None) for site in array().sites)
    user.open(server)
    user.upload([("array.csv", write_table(replace(array(), sites=sites, frame=None)).encode())])
    user.sees("proposes to invert them in 3-D")
    user.press("Continue to the inversion")
    user.sees("The 9 sites form an array")
    user.sees(re.compile(r"about [\d.]+ .B of memory"))
    shows(user, "Mean at each site")
    user.tab("Mesh and start")
    shows(user, "Layers at x")
    expect(user.field("Cells between sites")).to_have_value("3")
    expect(user.page.get_by_text("Cells of the volume")).to_have_count(0)
    user.type("Cells between sites", "2")
    user.press("More settings")
    user.press("The method's own")
    user.type(METHODS["occam"].settings.fields()["max_iterations"].title, "1")
    run = start(user, server)
    assert run["summary"]["solver"] == "finite_volume"
    assert not any(map(run["settings"].get, BOX_SETTINGS))
    shows(user, "From A to B")
    user.follow("Run again with changes")
    expect(user.field("Cells between sites")).to_have_value("2")
    user.field("Start from").select_option(index=1)
    expect(user.field("Cells between sites")).to_be_disabled()
    user.sees(re.compile(r"From [\d.]+ to [\d,.]+ Ωm"))


def test_a_section_is_one_click_away_and_is_run_in_2_d(user, server):
    user.open(server, "invert?dataset=1")
    user.follow("2-D: a section")
    user.sees("columns ×")
    user.type("Error floor", "0.1")
    user.page.wait_for_url(re.compile("dimensions=2.*error_floor"))
    user.open(server, f"invert?dataset=1&dimensions=2&settings={QUICK}")
    assert not start(user, server)["settings"]["volume"]


def test_the_api_takes_an_array_for_a_volume_unless_a_line_was_chosen(server):
    with Catalogue(server.database) as catalogue:
        survey_id = catalogue.datasets.get(1).survey_id
        line = ProfileSettings(line_azimuth_deg=120)
        along = catalogue.datasets.freeze(survey_id, "Line", line, 0.05, 0.02)
        asked = [complete(catalogue, id, "occam", {})["settings"] for id in (1, along.id)]
    assert [settings["volume"] for settings in asked] == [True, False]


def test_a_line_is_drawn_on_the_map_and_a_link_restores_it(user, server):
    user.open(server, "run?id=1")
    drag(user, MAP, on_map(3700, -400), on_map(3700, 4000))
    shows(user, "From A to B: 4.")
    user.page.wait_for_function(f"({_LEAST_ON_THE_LINE})() === 3")
    user.page.wait_for_url(re.compile("line=45"))
    ends = user.field("Ends of the line").input_value()
    places = Map(result().model, result().observed.sites).places_at(
        np.array(ends.split(","), dtype=float).reshape(2, 2)
    )
    assert places.ravel() == pytest.approx([3700, -400, 3700, 4000], abs=60)  # Two pixels.
    user.page.reload()
    expect(user.field("Ends of the line")).to_have_value(ends)
    shows(user, "From A to B: 4.")
    drag(user, MAP, on_map(500, 0), on_map(500, 3500))
    user.page.wait_for_function(f"({_LEAST_ON_THE_LINE})() > 10")
    user.type("Ends of the line", "45, 10, <b>")
    user.sees("Give four numbers")
    user.type("Ends of the line", "10, 10, 11, 11")
    user.sees("The line misses the model")


def test_a_click_and_a_box_on_the_turned_map_are_in_the_axes_of_the_mesh(user, server):
    x_m, y_m, _ = result().model.mesh.centres_m[0, *result().model.mesh.columns_at([[900, 3000]])][
        0
    ]
    user.open(server, "run?id=1")
    user.page.mouse.click(*user.pixel(MAP, *on_map(x_m, y_m)))
    x, y = (
        np.searchsorted(e, at) - 1
        for e, at in zip(result().model.mesh.edges_m, (x_m, y_m), strict=False)
    )
    user.page.wait_for_url(re.compile(f"cell={x}-{y}-"))
    user.open(server, "appraise?run=1")
    east, north = on_map(3700, 200)
    drag(user, MAP, (east - 0.6, north - 0.6), (east + 0.6, north + 0.6))
    user.sees(re.compile(r"cells?\D*3 to 3 Ωm"))
    assert "line=" not in user.page.url


def test_the_fit_the_distortion_and_the_scene(user, server):
    names = [site.name for site in result().observed.sites]
    user.open(server, "run?id=1&tab=fit")
    user.page.mouse.click(*user.pixel(MAP, *on_map(*result().observed.site_places_m[2])))
    chosen = user.page.locator("select", has_text="A09")
    expect(chosen).to_have_value(names[2])
    for label in ("Apparent resistivity (Ωm)", "Tipper"):
        user.pixel(label, 1, 1)
    user.page.mouse.wheel(0, 2000)
    user.page.mouse.click(*user.pixel("Period", 6, 1))
    expect(chosen).to_have_value(names[6])
    user.tab("Distortion")
    expect(user.page.get_by_role("row", name=re.compile(r"^A\d\d"))).to_have_count(9)
    user.tab("In 3-D")
    expect(user.page.get_by_role("img", name=re.compile("cells below"))).to_be_visible()


def test_a_grid_of_elevations_gives_relief_and_sea(user, server):
    user.open(server, f"invert?dataset=1&settings={QUICK}")
    user.press("More settings")
    user.press("Mesh, relief and sea")
    user.upload([("far.xyz", coast_xyz(longitudes=[20.0, 20.1]))])
    user.sees("far.xyz: The grid has no elevation at any site")
    user.upload([("<i>coast.xyz", coast_xyz())])
    user.sees("cells, fixed at 0.3 Ωm")
    user.page.wait_for_url(re.compile("settings=~"))
    user.page.reload()
    user.sees("cells, fixed at 0.3 Ωm")
    assert start(user, server)["settings"]["terrain"]["source"] == "<i>coast.xyz"
    user.pixel("Below sea level (km)", 0, 0)
    user.tab("Settings")
    user.sees(re.compile(r"<i>coast.xyz: [\d,]+ elevations"))


def test_the_export_form_says_why_a_value_is_refused_and_then_downloads(user, server):
    user.open(server, "run?id=1")
    user.page.get_by_text("Export", exact=True).click()
    user.page.get_by_text("Another model, depth or map").click()
    user.page.locator("select[name=to]").select_option("geotiff")
    user.page.locator("input[name=epsg]").fill("4326")
    user.press("Download")
    expect(user.page.locator("form [role=alert]")).to_contain_text("“EPSG code” cannot be 4326")
    user.page.locator("input[name=epsg]").fill("")
    with user.page.expect_download() as download:
        user.press("Download")
    assert download.value.suggested_filename == "tellurix-run-1-model.tif"
    assert download.value.path().read_bytes()[:2] == b"II"
    expect(user.page.locator("form [role=alert]")).to_have_count(0)


def test_the_appraise_page_offers_a_volume_no_test_of_robustness(user, server):
    user.open(server, "appraise?run=1")
    user.sees("Is it real?")
    expect(user.page.get_by_text("Does it survive?")).to_have_count(0)
