"""A model from elsewhere comes to lie under the same sites as in its own program."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod

from tellurix_engine.data.processing.fitted import SEA_OHM_M
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.data.table import IMPEDANCES, DataTable, Site
from tellurix_engine.earth.meshing.relief import on_the_ground
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.framing import with_its_strike
from tellurix_engine.io.models.placing import place_model
from tellurix_engine.io.models.reading import find_in_paths, find_in_uploads
from tests.engine.io.format_samples import CASES
from tests.engine.io.models import model_texts as texts


def data_at(sites):
    size = 4 * len(sites)
    value = np.tile([0.01, 1 + 1j, -1 - 1j, 0.01], len(sites))
    component, one = np.array(IMPEDANCES * len(sites)), np.ones(size)
    return DataTable(tuple(sites), np.arange(size) // 4, one, component, value, one, 0 * one)


def on_globe(name, azimuth_deg, distance_m, **more):
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(139.0, -30.0, azimuth_deg, distance_m)
    return Site(name, latitude=latitude, longitude=longitude, **more)


def under_sites(model, data):
    """Return the top ground's resistivity just beside each site, by name."""
    column = np.searchsorted(model.mesh.y_edges_m[1:-1], data.site_y_m)
    values = model.resistivity_ohm_m[model.is_earth.argmax(axis=0)[column], column]
    return dict(zip((site.name for site in data.sites), values.round(4), strict=True))


def find(files):
    return find_in_uploads(texts.encoded(files))


@pytest.mark.parametrize("azimuth_deg", [110, 290])
def test_a_section_follows_its_sites_by_name_whichever_way_the_line_runs(azimuth_deg):
    found = find(texts.occam() | {"Data.dat": texts.occam_data()})
    table = data_at([on_globe(n, azimuth_deg, y) for n, y in (("b", 1500), ("c", 3400))])
    line = build_profile(table, with_its_strike(ProfileSettings(), found, table))
    model, notes = place_model(found, line.data)
    assert line.strike_deg == 20
    assert under_sites(model, line.data) == {"b": 10, "c": 31.6228}
    assert model.frame == line.data.frame
    assert ("reversed" in " ".join(notes)) == (azimuth_deg == 290)


def test_another_strike_and_other_positions_are_remarked():
    found = find(texts.occam() | {"Data.dat": texts.occam_data()})
    table = data_at([on_globe(name, 110, y) for name, y in texts.SITES.items()])
    notes = " ".join(
        place_model(found, build_profile(table, ProfileSettings(strike_deg=60)).data)[1]
    )
    assert "made for a strike of 20.0°" in notes
    assert "from where the model has them" in notes


def test_a_bare_modem_section_keeps_sites_that_lie_on_it_and_centres_others():
    found = find({"m": texts.modem_2d()})
    inside = data_at([Site("A", 0, 12500), Site("B", 0, 14500)])
    assert place_model(found, inside, inside.sites)[0].mesh.y_edges_m[0] == 0
    from_zero = data_at([Site("A", 0, 0), Site("B", 0, 2000)])
    model, notes = place_model(found, from_zero, from_zero.sites, shift_m=7)
    assert model.mesh.y_edges_m[[0, -1]].tolist() == [-12993, 15007]
    assert "put at its middle" in notes[0]


def test_elevations_are_brought_down_to_sites_that_have_no_depth():
    found = find({"m": "x,elevation,rho\n0,450,\n10,450,5\n0,350,5\n10,350,5\n"})
    model, _ = place_model(found, data_at([Site("A", 0, 0), Site("B", 0, 10)]))
    assert model.mesh.z_edges_m.tolist() == [0, 100, 200]


def volume(top=None):
    """Cells of 1 km from −5 to 5 km, whose resistivity tells their place: 100 i + j + 1."""
    values = np.repeat(100 * np.arange(10)[:, None, None] + np.arange(1, 11)[:, None], 3, axis=2)
    values = values.astype(float)
    values[..., 0] = values[..., 0] if top is None else np.where(top, 1e12, values[..., 0])
    return find(
        {"m": texts.modem_3d(values, [1e3] * 10, [1e3] * 10, [10, 90, 900], "-5e3 -5e3 0\n")}
    ).sliced()


