"""Locks and limits, wrapped round the real solver."""

import numpy as np
import pytest

from tellurix_engine.core.problem import Limited, Locked, Observations
from tellurix_engine.physics.section.problem import SectionProblem
from tests.engine.physics.surveys import rough_earth, survey


@pytest.fixture(scope="module")
def problem():
    return SectionProblem(survey([-1000, 130], [0.01, 1.0]), rough_earth(air=True))


@pytest.fixture(scope="module")
def values(problem):
    return problem.parameters(rough_earth(air=True))


@pytest.fixture
def held(values):
    return np.arange(len(values)) % 3 == 1


def test_residuals_and_rms():
    observations = Observations(np.array([4.0, 0.0]), np.array([3.0, 0.5]), {})
    assert observations.residuals(np.array([1.0, 3.5])).tolist() == [1, -7]
    assert observations.rms(np.array([1.0, 3.5])) == 5


def test_locked_parameters_keep_their_values(problem, values, held):
    given = values.copy()
    locked = Locked(problem, held, given)
    given += 9
    moved, whole = values[~held] + 1, np.where(held, values, values + 1)
    np.testing.assert_array_equal(locked.expand(moved), whole)
    np.testing.assert_array_equal(locked.predict(moved), problem.predict(whole))
    np.testing.assert_array_equal(
        locked.model(moved).resistivity_ohm_m, problem.model(whole).resistivity_ohm_m
    )


def test_locked_jacobian(problem, values, held):
    locked, free = Locked(problem, held, values), values[~held]
    jacobian = locked.linearize(free).jacobian
    dense = jacobian.dense()
    assert jacobian.shape == dense.shape == (24, len(free))
    assert jacobian.dense(np.float32).dtype == np.float32
    random = np.random.default_rng(0)
    step, weights = 1e-4 * random.normal(size=len(free)), random.normal(size=24)
    # Central differences are off by about step²; the products by rounding.
    difference = (locked.predict(free + step) - locked.predict(free - step)) / 2
    np.testing.assert_allclose(dense @ step, difference, rtol=1e-5)
    np.testing.assert_allclose(jacobian.matvec(step), dense @ step, rtol=1e-8)
    np.testing.assert_allclose(jacobian.rmatvec(weights), weights @ dense, rtol=1e-8)


def test_locked_geometry_joins_only_free_cells(problem, values, held):
    def faces(geometry):
        pairs = zip(geometry.centres_m[geometry.neighbours], geometry.neighbour_axis, strict=True)
        return [(*centres.ravel(), axis) for centres, axis in pairs]

    geometry, whole = Locked(problem, held, values).geometry, problem.geometry
    assert len(geometry) == np.sum(~held)
    pairs = zip(faces(whole), whole.neighbours, strict=True)
    assert faces(geometry) == [face for face, pair in pairs if not held[pair].any()]


@pytest.mark.parametrize("everything", [False, True])
def test_locking_nothing_or_everything(problem, values, everything):
    locked = Locked(problem, np.full(len(values), everything), values)
    point = locked.linearize(values[locked.free])
    np.testing.assert_array_equal(point.predicted, problem.predict(values))
    assert point.jacobian.dense().shape == (24, 0 if everything else len(values))


def test_limits_change_the_geometry_alone(problem, values):
    limited = Limited(problem, 2.0, 5.0)
    np.testing.assert_array_equal(limited.geometry.clip(values), np.clip(values, 2, 5))
    np.testing.assert_array_equal(limited.predict(values), problem.predict(values))
    assert limited.observations is problem.observations
    assert problem.geometry.lower.max() < 2


def test_limits_can_only_narrow_and_pass_through_locks(problem, values, held):
    upper = np.linspace(3, 7, len(values))
    twice = Limited(Limited(problem, 2.0, upper), -np.inf, 5.0)
    geometry = Locked(twice, held, values).geometry
    assert set(geometry.lower) == {2}
    np.testing.assert_array_equal(geometry.upper, np.minimum(upper, 5)[~held])
