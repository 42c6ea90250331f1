"""Staircases of cells against analytic sloping ground, and the meshes that are designed for it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tellurix
from benchmarks.layered_reference import layered_impedance
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.meshing.relief import on_the_ground, sea_in
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import forward
from tellurix_engine.runs.request import prepare
from tests.engine.inversion.surveys import half_space, rows

SEA = 1 / 3
PLACES = np.arange(0, 501, 50.0)


@cache
def sea_floor(cells):
    """Solve for z = 100 cos(2π y / 1000) with this many columns to a wavelength, at 100 s.

    Beyond four and a half waves the floor is level.
    """
    dy, dz = 1000 / cells, 400 / cells
    core, side = np.arange(-2500 - dy / 2, 2500 + dy, dy), growing(dy, 4e5, 1.6)
    even = np.arange(-100 - 4 * dz, 100.1 + 4 * dz, dz)
    z = np.r_[even[0] - growing(dz, 6e4, 1.3)[::-1], even, even[-1] + growing(dz, 4e5, 1.3)]
    mesh = Mesh(np.r_[core[0] - side[::-1], core, core[-1] + side], z)
    y = mesh.y_centres_m
    floor = np.where(abs(y) < 2250, 100 * np.cos(2 * np.pi * y / 1000), 0)
    model = Model(mesh, np.where(mesh.z_centres_m[:, None] > floor, 100, SEA))
    like = on_the_ground(rows(PLACES, np.array([100.0]), ("Zxy", "Zyx", "Ty")), model, SEA)
    return forward(model, like)


@pytest.fixture(scope="module")
def analytic(outside):
    path = outside / "references" / "isotropic_2d" / "sinusoidal_seafloor.csv"
    return np.genfromtxt(path, delimiter=",", names=True)[: len(PLACES)]


@pytest.mark.long
def test_te_and_the_tipper_converge_on_a_sinusoidal_sea_floor(analytic):
    def errors(cells):
        found = sea_floor(cells)
        tipper = (
            found.value[found.has("Ty")] - analytic["tipper_real"] - 1j * analytic["tipper_imag"]
        )
        rho = curves(found)["xy"].rho_ohm_m / analytic["te_rho_ohm_m"] - 1
        return np.abs([rho, tipper]).max(axis=1)

    # A staircase is first order, so three times the cells should at least halve the error.
    assert np.all(errors(60) < errors(20) / 2)
    assert np.all(errors(60) < [0.025, 0.015])


@pytest.mark.long
def test_tm_converges_to_the_field_just_above_a_sinusoidal_sea_floor(analytic):
    def errors(cells):
        found = curves(sea_floor(cells))["yx"]
        np.testing.assert_allclose(found.phase_deg, analytic["tm_phase_sea_deg"], atol=0.5)
        return found.rho_ohm_m / analytic["tm_rho_sea_ohm_m"] - 1

    # The reading spans √n of the n steps, so three times the cells gain a factor of about √3.
    assert np.linalg.norm(errors(60)) < np.linalg.norm(errors(20)) / 1.5
    # The truth varies thirteen-fold, and a reading at a point is off by a factor of five.
    assert np.abs(errors(60)).max() < 0.12


def on_a_hill(height_m, spacing_m=500.0):
    """Return a half-space's data at sites along three waves of z = −height cos(2π y / 4 km)."""
    y = np.arange(-6e3, 6001, spacing_m)
    data = half_space(y, 100)
    elevation = 500 + height_m * np.cos(2 * np.pi * y / 4e3)
    sites = tuple(
        replace(s, elevation_m=float(e)) for s, e in zip(data.sites, elevation, strict=True)
    )
    return replace(data, sites=sites)


def over_hills(height_m, **settings):
    """Return the curves at 100 s over one wave of a trochoid, and TM's exact resistivity.

    At a long period Hx is the stream function of a steady current. The conformal map
    y + i z = ζ − i a exp(ikζ) levels the ground, so there Ey = E₀ Re 1 / (1 + a k exp(ikζ)).
    """
    data, wave = half_space(np.arange(-6e3, 6001, 500), 100), 2 * np.pi / 4e3
    level = np.arange(-12e3, 12_001, 10)
    ground = level - 1j * height_m * np.exp(1j * wave * level)
    settings["topography"] = np.column_stack([ground.real, 500 - ground.imag])
    setup = prepare("occam", data.select(data.period_s == 100), settings).setup
    found = setup.observed.with_reals(setup.inputs.problem.predict(setup.inputs.parameters))
    field = np.interp(data.site_y_m, ground.real, (1 / (1 + 1j * wave * (ground - level))).real)
    middle = abs(data.site_y_m) <= 2e3
    return {mode: curve.part(middle) for mode, curve in curves(found).items()}, (
        100 * field[middle] ** 2
    )