@pytest.mark.parametrize(("azimuth_deg", "strike_deg"), [(90, 0), (0, -90), (130, 40), (130, 15)])
def test_a_slice_holds_the_cells_under_an_oblique_line(azimuth_deg, strike_deg):
    sites, expected = [], {}
    for distance_m in (-2900, 0, 1700, 3000):
        north, east = 500 + distance_m * np.array(
            [f(np.radians(azimuth_deg)) for f in (np.cos, np.sin)]
        )
        sites.append(on_globe(str(distance_m), azimuth_deg, distance_m, x_m=north, y_m=east))
        expected[str(distance_m)] = 100 * (north // 1e3 + 5) + east // 1e3 + 6
    line = build_profile(data_at(sites), ProfileSettings(strike_deg=strike_deg)).data
    assert under_sites(place_model(volume(), line, sites)[0], line) == expected
    # Renamed sites are tied by the latitudes in the model's own data file.
    own = tuple(replace(site, name=f"x{site.name}") for site in sites)
    assert under_sites(place_model(replace(volume(), sites=own), line)[0], line) == expected


def test_a_site_in_a_valley_beside_the_slice_is_not_buried():
    valley = np.zeros((10, 10), dtype=bool)
    valley[7, 5] = True
    data = data_at([Site("A", 1100, -3500), Site("B", 2300, 500, 10), Site("C", 1100, 4500)])
    model, _ = place_model(volume(valley), data, data.sites)
    assert np.argwhere(~model.is_earth).tolist() == [[0, 5]]


def test_sites_outside_a_volume_are_refused():
    data = data_at([Site("A", 0, 1000), Site("B", 0, 9000)])
    with pytest.raises(InputError, match="outside the 3-D model"):
        place_model(volume(), data, data.sites)


def test_an_array_is_not_put_on_one_slice():
    data = data_at([Site(f"S{x}{y}", 2e3 * x, 3e3 * y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    with pytest.raises(InputError, match=r"6 of 9 sites.* 1 km .*line_ends"):
        place_model(volume(), data, data.sites)


def test_sites_under_the_ground_are_refused_and_on_it_are_not():
    found = find_in_paths([CASES / "buried_sites"]).sliced()
    with pytest.raises(InputError, match=r"2,400 m under the model's ground.*may be an elevation"):
        place_model(found, found.data, found.sites)
    mended = replace(found.data, sites=tuple(replace(s, z_m=-s.z_m) for s in found.sites))
    model, _ = place_model(found, mended, found.sites)
    assert under_sites(model, mended)["H1"] == pytest.approx(70, rel=1e-4)  # ln ρ has six digits.


@pytest.mark.parametrize("water_ohm_m", [0.25, 40.0])
def test_sites_on_the_bed_of_a_sea_or_a_lake_are_not_buried(water_ohm_m):
    resistivity = np.where(np.arange(5)[:, None] < 3, water_ohm_m, texts.RESISTIVITY)
    found = find({"m": texts.modem_2d(resistivity=resistivity)})
    data = data_at([Site("A", 0, 12500, 700), Site("B", 0, 14500, 700)])
    assert place_model(found, data, data.sites)[0].mesh.z_edges_m[3] == 700


def test_occams_sites_stand_on_its_sea_floor():
    files = texts.occam(codes=["Z" * 8] * 4 + ["?" * 8] * 16) | {"Data.dat": texts.occam_data()}
    found = find(files)
    model, _ = place_model(found, found.data)
    assert {site.z_m for site in on_the_ground(found.data, model, SEA_OHM_M).sites} == {100}


def test_a_model_in_a_format_that_is_not_read_is_named():
    with pytest.raises(InputError, match=r"MARE2DEM.*does not read"):
        find_in_paths([CASES / "mare_model.resistivity"])
