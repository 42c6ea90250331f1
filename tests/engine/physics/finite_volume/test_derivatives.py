"""The finite-volume solver's products, its distortion matrices, and the control of its solves."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from tellurix_engine.data.table import IMPEDANCES, TIPPERS
from tellurix_engine.earth.domains import ROCK, SEA, Domains
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import Cancelled
from tellurix_engine.linalg.jacobians import row_blocks
from tellurix_engine.physics.finite_volume.distortion import Distortion
from tellurix_engine.physics.finite_volume.problem import GridProblem
from tellurix_engine.physics.setup import forward
from tests.engine.volumes import array, padded

PLACES = [(130, -40), (-260, 310), (20, 380), (-300, -350)]
PERIODS = [0.01, 0.1, 1, 10, 100]


def coast():
    """Return rough rock with a hill and a sea, on a mesh so small that its boundary matters."""
    z = np.array([-60, -30, 0, 40, 90, 160, 260, 400, 600, 900])
    mesh = Mesh(padded(-400, 400, 200, 900), z, padded(-450, 450, 150, 700))
    values = 30 * np.exp(np.random.default_rng(0).standard_normal(mesh.shape))
    x, y, z = np.moveaxis(mesh.centres_m, -1, 0)
    is_sea = (y < -200) & (z > 0) & (z < 90)
    values = np.where((z < 0) & (np.hypot(x, y - 300) > 300), np.nan, np.where(is_sea, 0.3, values))
    return Model(mesh, values, domains=Domains(np.where(is_sea, SEA, ROCK)))


def survey(components=IMPEDANCES + TIPPERS):
    """Return the coast's own response. The last site is on the sea floor."""
    rows = array(PLACES, PERIODS, components)
    sites = (*(replace(s, z_m=-60.0) for s in rows.sites[:-1]), replace(rows.sites[-1], z_m=90.0))
    rows = forward(coast(), replace(rows, sites=sites))
    size = np.where(rows.has(*TIPPERS), 1.0, np.abs(rows.value).clip(0.02 / np.sqrt(rows.period_s)))
    return replace(rows, error=0.03 * size)


def distorted(data, matrices):
    values = data.value.reshape(len(PLACES), -1, 3, 2).copy()
    values[:, :, :2] = matrices[:, None] @ values[:, :, :2]
    return replace(data, value=values.ravel())


def gaps_of_products(problem):
    """Return the relative errors of J v against central differences, and of the adjoint."""
    problem.control.tolerance, rng = 2e-5, np.random.default_rng(1)
    at, errors = problem.parameters(coast()), problem.observations.errors
    step = 0.5 + rng.standard_normal(len(at))
    jacobian = problem.linearize(at).jacobian
    differences = (problem.predict(at + 0.01 * step) - problem.predict(at - 0.01 * step)) / 0.02
    product = jacobian.matvec(step) / errors  # Other models have been solved since.
    weights = product + product.std() * rng.standard_normal(len(errors))
    return (
        np.linalg.norm(product - differences / errors) / np.linalg.norm(product),
        abs(jacobian.rmatvec(weights / errors) @ step / (weights @ product) - 1),
    )


@pytest.mark.parametrize(
    "data",
    [
        survey,
        lambda: replace(survey(), in_logarithms=True, axes_deg=-25.0),
        lambda: survey(("rho_xy", "phase_yx", "Zdet")),
    ],
)
def test_the_products_agree_with_differences_and_with_each_other(data):
    # Derivatives are solved for to ten times the tolerance, and differences magnify it fiftyfold.
    assert max(gaps_of_products(GridProblem(data(), coast()))) < 2e-3


@pytest.mark.parametrize("in_logarithms", [False, True])
def test_distortion_matrices_are_recovered_and_their_change_is_in_the_products(in_logarithms):
    matrices = np.eye(2) + 0.25 * np.random.default_rng(2).standard_normal((len(PLACES), 2, 2))
    matrices /= np.exp(np.log(np.linalg.norm(matrices, axis=(1, 2)) / 2**0.5).mean())
    data = replace(distorted(survey(), matrices), in_logarithms=in_logarithms)
    problem = GridProblem(data, coast(), Distortion(data, 3.0, is_robust=False))
    at = problem.parameters(coast())
    assert problem.distortions(at) == pytest.approx(matrices, abs=2e-3)
    assert problem.observations.rms(problem.predict(at)) < 0.02
    assert max(gaps_of_products(problem)) < 3e-3


@pytest.mark.parametrize(
    ("components", "has_distortion"),
    [(IMPEDANCES + TIPPERS, False), (IMPEDANCES + TIPPERS, True), (("rho_xy", "phase_yx"), False)],
)
def test_the_rows_by_reciprocity_agree_with_differences(components, has_distortion, monkeypatch):
    monkeypatch.setattr("tellurix_engine.physics.finite_volume.problem.BLOCK_BYTES", 1)
    data = survey(components)
    data = data.select((data.site != 1) | (data.period_s > 0.5) & ~data.has(*TIPPERS))
    problem = GridProblem(data, coast(), Distortion(data, 0.3, False) if has_distortion else None)
    problem.control.tolerance, errors = 4e-6, problem.observations.errors
    at = problem.parameters(coast())
    step = 0.5 + np.random.default_rng(1).standard_normal(len(at))
    product, blocks = np.full(len(errors), np.nan), 0
    for rows, block in row_blocks(problem.linearize(at).jacobian):
        product[rows], blocks = block @ step, blocks + 1
    differences = (problem.predict(at + 0.01 * step) - problem.predict(at - 0.01 * step)) / 0.02
    assert blocks == 2
    # Rows are solved for to fifty times the tolerance, so they are as good as the products above.
    gap = np.linalg.norm((product - differences) / errors)
    assert gap < 2e-3 * np.linalg.norm(differences / errors)


def test_a_robust_distortion_matrix_shrugs_off_an_outlier():
    data = survey()
    data.value[1] *= 6
    plain, robust = (
        GridProblem(data, coast(), Distortion(data, 0.35, is_robust)) for is_robust in (False, True)
    )
    at = plain.parameters(coast())
    off = [np.abs(each.distortions(at) - np.eye(2)).max() for each in (plain, robust)]
    assert off[1] < 0.05 < 0.3 < off[0]


def test_a_warm_start_takes_fewer_iterations_to_the_same_answer():
    problem, calls = GridProblem(survey(), coast()), []
    problem.control.check_cancelled = lambda: calls.append(1)  # It is called in each iteration.
    at = problem.parameters(coast())
    cold, count = problem.predict(at + 0.01), len(calls)
    problem.control.warm_start = True
    problem.predict(at)
    calls.clear()
    warm = problem.predict(at + 0.01)
    assert len(calls) < 0.7 * count
    assert np.abs((warm - cold) / problem.observations.errors).max() < 0.05


def test_a_solve_can_be_cancelled_and_the_problem_still_works():
    def cancel():
        raise Cancelled

    problem = GridProblem(survey(), coast())
    at = problem.parameters(coast())
    problem.control.check_cancelled = cancel
    with pytest.raises(Cancelled):
        problem.predict(at)
    problem.control.check_cancelled = None
    assert problem.observations.rms(problem.predict(at)) < 1e-6


def test_a_problem_is_pickled_without_its_fields():
    problem = GridProblem(survey(), coast())
    at, before = problem.parameters(coast()), len(pickle.dumps(problem))
    predicted = problem.predict(at)
    assert len(packed := pickle.dumps(problem)) < 1.2 * before
    assert pickle.loads(packed).predict(at) == pytest.approx(predicted)
