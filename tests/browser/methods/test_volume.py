"""Inverting and appraising in 3-D."""

import re

import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.external_results import add_result
from tellurix_engine.io.models.reading import find_in_uploads
from tests.browser.volume_server import serving_volume
from tests.volumes import BLOCK, flown, result_of

pytestmark = pytest.mark.long

_KEPT = ("imported", "focusing", "resolution", "ensemble", "spectrum", "bounds")
_TITLES = """() => [...Bokeh.index.all_views()].filter((view) => view.model.type === "Figure"
    && view.el.isConnected).map((view) => view.model.title?.text)"""
MAP, SECTION = "x (m)", "Depth (m)"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Run 1 is the true block. The runs after it are those of `_KEPT`."""
    with serving_volume(tmp_path_factory.mktemp("volume"), map(result_of, _KEPT)) as running:
        yield running


def open_run(user, server, name):
    user.open(server, f"run?id={1 + _KEPT.index(name)}")


def drag(user, label, start, end):
    start, end = user.pixel(label, *start), user.pixel(label, *end)
    user.page.mouse.move(*start)
    user.page.mouse.down()
    user.page.mouse.move(*end, steps=5)
    user.page.mouse.up()


def shows(user, title, times=1):
    user.page.wait_for_function(
        f"([title, times]) => window.Bokeh?.index && ({_TITLES})().filter("
        "(own) => own?.startsWith(title)).length === times",
        arg=[title, times],
    )


def test_an_array_is_inverted_in_3_d_from_the_invert_page(user, server):
    user.open(server, "invert?dataset=1")
    user.follow("3-D: a box in layers")
    user.sees("Drag on the map")
    user.type("Volume", "[-600, 600, -600, 800, 550, 100]")
    user.sees("each pair rising")
    user.type("Volume", "[-700, 700, -700, 900, 100, 550]")
    user.type("Cells of the volume", "6, 7, 3")
    user.type("Background", "100")
    user.sees("A half-space of 100 Ωm")
    drag(user, MAP, (-600, -600), (800, 600))
    user.sees(re.compile("126 cells.*x -600 to 600.*y -600 to 800.*100 to 550 m"))
    user.page.reload()
    user.sees("126 cells: x -600 to 600")
    user.press("Start the inversion")
    run = server.ended(user.number_in_address("id"))
    user.sees(run["summary"]["sentence"])
    for curve in ("RMS misfit", "Stabiliser", "Functional"):
        user.pixel(curve, 1, 1)

    user.sees("The background may be wrong")  # It is: the true one has two layers.
    user.tab("Fit")
    user.sees("Click a site for its curves")  # Until then, the map is that of the tab before.
    user.page.mouse.click(*user.pixel(MAP, 410, -380))
    expect(user.page.locator("select", has_text="S9")).to_have_value("S3")
    user.field("Period").select_option(label="0.1 s")
    user.field("Component").select_option("Zyx")
    shows(user, "Predicted", times=2)

    user.page.get_by_text("Export", exact=True).click()
    expect(user.page.get_by_text("ModEM")).to_have_count(0)
    with user.page.expect_download() as download:
        user.page.get_by_role("link", name="VTK, for ParaView").click()
    found = find_in_uploads([("model.vtk", download.value.path().read_bytes())])
    assert found.earth.resistivity_ohm_m.shape == (3, 7, 6)
    assert server.request(f"api/runs/{run['id']}/export?to=modem")[0] == 400
    user.page.reload()
    user.follow("Run again with changes")
    user.sees("126 cells: x -600 to 600")


def test_a_drag_keeps_the_proposed_layers_and_a_sweep_compares_volumes(user, server):
    user.open(
        server,
        'invert?dataset=1&dimensions=3&solver=integral_equation&method=occam&settings={"max_iterations":1}',
    )
    user.type("Cells of the volume", "3, 3, 2")
    user.sees("3 × 3 × 2 = 18 cells")
    growth = user.field("Growth").get_attribute("placeholder")
    assert float(growth) > 1
    drag(user, MAP, (-500, -500), (500, 500))
    user.sees("18 cells: x -500 to 500")
    expect(user.field("Growth")).to_have_value(growth)
    user.press("Try several values of one setting")
    user.field("Setting").select_option(label="Background")
    user.type("Values", "80, 120")
    user.press("Start the sweep")
    user.sees("Click a point to see its model")
    user.pixel("RMS misfit", 1, 1)
    user.tab("Side by side")
    shows(user, "Section at x", times=3)
    expect(user.page.locator("option:checked").nth(1)).to_contain_text("Background (Ωm) = 120")
    user.sees("Red is more conductive")


def test_the_pictures_share_a_cursor(user, server):
    user.open(server, "run?id=1")
    shows(user, "250 to 400 m deep")
    user.page.mouse.click(*user.pixel(MAP, 700, -500))
    shows(user, "Section at x = -500 m")
    shows(user, "Section at y = 700 m")
    user.page.mouse.wheel(0, 2000)
    user.page.wait_for_function("scrollY > 0")
    user.page.mouse.click(*user.pixel(SECTION, -300, 500, index=1))
    shows(user, "400 to 550 m deep")
    shows(user, "Section at y = -300 m")
    user.page.get_by_role("slider", name="400 to 550 m deep").press("Home")
    shows(user, "100 to 250 m deep")
    user.page.wait_for_url(re.compile(r"cell=\d+-\d+-0"))
    user.page.reload()
    shows(user, "100 to 250 m deep")
    shows(user, "Section at y = -300 m")


def test_a_box_is_drawn_and_tested(user, server):
    user.open(server, "appraise?run=1&method=feature")
    user.sees("drag a box on the map")
    drag(user, MAP, (-400, 0), (0, 400))
    user.sees(re.compile(r"\b4 cells\D*5 to 5 Ωm"))
    drag(user, SECTION, (-400, 120), (0, 400))
    user.sees(re.compile(r"\b8 cells\D*5 to 100 Ωm"))
    user.type("Top", "200")
    user.type("Bottom", "400")
    user.sees("The region holds 4 cells")
    user.press("Do the data need it?")
    run = server.ended(user.number_in_address("id"))
    assert run["settings"]["region"] == pytest.approx(BLOCK, abs=15)
    user.sees(run["summary"]["sentence"])
    shows(user, "250 to 400 m deep", times=2)
    user.tab("Data that object")
    shows(user, "Best without it (RMS")


def test_the_other_questions_open_on_a_volume(user, server):
    user.open(server, f'appraise?run=1&method=bounds&settings={{"region":{BLOCK}}}')
    user.sees("4 cells have 5 Ωm in bulk")
    user.follow("What is left free?")
    user.sees("projected at five cuts")
    user.open(server, "appraise?run=1&method=resolution")
    user.sees("see each of 126 cells")
    user.follow("What else fits?")
    user.sees("is refitted with its own noise")
    user.open(server, 'appraise?run=1&method=ensemble&settings={"generator":"fields"}')
    user.sees("see the preview below")
    user.pixel(MAP, 0, 0, index=1)


def test_each_appraisal_shows_its_result(user, server):
    open_run(user, server, "resolution")
    user.tab("Density and bounds")
    user.sees("measure stability against noise")
    lists = user.page.locator(".lazy option:checked")
    expect(lists).to_have_text(["Resolution diagonal", "Resolution density", "Upper bound"])
    user.tab("Point spread")
    user.sees("comes back in that cell")
    user.page.mouse.click(*user.pixel(MAP, 700, -500))
    user.sees("the cell at x -500, y 700 m")
    user.tab("Data importance")
    shows(user, "By period")

    open_run(user, server, "ensemble")
    user.tab("Members")
    user.press("Next")
    user.sees("Member 2 is")
    user.tab("Maps")
    user.sees("From 3 accepted members")
    user.page.mouse.click(*user.pixel(MAP, 700, -500))
    shows(user, "Depth profile at x -500, y 700 m")
    user.tab("Size of a body")
    user.sees("Bulk resistivity")

    open_run(user, server, "spectrum")
    user.tab("Too high, right, too low")
    shows(user, "Section at x", times=3)

    open_run(user, server, "bounds")
    shows(user, "Section at x", times=2)
    user.tab("In 3-D")
    expect(user.page.get_by_role("img", name=re.compile("cells? below"))).to_be_visible()


def test_volumes_are_compared_and_what_is_for_sections_says_so(user, server):
    user.open(server, "compare?runs=1,2")
    shows(user, "Section at x", times=3)
    user.open(server, "geology?run=1")
    user.sees("Boreholes are drawn on 2-D sections")
    assert server.request("api/comparison.zip?runs=1,2")[0] == 400


def test_flight_lines_have_their_fit_along_a_line(user, server):
    with Catalogue(server.database) as catalogue:
        run, _ = add_result(catalogue, flown(), "Flown", "Default")
    assert server.request(f"api/runs/{run.id}/report.html")[0] == 200
    user.open(server, f"run?id={run.id}")
    user.tab("Fit")
    user.field("Frequency").select_option(label="7,200 Hz")
    user.field("Component").select_option("coplanar")
    shows(user, "Observed", times=2)
    user.pixel("In-phase (ppm)", 0, 0)
    user.open(server, f"invert?dataset={run.dataset_id}&dimensions=3")
    user.sees("from 12 soundings and 2 frequencies")
    expect(user.field("Method").locator("option:checked")).to_contain_text("LQL")


@pytest.mark.parametrize(
    ("body", "name", "unit"), [("cube", "Cube under a helicopter", "m"), ("dike", "Dipping", "km")]
)
def test_the_papers_examples_start_from_home(user, server, body, name, unit):
    user.open(server)
    user.press("Examples in 3-D")
    user.press(f"Invert the {body}")
    user.number_in_address("id")
    user.sees(name)
    user.pixel(f"x ({unit})", 0, 0)  # The model is shown while it runs.
    user.press("Cancel")
    user.sees("The run was cancelled")
    user.pixel(f"Depth ({unit})", 0, 0)
