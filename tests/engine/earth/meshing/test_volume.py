"""The design of a 3-D mesh, and the choice between a line and an array."""

from dataclasses import replace

import numpy as np
import pytest

import tellurix
from tellurix_engine.conventions import apparent_resistivity, skin_depth_m
from tellurix_engine.data.geography.arrays import is_array, mesh_azimuth_deg
from tellurix_engine.data.geography.projection import locate, map_places
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.earth.meshing import volume
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.meshing.surface import Surface
from tellurix_engine.earth.meshing.volume import design_volume, starting_volume
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import prepare
from tests.engine.volumes import HALF_SPACE, array

GRID = 1000.0 * np.indices((5, 4)).reshape(2, -1).T
ALONG = np.linspace(0, 1, 30)


def survey(places=GRID, elevation=lambda x, y: None):
    data = forward(HALF_SPACE, array(places, [0.01, 1, 100]))
    sites = tuple(replace(s, elevation_m=elevation(s.x_m, s.y_m)) for s in data.sites)
    return replace(data, sites=sites, error=0.05 * np.abs(data.value).clip(1e-3))


def turned(places, by_deg):
    points = (places @ [1, 1j]) * np.exp(1j * np.radians(by_deg))
    return np.column_stack([points.real, points.imag])


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        (GRID, True),
        (np.indices((3, 3)).reshape(2, -1).T, True),
        (np.random.default_rng(0).random((60, 2)) * [1, 0.4], True),
        (np.r_[np.c_[ALONG, 0 * ALONG], np.c_[ALONG, 0 * ALONG + 0.3]], True),
        (np.c_[ALONG, 0.03 * np.random.default_rng(0).standard_normal(30)], False),
        (np.c_[ALONG, 0.25 * np.sin(5 * ALONG)], False),
        (np.r_[np.c_[ALONG, 0 * ALONG], np.c_[0 * ALONG, ALONG]], False),
        (np.r_[np.c_[ALONG, 0 * ALONG], [[0.5, 0.3], [0.6, -0.3]]], False),
        (GRID[:5], False),
    ],
    ids=["grid", "3x3", "strip", "two lines", "line", "bends", "corner", "two aside", "few"],
)
def test_sites_that_cover_an_area_are_an_array_and_a_bent_line_is_not(places, expected):
    assert is_array(turned(1e4 * places, 25)) is expected


@pytest.mark.parametrize("name", ["paralana", "east_tennant", "kap03", "capricorn", "gabbs_valley"])
def test_of_the_real_surveys_only_the_array_is_one(outside, name):
    (folder,) = (outside / "data").glob(f"*/{name}")
    assert is_array(map_places(tellurix.read(folder).sites)) is (folder.parent.name == "arrays")


def test_an_array_is_inverted_in_3d_unless_something_says_otherwise():
    def solver(**settings):
        return prepare("occam", survey(), settings).setup.solver

    assert solver() == "finite_volume"
    assert solver(volume_cells=[4, 4, 2]) == "integral_equation"
    assert solver(volume=False) == solver(solve_shifts=True) == "section"
    assert solver(sites=["S0", "S1", "S2", "S3"]) == "section"


def test_the_axes_are_turned_only_if_that_saves_cells():
    strip = GRID * [3, 1]
    assert [mesh_azimuth_deg(turned(strip, by)) for by in (0, 2, 30, 120)] == [0, 0, 30, 30]
    data = survey(turned(strip, 30))
    spots = [locate(Frame(40, 10, 0), site.x_m, site.y_m) for site in data.sites]
    sites = (
        Site(s.name, latitude=a, longitude=b) for s, (a, b) in zip(data.sites, spots, strict=True)
    )
    data = replace(data, sites=tuple(sites))
    assert tellurix.profile(data).strike_deg == 30
    assert tellurix.profile(data, strike_deg=0).strike_deg == 0


def test_the_mesh_resolves_the_sites_and_reaches_past_the_longest_period():
    x, y, z = design_volume(survey(), MeshSettings(cells_between_sites=4)).edges_m
    for edges, length in ((x, 4000), (y, 3000)):
        assert np.diff(edges[(edges > -500) & (edges < length + 500)]) == pytest.approx(250)
        assert min(-edges[0], edges[-1] - length) > 2 * skin_depth_m(100, 100)
    assert z[1] <= skin_depth_m(100, 0.01) / 4 + 1e-6
    assert z[-1] > 2 * skin_depth_m(100, 100)


def test_close_pairs_of_sites_do_not_make_the_mesh_huge():
    places = np.r_[20 * GRID, 20 * GRID + 30]
    assert np.prod(design_volume(survey(places), MeshSettings()).shape) < 400_000


