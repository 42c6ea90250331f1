"""The inversions on a linear problem, where dense algebra gives the answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from tellurix_engine.core.method import Context, Inputs
from tellurix_engine.core.problem import Linearization, Observations
from tellurix_engine.inversion.methods import aim, focusing, nlcg, occam
from tellurix_engine.inversion.methods.aim import least_absolute
from tellurix_engine.inversion.methods.minimum_support import from_support, to_support
from tellurix_engine.inversion.methods.subspace import method as subspace
from tellurix_engine.inversion.methods.subspace.search_vectors import split_residuals
from tellurix_engine.inversion.regularisation.regularizer import Regularizer, differences
from tellurix_engine.inversion.regularisation.stabilizers import Stabilizer, focusing_parameter
from tellurix_engine.linalg.jacobians import DenseJacobian
from tellurix_engine.runs.request import prepare
from tests.engine.inversion.surveys import block_survey
from tests.engine.inversion.toy import Blur

TOY = Blur()
TOY.observations = replace(
    TOY.observations,
    labels=TOY.observations.labels
    | {"period_s": np.arange(60) % 6, "component": np.full(60, "rho_xy"), "part": np.full(60, "")},
)
"""With the labels by which `subspace` sorts the data."""
G = TOY.matrix / TOY.observations.errors[:, None]
D = TOY.observations.values / TOY.observations.errors
STEPS = differences(TOY.geometry).toarray()
ROUGHNESS = STEPS.T @ STEPS + 1e-4 * np.eye(40)


def exact(alpha, penalty=ROUGHNESS):
    return np.linalg.solve(G.T @ G + alpha * penalty, G.T @ D)


def run(module, problem=TOY, **settings):
    method = module.METHOD
    return method.run(
        Inputs(problem, np.zeros(40)),
        method.settings.parse({"limits": [1e-6, 1e6], **settings}),
        Context(),
    )


def parameters(found):
    return np.log(found.models["model"].resistivity_ohm_m).ravel()


@pytest.mark.parametrize("alpha", [0.5, 2.5, 50])
def test_a_fixed_weight_gives_the_tikhonov_solution(alpha):
    found = run(occam, weight="fixed", alpha=alpha)
    assert found.summary["stop_reason"] == "settled"
    # A Krylov solve leaves up to 0.03% of the objective.
    np.testing.assert_allclose(parameters(found), exact(alpha), atol=0.02)


def test_a_step_on_a_linear_problem_lands_on_the_misfit_that_it_aims_at():
    history = run(occam, target_rms=0.87).summary["history"]
    # α may fall sixfold at a time, so the sixth step is the first that can aim at the target.
    assert history[6]["rms"] == pytest.approx(0.995 * 0.87, rel=1e-3)  # α is found to 1e-4.


@pytest.mark.parametrize("penalty", ["roughness", "curvature", "norm"])
def test_nlcg_reaches_the_same_objective(penalty):
    laplacian = STEPS.T @ STEPS
    matrix = {
        "roughness": ROUGHNESS,
        "curvature": laplacian @ laplacian + 1e-8 * np.eye(40),
        "norm": np.eye(40),
    }[penalty]

    def objective(m):
        return np.sum((G @ m - D) ** 2) + 2.5 * m @ matrix @ m

    found = run(nlcg, weight="fixed", alpha=2.5, penalty=penalty)
    # It stops once steps gain under 2e-4 each.
    assert objective(parameters(found)) == pytest.approx(objective(exact(2.5, matrix)), rel=5e-3)


def test_cooling_halves_the_weight_and_stops_at_the_target():
    history = run(occam, weight="cooling", alpha=640).summary["history"]
    np.testing.assert_allclose([step["alpha"] for step in history[1:4]], [640, 320, 160])
    assert history[-1]["rms"] <= 1 < history[-2]["rms"]


@pytest.mark.parametrize(
    ("module", "settings"), [(occam, {}), (subspace, {"group": 2})], ids=["occam", "subspace"]
)
def test_gcv_and_the_l_curve_choose_as_a_dense_scan_does(module, settings):
    alphas = np.geomspace(1e-3, 1e3, 200)
    models = np.array([exact(alpha) for alpha in alphas])
    misfit = np.sum((models @ G.T - D) ** 2, axis=1)
    traces = [np.trace(np.linalg.solve(G.T @ G + alpha * ROUGHNESS, G.T @ G)) for alpha in alphas]
    gcv = misfit / (len(D) - np.array(traces)) ** 2
    chosen = run(module, weight="gcv", **settings).summary["alpha"]
    # The trace comes from one random vector, and the function is flat about its least.
    assert np.interp(np.log(chosen), np.log(alphas), gcv) < 1.05 * gcv.min()

    x, y = np.log(misfit), np.log(np.einsum("ki,ij,kj->k", models, ROUGHNESS, models))
    dx, dy = np.gradient(x), np.gradient(y)
    bend = (dx * np.gradient(dy) - dy * np.gradient(dx)) / np.hypot(dx, dy) ** 3
    # The corner of so small a problem is broad, and the search settles before its very tip.
    chosen = run(module, weight="l_curve", **settings).summary["alpha"]
    assert 0.5 < chosen / alphas[bend.argmax()] < 2


def test_focusing_keeps_the_misfit_that_a_fixed_weight_gives():
    found = run(focusing, weight="fixed", alpha=2.5, stabilizer="total_variation").summary
    smooth = np.sqrt(np.mean((G @ exact(2.5) - D) ** 2))
    assert found["stop_reason"] == "settled"
    assert found["iterations"] > found["smooth_iterations"]
    assert found["rms"] == pytest.approx(smooth, rel=0.02)  # What counts as on target.


def test_the_dual_programme_gives_the_primal_s_answer():
    random = np.random.default_rng(0)
    matrix, wanted, weights = (
        random.standard_normal((30, 6)),
        random.standard_normal(30),
        random.uniform(1, 2, 30),
    )
    found = least_absolute(
        sparse.csr_array(matrix), wanted, weights, np.full(6, -0.1), np.full(6, 0.3)
    )
    primal = linprog(
        np.r_[np.zeros(6), weights, weights],
        A_eq=np.hstack([matrix, np.eye(30), -np.eye(30)]),
        b_eq=wanted,
        bounds=[(-0.1, 0.3)] * 6 + [(0, None)] * 60,
    )
    np.testing.assert_allclose(found, primal.x[:6], atol=1e-7)  # HiGHS's own tolerance.
    assert (
        least_absolute(sparse.csr_array(matrix), wanted, weights, np.ones(6), np.zeros(6)) is None
    )


def test_residuals_split_into_amplitude_and_phase():
    labels = {
        "period_s": np.ones(4),
        "component": np.array(["Zxy", "Zxy", "rho_yx", "phase_yx"]),
        "part": np.array(["real", "imag", "", ""]),
    }
    data = Observations(np.array([2.0, 4, 7, 9]), np.ones(4), labels)
    parts = split_residuals(data, np.array([1.0, 1, 5, 5]))
    np.testing.assert_allclose(parts.T, [[2, 2, 0, 0], [-1, 1, 0, 0], [0, 0, 2, 0], [0, 0, 0, 4]])


def test_the_model_objective_by_area_is_the_integral():
    settings = {"measure": "area", "alpha_y": 2, "alpha_z": 3, "alpha_s": 1e-20}
    job = prepare("subspace", block_survey(), settings)
    cells = job.setup.inputs.problem.geometry
    objective = subspace.model_objective(cells, np.zeros(len(cells)), job.settings)
    between, whole = (
        np.ptp(cells.centres_m, axis=0),
        np.ptp(
            np.r_[cells.centres_m - cells.sizes_m / 2, cells.centres_m + cells.sizes_m / 2], axis=0
        ),
    )
    # A slope of 1 along one axis integrates to the area between its first and last centres.
    assert objective(cells.centres_m[:, 0]) == pytest.approx(2 * between[0] * whole[1], rel=1e-6)
    assert objective(cells.centres_m[:, 1]) == pytest.approx(3 * between[1] * whole[0], rel=1e-6)


@pytest.mark.parametrize("shape", ["support", "variation"])
def test_a_stabiliser_lies_under_the_quadratic_that_touches_it(shape):
    pull = Regularizer(TOY.geometry, np.zeros(40), 1e-4)
    measure = Stabilizer(differences(TOY.geometry), np.ones(len(STEPS)), shape, 0.2, pull)
    at, step = np.random.default_rng(0).standard_normal((2, 40))
    measure.move_to(at)
    slope = 2 * measure.half_gradient(at) @ step
    assert slope == pytest.approx(
        (measure(at + 1e-6 * step) - measure(at - 1e-6 * step)) / 2e-6, rel=1e-6
    )
    assert measure(at + step) <= measure(at) + slope + step @ measure.times(step)


def test_the_parameterisation_turns_the_support_into_a_square():
    anomaly = np.array([-3, -0.01, 0, 0.5])
    np.testing.assert_allclose(to_support(anomaly, 0.1) ** 2, anomaly**2 / (anomaly**2 + 0.01))
    np.testing.assert_allclose(from_support(to_support(anomaly, 0.1), 0.1), anomaly)


def test_the_focusing_parameter_parts_the_ripples_from_the_body():
    values = np.r_[0.02 * np.random.default_rng(0).standard_normal(900), np.full(100, 3.0)]
    assert 0.04 < focusing_parameter(values, np.ones(1000)) < 1


class Misled(Blur):
    """Its Jacobian points the wrong way, or its response is not finite away from the start."""

    def __init__(self, sign=1.0, reach=np.inf):
        super().__init__()
        self._sign, self._reach = sign, reach

    def linearize(self, parameters):
        predicted = self.predict(parameters) * (
            1 if abs(parameters).max() <= self._reach else np.nan
        )
        return Linearization(predicted, DenseJacobian(self._sign * self.matrix))


@pytest.mark.parametrize("module", [occam, nlcg])
@pytest.mark.parametrize("problem", [Misled(sign=-1), Misled(reach=0)], ids=["uphill", "diverging"])
def test_a_failed_line_search_ends_with_the_start_and_the_reason(module, problem):
    found = run(module, problem)
    assert found.summary["stop_reason"] == "no_descent"
    assert "no further step improved the model" in found.summary["sentence"]
    assert not parameters(found).any()


def test_an_infeasible_programme_ends_with_the_best_model_so_far(monkeypatch):
    calls = []

    def third_fails(matrix, wanted, weights, lower, upper):
        calls.append(1)
        return least_absolute(matrix, wanted, weights, lower, upper - 9 * (len(calls) == 3))

    monkeypatch.setattr(aim, "least_absolute", third_fails)
    summary = prepare("aim", block_survey(), {}).run().summary
    assert (summary["stop_reason"], summary["chosen_iteration"]) == ("infeasible", 2)
    assert summary["chi1"] == min(step["chi1"] for step in summary["history"])
    assert "had no solution" in summary["sentence"]
