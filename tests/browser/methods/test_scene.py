"""A volume in 3-D, its maps, and the ways to draw a region in it."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.external_results import add_result
from tests.browser.methods.test_resolution import fade
from tests.browser.methods.test_volume import MAP, SECTION, drag, shows
from tests.servers import Server, wait_for
from tests.volumes import result_of

pytestmark = pytest.mark.long

_VALUES = """(title) => [...[...Bokeh.documents[0].all_models]
    .find((model) => model.title?.text?.startsWith(title)).renderers[0].data_source.data.value]"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Run 1 is the true block, and run 2 its resolution."""
    server = Server(tmp_path_factory.mktemp("scene"), "--workers", "0")
    with Catalogue(server.database) as catalogue:
        run, _ = add_result(catalogue, result_of("imported"), "Block", "Default")
        catalogue.runs.add_finished(run.dataset_id, result_of("resolution"), model_run_id=run.id)
    with server:
        yield server
    assert "Traceback" not in server.log


def scene(user, caption):
    found = user.page.get_by_role("img", name=re.compile(caption))
    expect(found.get_by_text("S5")).to_be_visible()
    return found


def warm_pixels(picture):
    red, _, blue = np.array(Image.open(io.BytesIO(picture.screenshot())).convert("RGB"), int).T
    return np.count_nonzero(red > blue + 60)


def test_a_conductor_is_drawn_warm_in_3_d_by_a_script_that_only_its_tab_fetches(user, server):
    fetched = []
    user.page.on("request", lambda request: "vtk" in request.url and fetched.append(request.url))
    user.open(server, "run?id=1")
    shows(user, "250 to 400 m deep")
    assert fetched == []
    user.tab("In 3-D")
    picture = scene(user, "^4 cells below 22 Ωm")
    user.page.get_by_label("Section at x", exact=True).uncheck()
    wait_for(lambda: warm_pixels(picture) > 1000, "the conductor")
    first, last = (picture.get_by_text(name).bounding_box() for name in ("S1", "S3"))
    assert first["x"] < last["x"]  # Seen from the south, east is on the right.
    picture.hover()
    user.page.mouse.down()
    user.page.mouse.move(last["x"] + 150, last["y"], steps=2)
    user.page.mouse.up()
    wait_for(lambda: picture.get_by_text("S3").bounding_box() != last, "the turn")
    picture.press("Home")
    wait_for(lambda: picture.get_by_text("S3").bounding_box() == last, "the first view")

    user.type("Below", "1")
    picture = scene(user, "^0 cells below 1 Ωm")
    wait_for(lambda: warm_pixels(picture) == 0, "the surface to go")
    user.tab("Model")
    user.tab("In 3-D")
    scene(user, "^0 cells below 1 Ωm")
    assert len(fetched) == 1
    user.page.reload()
    scene(user, "^0 cells below 1 Ωm")
    expect(user.page.get_by_label("Section at x", exact=True)).not_to_be_checked()


def test_a_browser_without_webgl_is_told_so(user, server):
    user.page.add_init_script("""const own = HTMLCanvasElement.prototype.getContext
        HTMLCanvasElement.prototype.getContext = function (kind, ...more) {
            return kind == "2d" ? own.call(this, kind, ...more) : null }""")
    user.open(server, "run?id=1&tab=in-3-d")
    user.sees("needs WebGL 2")
    shows(user, "250 to 400 m deep")


def test_the_maps_have_the_conductance_and_the_depths_of_the_block(user, server):
    user.open(server, "run?id=1&tab=conductance-and-depth&map_top=200")
    user.type("To a depth", "500")
    user.page.wait_for_url(re.compile("map_base=500"))
    user.page.reload()
    shows(user, "Conductance, 200 to 500 m deep")
    siemens, top, base = (
        np.array(user.page.evaluate(_VALUES, title), dtype=float)
        for title in ("Conductance", "Top of", "Base of")
    )
    assert np.unique(siemens) == pytest.approx([300 / 100, 150 / 100 + 150 / 5])
    assert [*top[siemens > 4], *base[siemens > 4]] == [250] * 4 + [400] * 4
    assert np.isnan(top[siemens < 4]).all()
    user.type("To a depth", "100")
    user.sees("make no range")


def test_quick_clicks_each_give_a_corner_and_a_double_click_gives_one(user, server):
    user.open(server, "appraise?run=1&method=bounds")
    user.press("Polygon")
    user.sees("Click three or more corners")
    user.page.mouse.click(*user.pixel(MAP, -400, 0))
    user.sees("The polygon needs 3")
    user.page.wait_for_timeout(400)  # Longer than a double click.
    user.page.mouse.dblclick(*user.pixel(MAP, 50, 0))
    expect(user.field("Corners")).to_have_value("0, -400; 0, 50")
    user.page.wait_for_timeout(400)
    for place in [user.pixel(MAP, *corner) for corner in [(50, 450), (-400, 450)]]:
        user.page.mouse.click(*place)
    expect(user.field("Corners")).to_have_value(re.compile("^0, -400; 0, 50; [^;]+; [^;]+$"))


def test_a_polygon_is_clicked_on_the_map_and_a_body_on_a_section(user, server):
    user.open(server, "appraise?run=1&method=bounds")
    user.press("Polygon")
    user.sees("Click three or more corners")
    for count, corner in enumerate([(-400, 0), (50, 0), (-400, 450)], start=1):
        user.page.mouse.click(*user.pixel(MAP, *corner))
        expect(user.field("Corners")).to_have_value(re.compile(f"^([^;]+(;|$)){{{count}}}$"))
        user.sees("The polygon needs 3" if count < 3 else "3 cells have 5 Ωm")
    drag(user, SECTION, (-400, 120), (0, 400))
    user.sees("6 cells have")
    user.page.reload()
    user.sees("6 cells have")
    user.press("Body")
    user.sees("Click a conductor or a resistor on any slice")
    user.page.mouse.click(*user.pixel(SECTION, -300, 300))
    user.page.wait_for_url(re.compile("%22body%22"))
    user.sees("cells have")
    user.page.reload()
    expect(user.field("At y")).to_have_value("-300")
    user.type("At z", "9000")
    user.sees("lies outside the model")


def test_poorly_resolved_cells_fade_on_the_slices_and_leave_the_surface(user, server):
    diagonal = result_of("resolution").grids["resolution"]
    level = np.sort(diagonal[result_of("imported").model.resistivity_ohm_m < 6])[1:3].mean()
    user.open(server, "run?id=1&tab=in-3-d")
    scene(user, "^4 cells below")
    user.page.locator(".fade-measure select").select_option(label="Fade by resolution diagonal")
    user.sees("are faded")
    user.page.get_by_placeholder(re.compile(r"^0\.0")).fill(str(level))
    user.page.keyboard.press("Enter")
    scene(user, "^2 cells below 22 Ωm, without 2 poorly resolved")
    user.tab("Model")
    fade(user, "Fade by resolution diagonal", 4)
    fade(user, "Poorly resolved cells: not faded", 0)
