"""Two-dimensional earths against other solvers, published values and an integral."""

import numpy as np
import pytest
from scipy.integrate import quad_vec

from tellurix import read
from tellurix_engine.conventions import MU_0
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.io.models.model_file import read_model
from tellurix_engine.physics.setup import forward
from tests.engine.physics import commemi
from tests.engine.physics.surveys import respond, rough_earth, split
from tests.project import ROOT

STANDARD = ROOT / "benchmarks" / "standard"


@pytest.fixture(scope="module")
def curves():
    models = {"2d1": commemi.block(2), "2d4": commemi.basin()}
    return {name: commemi.curves(name, model) for name, model in models.items()}


@pytest.mark.parametrize(("name", "tolerance"), [("2d1", 0.009), ("2d4", 0.002)])
def test_commemi_against_computed_values(curves, name, tolerance):
    # The tolerance is the reference's own uncertainty. A share ε of ρ is ε / 2 radians of phase.
    (rho, phase), computed = curves[name], commemi.COMPUTED[name]
    np.testing.assert_allclose(rho, computed[:, [1, 3]], rtol=tolerance)
    np.testing.assert_allclose(phase, computed[:, [2, 4]], atol=np.degrees(tolerance / 2) + 0.01)


@pytest.mark.parametrize(("name", "tolerance"), [("2d1", 0.031 + 0.009), ("2d4", 0.014 + 0.002)])
def test_commemi_against_published_values(curves, outside, name, tolerance):
    # One participant's values, which lie up to 3.1% and 1.4% from the computed ones; to that is
    # added the uncertainty of those.
    path = outside / "references" / "isotropic_2d" / f"commemi_{name}.csv"
    published = np.loadtxt(path, delimiter=",", skiprows=1)
    np.testing.assert_array_equal(published[:, 1], commemi.COMPUTED[name][:, 0])
    np.testing.assert_allclose(curves[name][0], published[:, 2:], rtol=tolerance)


def test_error_falls_at_the_expected_order():
    coarse, middle, fine = (np.log(commemi.curves("2d1", commemi.block(n))[0]) for n in (1, 2, 4))
    te, tm = np.log2(
        np.linalg.norm(coarse - middle, axis=0) / np.linalg.norm(middle - fine, axis=0)
    )
    # The scheme is of second order. In TM the field is singular at the block's corners, as r^⅔,
    # which in the limit allows only 4 / 3.
    assert 1.6 < te < 2.3
    assert 4 / 3 < tm < 2.3


def test_standard_problem():
    data, model = read(STANDARD / "noise_free.csv"), read_model(STANDARD / "model.json")
    halved = Mesh(split(model.mesh.y_edges_m, 2), split(model.mesh.z_edges_m, 2))
    own, fine = (forward(m, data).value / data.value - 1 for m in (model, model.sampled_on(halved)))
    # The reference was computed on the halved mesh, so there only the two schemes differ.
    assert np.abs(fine).max() < 0.005
    # That solver's own RMS goes from 1.005 to 1.019 on the whole cells, which is an error of
    # 0.17 standard deviations in each part, or 0.6% of |Z|; both figures are rounded.
    assert np.sqrt(np.mean(np.abs(own) ** 2)) < 0.007


@pytest.mark.parametrize("period_s", [0.03, 1.0])
def test_tipper_of_a_weak_wire_against_the_born_integral(period_s):
    """A slight conductor carries the current I = Δσ A Ex, whose field in a half-space is known."""
    sigma, excess, depth, side = 0.01, 1e-4, 500.0, 40.0
    sites = np.array([-1500.0, -400, 250, 700])
    mesh = Mesh(
        commemi.graded([-3e4, -1500, -400, -20, 20, 250, 700, 3e4], [-20, 20], 20, 1.06),
        commemi.graded([0, 480, 520, 3e4], [0, 480, 520], 20, 1.1),
    )
    y, z = np.meshgrid(mesh.y_centres_m, mesh.z_centres_m)
    wire = (abs(y) < side / 2) & (abs(z - depth) < side / 2)
    (found,) = respond(Model(mesh, 1 / (sigma + excess * wire)), sites, [period_s], ["Ty"])[..., 0]

    k = np.sqrt(2j * np.pi / period_s * MU_0 * sigma)
    current = excess * side**2 * k / sigma * np.exp(-k * depth)

    def hz(wavenumber):
        u = np.sqrt(wavenumber**2 + k**2)
        return wavenumber / (wavenumber + u) * np.exp(-u * depth) * np.sin(wavenumber * sites)

    exact = current / np.pi * quad_vec(hz, 0, 40 / depth)[0]
    # The Born approximation leaves out terms of the order of the contrast, which is 1%.
    np.testing.assert_allclose(found, exact, rtol=0.01)


def test_real_tipper_points_away_from_a_conductor():
    # By Ampère's law, extra current along +x gives a downward field on its +y side.
    (tipper,) = respond(commemi.block(1), [-1000, 0, 1000], [0.1], ["Ty"])[..., 0]
    assert tipper[2].real > 0.1
    # The earth is symmetric but its mesh is not, which leaves the mesh's error of under 1%.
    np.testing.assert_allclose(tipper, [-tipper[2], 0, tipper[2]], atol=0.01 * abs(tipper[2]))


def test_a_mirrored_earth_with_air_gives_the_mirrored_response():
    model, sites, periods = rough_earth(air=True), np.array([-4e3, -600, 130, 2500]), [0.01, 3.0]
    mesh = Mesh(-model.mesh.y_edges_m[::-1], model.mesh.z_edges_m)
    mirrored = respond(Model(mesh, model.resistivity_ohm_m[:, ::-1]), -sites, periods)
    mirrored[2] *= -1
    np.testing.assert_allclose(mirrored, respond(model, sites, periods), rtol=1e-8)  # Rounding.


def test_a_buried_site_does_not_change_the_others():
    # With one, TM is solved for Hx and not for Hx − 1. It stands on nodes that are there anyway.
    mesh = Mesh(np.arange(-500.0, 501, 100), np.arange(0.0, 501, 50))
    model = Model(mesh, 10 ** np.random.default_rng(0).uniform(0, 3, mesh.shape))
    alone = respond(model, [-200, 100], [10.0], ["Zyx"])
    joined = respond(model, [-200, 100, 100], [10.0], ["Zyx"], z_m=[0, 0, 50])
    # The grids differ only far below, where they are graded from another depth.
    np.testing.assert_allclose(joined[:, :2], alone, rtol=1e-3)
