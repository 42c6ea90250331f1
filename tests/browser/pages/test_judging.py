"""Judging and correcting a survey on the Data page."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.geography.projection import map_places
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.io.tables.long import write_table
from tests.engine.data.synthetic import (
    PERIODS_S,
    distortion,
    line,
    recording,
    site_at,
    te_and_tm,
    values,
)
from tests.servers import Server

pytestmark = pytest.mark.long

RHO, NORTH = "Apparent resistivity (Ωm)", "North (km)"
_NAMES = "[...Bokeh.index.all_views()].flatMap((view) => view.named ?? [])"
_DEGREES = """(end) => [...Bokeh.documents[0].all_models]
    .flatMap(({labels}) => labels instanceof Map ? [...labels.values()] : [])
    .filter((label) => label.endsWith(end))"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("judging"), "--workers", "0") as running:
        yield running
        assert "Traceback" not in running.log


def open_survey(user, server, *tables):
    files = [(f"{n}.csv", write_table(table).encode()) for n, table in enumerate(tables)]
    user.open(server, f"data?survey={server.upload(files)[1]['id']}")


def drag(user, axis, *points):
    first, *rest = [user.pixel(axis, *point) for point in points]
    user.page.mouse.move(*first)
    user.page.mouse.down()
    for point in rest:
        user.page.mouse.move(*point, steps=5)
    user.page.mouse.up()


def frozen(user, server):
    user.press("Continue to the inversion")
    with Catalogue(server.database) as catalogue:
        number = user.number_in_address("dataset")
        return catalogue.datasets.get(number), catalogue.datasets.data(number)


def test_a_corridor_keys_zoom_masks_with_undo_and_the_other_strike(user, server):
    table = DataTable.join([line([None] * 6), recording(site_at("far", 5000, 60))])
    open_survey(user, server, table)
    user.sees("7 sites")
    user.pixel(NORTH, 0, 0)
    assert "far" in user.page.evaluate(_NAMES)
    assert len(user.page.evaluate(_DEGREES, "°S")) >= 2
    north, east = map_places(table.sites).T / 1e3
    start, end = (np.array([east[n], north[n]]) for n in (0, 4))
    drag(user, NORTH, start - (end - start) / 8 - [0, 0.5], end + (end - start) / 8 - [0, 0.5])
    user.sees("The corridor holds 5 of 7 sites")
    site, keys = user.page.get_by_role("combobox", name="Site", exact=True), user.page.keyboard
    user.tab("All sites")
    user.press("Open S2")
    expect(site).to_have_value("S2")
    keys.press("ArrowLeft")
    expect(site).to_have_value("S1")
    user.field("Dataset name").press("ArrowLeft")  # In a field, the key only moves the caret.
    user.tab("Map and curves")
    keys.press("ArrowLeft")
    expect(site).to_have_value("S0")

    te = curves(rotate(table.select(table.site == 0), 30)[0])["xy"]
    drag(user, RHO, (0.7, 4), (0.7, 40), (4, 40), (4, 4), (0.75, 4))  # Round three TE points.
    user.sees("3 points masked")
    point, beside = (te.period_s[9], te.rho_ohm_m[9]), user.pixel(RHO, 100, 10)
    user.page.mouse.move(*user.pixel(RHO, *point))
    user.page.mouse.wheel(0, -200)
    zoomed = user.pixel(RHO, 100, 10)
    assert zoomed[0] > beside[0]
    user.page.mouse.click(*user.pixel(RHO, *point))
    user.sees("2 points masked")
    assert user.pixel(RHO, 100, 10)[0] == pytest.approx(zoomed[0], abs=1)  # The zoom holds.
    user.press("Masks")
    user.type("From (s)", "900")
    user.press("At every site")
    user.sees("32 points masked")
    user.page.get_by_role("button", name=re.compile("^Remove All data from 900")).click()
    user.sees(re.compile(r"^2 points masked"))
    user.press("Undo")
    user.sees("32 points masked")
    user.press("Undo")
    user.sees(re.compile(r"^2 points masked"))

    user.tab("Strike")
    user.sees("The arrows favour 30°")
    user.press("Use 120°")
    user.sees("Now it is 120.0°")
    user.page.wait_for_url("**/*strike_deg*")
    user.page.reload()
    user.sees("Now it is 120.0°")
    dataset, data = frozen(user, server)
    assert (dataset.site_count, dataset.strike_deg) == (5, 120)
    # The masks stayed on the same measurements, which are now called TM.
    np.testing.assert_allclose(values(data, "S0", "Zyx"), -np.delete(te_and_tm()[0], [8, 10]))