def test_the_ground_passes_through_the_sites_and_the_sea_is_fixed():
    data = survey(elevation=lambda x, y: 0.2 * x - 300)
    model, placed, notes = starting_volume(data, MeshSettings(), ReliefSettings(), 0.3)
    z, layer_m = np.array([site.z_m for site in placed.sites]), np.diff(model.mesh.z_edges_m)[0]
    assert z == pytest.approx(300 - 0.2 * GRID[:, 0], abs=layer_m / 2 + 1e-6)
    depths = model.mesh.centres_m[..., 2]
    assert (model.resistivity_ohm_m[model.is_earth & ~model.is_free] == 0.3).all()
    assert (depths[model.is_earth & ~model.is_free] > 0).all()
    assert (depths[~model.is_earth] < 0).all()
    assert "water" in notes[-1]


def test_gentle_ground_is_left_flat():
    data = survey(elevation=lambda x, y: 900 + 0.01 * x)
    model, placed, _ = starting_volume(data, MeshSettings(), ReliefSettings(), 0.3)
    assert model.is_earth.all()
    assert not any(site.z_m for site in placed.sites)


def test_a_deep_sea_beside_the_sites_leaves_their_layers_thin(monkeypatch):
    def coast(x_m, y_m):
        return np.where(y_m < -2000, 3000.0, -100 - 0.02 * x_m.clip(0, 4000))

    monkeypatch.setattr(volume, "surface_of", lambda *_: (Surface(coast, True), ()))
    model, placed, _ = starting_volume(survey(), MeshSettings(), ReliefSettings(), 0.3)
    z = model.mesh.z_edges_m
    assert np.diff(z[z <= -100]).max() <= 10
    assert [site.z_m for site in placed.sites] == pytest.approx(-100 - 0.02 * GRID[:, 0], abs=5)
    floor_m = z[model.is_free[:, 0, 0].argmax()]
    assert (z[model.is_earth[:, 0, 0].argmax()], floor_m) == (0, pytest.approx(3000, rel=0.18))


@pytest.mark.parametrize("heights", [[-100] * 4, [200, -60, -90, -2800], [0.5, 30, -70, -75]])
def test_every_site_keeps_its_side_of_the_coast_and_its_water(heights):
    data = survey(10 * GRID, lambda x, y: heights[round(y / 1e4)])
    data = data.select(data.period_s == 100)
    model, placed, _ = starting_volume(data, MeshSettings(), ReliefSettings(), 0.3)
    # Twenty layers in proportion, from 60 to 2,800 m, are 21% apart.
    assert [-site.z_m for site in placed.sites] == pytest.approx(heights * 5, rel=0.11)
    assert 0 in model.mesh.z_edges_m
    assert (model.resistivity_ohm_m == 0.3).any()


def test_one_elevation_with_the_wrong_sign_makes_no_sea():
    data = survey(elevation=lambda x, y: -1010 if x == y == 2000 else 1000 + x / 200)
    with pytest.raises(InputError, match="S10 has an elevation of -1010"):
        prepare("occam", data, {})


def test_sites_beyond_the_mesh_of_a_start_are_refused():
    start = starting_volume(survey(), MeshSettings(), ReliefSettings(), 0.3)[0]
    with pytest.raises(InputError, match="outside the 3-D model at S0"):
        prepare("occam", survey(GRID + 1e6), {}, start)


def test_layers_as_a_reference_follow_the_ground():
    data, layers = survey(elevation=lambda x, y: 100 + 0.2 * x), Model.layered([300], [10, 1000])
    inputs = prepare("occam", data, {}, reference=layers).setup.inputs
    reference = inputs.problem.model(inputs.reference)
    cover = reference.resistivity_ohm_m[reference.below_ground_m < 299]
    assert cover[np.isfinite(cover)] == pytest.approx(10)
    assert reference.resistivity_ohm_m[reference.below_ground_m > 301] == pytest.approx(1000)


def test_a_site_that_a_continued_run_lacked_stands_on_its_sea_floor():
    data = survey(elevation=lambda x, y: -900 - 0.1 * x)
    quick = {"max_iterations": 0, "check_mesh": False, "cells_between_sites": 2, "progress": False}
    first = tellurix.invert(data, exclude_sites=["S9"], **quick)
    again = tellurix.invert(data, start=first, exclude_sites=[], **quick)
    assert {s.name: s.z_m for s in again.observed.sites}["S9"] == pytest.approx(1100, abs=60)


def test_sparse_sites_with_periods_of_their_own_are_interpolated_and_none_is_lost():
    sites = [
        array([place], np.geomspace(0.1, 10, 4) * (1 + 0.03 * n)) for n, place in enumerate(GRID)
    ]
    named = [
        replace(one, sites=(replace(one.sites[0], name=f"S{n}"),)) for n, one in enumerate(sites)
    ]
    data = forward(HALF_SPACE, DataTable.join(named))
    observed = prepare("occam", replace(data, error=0.05 * np.abs(data.value)), {}).setup.observed
    xy = observed.select(observed.has("Zxy"))
    assert np.bincount(xy.site, minlength=len(GRID)).min() >= 3
    assert len(set(xy.period_s)) <= 6
    assert apparent_resistivity(xy.value, xy.period_s) == pytest.approx(100)