def test_a_gentle_hill_is_right_on_the_default_mesh():
    found, exact = over_hills(30)
    # TE's own effect is of the order of twice the height over the skin depth, 0.12%.
    np.testing.assert_allclose(found["xy"].rho_ohm_m, 100, rtol=2e-3)
    np.testing.assert_allclose([found[mode].phase_deg for mode in ("xy", "yx")], 45, atol=0.1)
    # The hills' own effect is ±10%, and a reading at a point is off by up to 19%.
    np.testing.assert_allclose(found["yx"].rho_ohm_m, exact, rtol=0.015)


@pytest.mark.long
def test_tm_converges_on_a_steep_hill():
    def error(cells):
        mesh = {"cells_between_sites": cells, "relief_layers": 5 * cells, "layer_growth": 1.3}
        found, exact = over_hills(300, first_layer_m=60 / cells, **mesh)
        return np.abs(found["yx"].rho_ohm_m / exact - 1).max()

    # Four times the cells should gain at least √4. The truth varies eightfold.
    assert error(16) < min(error(4) / 2, 0.07)


def test_gentle_relief_stays_flat_with_a_note_and_steep_relief_is_followed():
    gentle, steep = (prepare("occam", on_a_hill(height), {}).setup for height in (30, 200))
    assert "the mesh is flat" in " ".join(gentle.notes)
    assert {site.z_m for site in gentle.observed.sites} == {0}
    assert "follows 400 m of relief" in " ".join(steep.notes)
    depths = np.array([(site.z_m, -site.elevation_m) for site in steep.observed.sites])
    np.testing.assert_allclose(*depths.T, atol=400 / 10 / 2 + 1e-9)  # To half a layer.


def test_a_model_with_relief_has_the_same_misfit_when_it_is_given_back():
    data = on_a_hill(200, 1500)
    data = data.select(data.period_s > 3)
    result = tellurix.invert(data, max_iterations=1, progress=False)
    assert np.isnan(result.model.resistivity_ohm_m).any()
    again = tellurix.invert(data, start=result, max_iterations=0, progress=False)
    assert again.rms == pytest.approx(result.rms)


def test_the_sea_stays_fixed_in_an_inversion_and_an_appraisal():
    data = rows([0, 3000, 6000], np.geomspace(10, 1000, 4))
    z = layered_impedance([], [20.0], data.period_s)  # On a level floor, only what is below counts.
    sites = tuple(replace(site, elevation_m=-1000.0) for site in data.sites)
    data = replace(data, sites=sites, value=np.where(data.has("Zxy"), z, -z), error=0.02 * abs(z))
    result = tellurix.invert(data, start_resistivity=100, progress=False)
    water = sea_in(result.model, 0.3)
    assert result.model.mesh.z_edges_m[water[:, 0].sum()] == pytest.approx(1000, rel=0.5)
    assert np.all(water == water[:, :1])
    assert result.rms <= 1
    resolved = tellurix.appraise("resolution", data, result, progress=False).grids["resolution"]
    assert np.array_equal(np.isnan(resolved), water)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"relief": "follow"}, "No site has an elevation"),
        ({"topography": [[50e3, 0], [60e3, 10]]}, "misses the sites"),
        ({"z_lines_m": [1e9]}, "outside the mesh"),
        ({"refine": [[1e9, 2e9, 0, 1]]}, "lies off the mesh"),
        ({"paint": [[[0, 1, 0, 1e-3], 5]]}, "holds no cell"),
        ({"tears": [[[1e8, 0], [1e8, 5]]]}, "passes between no two cells"),
    ],
)
def test_what_cannot_be_drawn_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        prepare("occam", half_space([0, 2000], 100), settings)


def test_lines_refinements_and_paint_reach_the_start_and_the_reference():
    data, box = half_space([0, 2000, 4000], 100), [1234, 3000, 500, 2345]

    def start(**settings):
        inputs = prepare("occam", data, settings).setup.inputs
        return inputs.problem.model(inputs.parameters), inputs.reference

    plain = start()[0].mesh
    model, reference = start(
        y_lines_m=box[:2], z_lines_m=box[2:], paint=[[box, 5]], paint_reference=[[box, 7]]
    )
    areas = np.outer(np.diff(model.mesh.z_edges_m), np.diff(model.mesh.y_edges_m))
    is_painted = np.isclose(model.resistivity_ohm_m, 5)
    assert areas[is_painted].sum() == pytest.approx((3000 - 1234) * (2345 - 500))
    np.testing.assert_allclose(np.exp(reference), np.where(is_painted, 7, 100).ravel())
    finer = start(refine=[box])[0].mesh
    crossing = np.sum((plain.y_edges_m[1:] > 1234) & (plain.y_edges_m[:-1] < 3000))
    assert finer.shape[1] == plain.shape[1] + crossing