def test_a_latitude_without_its_sign_is_named_and_can_be_mended(user, server):
    place = site_at("D", 6000)
    others = (recording(site_at(name, 2000 * k)) for k, name in enumerate("ABC"))
    open_survey(user, server, *others, recording(replace(place, latitude=-place.latitude)))
    user.sees("among them if its latitude")
    user.press("Repair")
    user.type("Positions", f"D, {place.latitude}, {place.longitude}")
    user.sees("6 km, 4 sites")


def test_repairs_corrections_and_floors_reach_the_dataset(user, server):
    open_survey(
        user,
        server,
        recording(site_at("A", 0), periods_s=PERIODS_S[:14]),
        recording(site_at("A long", 20), periods_s=PERIODS_S[10:]),
        recording(site_at("B", 2000), 2 * distortion(15, -25)),
        recording(Site("C")),
    )
    user.sees("no latitude and longitude for C")
    place = site_at("C", 4000)
    user.page.locator("textarea").fill(f"C, {place.latitude}, {place.longitude}")
    user.press("Use these positions")
    user.sees("4 km, 4 sites")
    user.press("Merge 1 pair recorded at one spot")
    user.sees("4 km, 3 sites")

    user.tab("Distortion")
    user.sees("common strike is 30.0°")
    user.field("Remove twist and shear").select_option(label="yes")
    user.page.wait_for_url("**/*decompose*")
    user.tab("D⁺ check")
    user.sees("agree within their errors in all 6 curves")
    user.press("Correct")
    user.sees("Static shift by hand at A")
    user.page.get_by_role("combobox", name="Site", exact=True).select_option("B")
    user.sees("Static shift by hand at B")
    user.type("TE resistivity", "0.25")
    user.page.wait_for_url("**/*static_shift*")
    user.tab("Ellipses")
    user.sees("Parkinson convention")
    user.field("Convention").select_option("Wiese")
    user.sees("point away from conductors")
    user.press("Floors")
    user.type("ρ, TE", "0.3")
    user.page.wait_for_url("**/*component_floors*")

    dataset, data = frozen(user, server)
    assert dataset.floors["component_floors"] == {"rho_xy": 0.3}
    for site in "ABC":
        np.testing.assert_allclose(values(data, site, "Zxy"), te_and_tm()[0])


def test_more_masks_than_an_address_holds_survive_a_reload(user, server):
    open_survey(user, server, line([None] * 2, periods_s=np.geomspace(0.01, 1000, 120)))
    drag(user, "Phase (°)", (0.008, 2), (0.008, 88), (1200, 88), (1200, 2), (0.009, 2))
    user.page.wait_for_url("**/*draft=*")
    user.page.reload()
    user.sees("240 points masked")


def test_a_lone_site_goes_to_the_sounding_page_with_its_choices(user, server):
    open_survey(user, server, recording(Site("Only one")))
    link = user.page.get_by_role("link", name="Invert this site in 1-D")
    expect(link).to_have_attribute("href", re.compile(r"sounding\?survey=\d+&site=Only\+one"))
    expect(user.page.get_by_text(re.compile("Line azimuth|Pseudosections|Next"))).to_have_count(0)
    user.type("Longest period", "50")
    expect(link).to_have_attribute("href", re.compile("max_period_s"))
    user.press("Continue to the layers")
    user.page.wait_for_url("**/sounding?dataset=*")
