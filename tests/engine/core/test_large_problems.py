"""Methods work where the Jacobian has only products, and the solver only iterates."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tellurix_engine.core.method import Context
from tellurix_engine.core.problem import Linearization
from tellurix_engine.errors import Cancelled
from tellurix_engine.linalg.iterative.multigrid import definite_solver
from tellurix_engine.linalg.jacobians import ProductJacobian
from tellurix_engine.physics.integral_equation.problem import VolumeProblem
from tellurix_engine.runs.request import execute, prepare
from tests.engine.inversion.surveys import block_survey
from tests.engine.volumes import array, body


class OnlyProducts(ProductJacobian):
    def __init__(self, matrix):
        self.matrix, self.shape = matrix, matrix.shape

    def matvec(self, step):
        return self.matrix @ step

    def rmatvec(self, weights):
        return weights @ self.matrix

    def dense(self, dtype=np.float64):
        raise AssertionError("The whole Jacobian was asked for.")


class WithoutRows:
    def __init__(self, problem):
        self.inner, self.predict, self.model = problem, problem.predict, problem.model
        self.observations, self.geometry = problem.observations, problem.geometry
        self.lay_out = problem.lay_out

    def linearize(self, parameters):
        linear = self.inner.linearize(parameters)
        return Linearization(linear.predicted, OnlyProducts(linear.jacobian.dense()))


def by_products(method, settings, model=None):
    job = prepare(method, block_survey(), settings, model)
    inputs = job.setup.inputs
    usual = inputs.survey.problem_for
    survey = replace(inputs.survey, problem_for=lambda rows: WithoutRows(usual(rows)))
    inputs = replace(inputs, problem=WithoutRows(inputs.problem), survey=survey)
    return job.method.run(inputs, job.resolved, Context())


@pytest.fixture(scope="module")
def smooth():
    return execute("occam", block_survey(), {}).model


def test_resolution_from_products_is_that_of_the_whole_matrix(smooth):
    exact = execute("resolution", block_survey(), {"doi": False}, smooth)
    found = by_products("resolution", {"doi": False, "solver": "low_rank"}, smooth)
    assert found.summary["alpha"] == pytest.approx(exact.summary["alpha"], rel=1e-3)
    for name in ("resolution", "standard_deviation", "noise_deviation", "importance"):
        # The help promises about 1%. The diagonal passes through zero.
        assert found.arrays[name] == pytest.approx(exact.arrays[name], rel=0.01, abs=1e-6)


def test_design_from_products_is_that_of_the_whole_matrix(smooth):
    asked = {"region": [-5e3, 5e3, 1e3, 6e3], "new_sites": 0}
    whole = execute("design", block_survey(), asked, smooth)
    # The whole matrix is in single precision.
    assert by_products("design", asked, smooth).arrays["all"] == pytest.approx(
        whole.arrays["all"], abs=1e-4
    )


@pytest.mark.long
@pytest.mark.parametrize("method", ["nlcg", "occam"])
def test_an_inversion_reaches_its_target_by_products(method):
    assert by_products(method, {}).summary["converged"]


def test_probes_estimate_the_diagonal_of_the_normal_matrix():
    random = np.random.default_rng(1)
    matrix, weights = random.standard_normal((300, 2000)), random.uniform(1, 3, 300)
    ratios = OnlyProducts(matrix).squares(weights) / (weights**2 @ matrix**2)
    # A mean of 24 squared normal values scatters by √(2 / 24), and the mean of 2,000 far less.
    assert (ratios.mean(), ratios.std()) == pytest.approx((1, 0.29), abs=0.04)


def test_a_3d_roughness_too_large_to_factor_is_solved_by_multigrid(monkeypatch):
    monkeypatch.delattr("tellurix_engine.linalg.iterative.multigrid.SparseLDL")
    steps = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(39, 40))
    line = steps.T @ steps
    matrix = sparse.kronsum(sparse.kronsum(line, line), 5 * line) + 1e-4 * sparse.eye_array(40**3)
    truth = np.random.default_rng(0).standard_normal(40**3)
    # A residual of 1e-9, times a condition number of 3e5, bounds the error.
    assert definite_solver(matrix.tocsc())(matrix @ truth) == pytest.approx(truth, abs=3e-4)


def test_an_iterative_solver_takes_a_tolerance_a_warm_start_and_a_cancel():
    model = body((-400, 400, -200, 200, 200, 600), (8, 4, 4), 3)
    problem, products = VolumeProblem(array([(130, -40)], [0.1]), model), []
    at, control = problem.parameters(model), problem.control
    control.check_cancelled = lambda: products.append(1)

    def solved(parameters):
        products.clear()
        return problem.predict(parameters), len(products)

    truth, cold = solved(at + 0.01)
    size = np.abs(truth).max()
    control.tolerance = 1e-2
    rough, few = solved(at + 0.01)
    assert few < cold
    assert rough == pytest.approx(truth, abs=1e-2 * size)
    control.tolerance, control.warm_start = None, True
    solved(at)
    again, warm = solved(at + 0.01)
    assert warm < cold
    assert again == pytest.approx(truth, abs=1e-4 * size)  # Both have a residual of 1e-5.

    def cancel():
        raise Cancelled

    control.check_cancelled = cancel
    assert pickle.loads(pickle.dumps(problem)).predict(at).shape == truth.shape
    with pytest.raises(Cancelled):
        problem.predict(at)
