"""The searches, against SciPy's optimisers on an objective that is written out again here."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

from tellurix_engine.appraisal.evidence.descent import Descent, Freedom, Push
from tellurix_engine.appraisal.evidence.objective import Objective, Structure
from tellurix_engine.appraisal.evidence.sensitivities import Sensitivities
from tellurix_engine.linalg.direct.definite import SparseLDL
from tests.engine.inversion.toy import Blur

TOY = Blur()
RAISED = TOY.truth > 0


def phi(m):
    steps = np.concatenate([np.diff(m.reshape(TOY.shape), axis=axis).ravel() for axis in (0, 1)])
    lengths = np.hypot(steps, 0.05)
    structure = 1.5 * np.sum(lengths - 0.05 + np.maximum(lengths - 4, 0) ** 2)
    return np.sum(TOY.observations.residuals(TOY.matrix @ m) ** 2) + structure


def descend(start, freedom=None, push=None):
    data = TOY.observations
    objective = Objective(TOY, data.values, data.errors, Structure.of(TOY.geometry))
    found, _ = Sensitivities.of(objective, start, TOY.linearize(start).jacobian)
    descent = Descent(objective, start, found, freedom or Freedom.of(TOY.geometry), push)
    return list(islice(descent, 150))[-1]


def least(function, start, **more):
    return minimize(
        function, start, method="SLSQP", options={"maxiter": 2000, "ftol": 1e-9}, **more
    )


def test_the_free_minimum_is_scipy_s():
    found = descend(0 * TOY.truth)
    assert found.value == pytest.approx(phi(found.parameters))
    # Evidence is compared with thresholds of 8 and more.
    assert found.value == pytest.approx(least(phi, TOY.truth).fun, abs=0.05)


def test_so_is_the_minimum_with_cells_tied_and_limited():
    own = Freedom.of(TOY.geometry)
    tied = replace(
        own, group=np.where(RAISED, RAISED.argmax(), own.group), upper=0 * own.upper + 1.5
    )
    found = descend(0 * TOY.truth, tied)

    def expand(x):
        m = np.full(len(RAISED), x[0])
        m[~RAISED] = x[1:]
        return m

    start = np.zeros(1 + np.sum(~RAISED))
    best = least(lambda x: phi(expand(x)), start, bounds=[(None, 1.5)] * len(start))
    np.testing.assert_allclose(found.parameters[RAISED], 1.5)
    assert found.value == pytest.approx(best.fun, abs=0.05)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_push_ends_where_a_constrained_optimiser_does(side):
    free, mean = descend(0 * TOY.truth), side * RAISED / RAISED.sum()
    ceiling = free.value + 15
    found = descend(free.parameters, push=Push(lambda m: mean @ m, lambda _: mean, ceiling))
    constraint = {"type": "ineq", "fun": lambda m: ceiling - phi(m)}
    best = least(lambda m: -mean @ m, free.parameters, constraints=constraint)
    gone = mean @ (found.parameters - free.parameters)
    assert found.value == pytest.approx(ceiling, abs=0.1)
    assert gone == pytest.approx(mean @ (best.x - free.parameters), rel=0.02)


def test_the_structure_has_its_own_gradient_at_steep_steps_too():
    random, structure = np.random.default_rng(0), Structure.of(TOY.geometry)
    m, step = 4 * random.standard_normal(40), 1e-6 * random.standard_normal(40)
    rise = (structure(m + step) - structure(m - step)) / 2
    assert 2 * structure.half_gradient(m) @ step == pytest.approx(rise, rel=1e-6)  # Rounding.


def test_whitening_and_colouring_are_the_two_halves_of_a_solve():
    random = np.random.default_rng(1)
    root = sparse.random_array((30, 30), density=0.1, rng=random) + sparse.eye_array(30)
    matrix, sides = sparse.csc_array(root @ root.T), random.standard_normal((30, 4))
    factor, solved = SparseLDL(matrix), np.linalg.solve(matrix.toarray(), sides)
    white = factor.whiten(sides)
    np.testing.assert_allclose(factor.colour(white), solved, rtol=1e-8)
    np.testing.assert_allclose(white.T @ white, sides.T @ solved, rtol=1e-8)
