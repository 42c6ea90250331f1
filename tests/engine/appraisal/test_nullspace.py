"""The projector against a dense singular value decomposition."""

from types import SimpleNamespace

import numpy as np
import pytest

from engine.appraisal.base import Base
from engine.appraisal.nullspace import CutSettings, cut_projector
from engine.method import Context
from engine.problem import Observations
from tests.engine.inversion.toy import MatrixJacobian


def base_of(jacobian, errors):
    parameters = np.ones(jacobian.shape[1])
    predicted = jacobian @ parameters
    problem = SimpleNamespace(observations=Observations(predicted, errors, {}))
    return Base(problem, parameters, predicted, MatrixJacobian(jacobian), 0.0, 1.05)


@pytest.mark.parametrize("shape", [(80, 300), (300, 80), (700, 900)], ids=str)
@pytest.mark.parametrize("epsilon", [1e-2, 1e-6])
def test_projection_is_that_of_the_dense_svd(shape, epsilon):
    random, size = np.random.default_rng(0), min(shape)
    u, v = (np.linalg.qr(random.standard_normal((side, size)))[0] for side in shape)
    s, errors = 50 * np.geomspace(1, 1e-7, size), random.uniform(0.1, 10, shape[0])
    jacobian, change = errors[:, None] * (u * s) @ v.T, random.standard_normal(shape[1])
    seen = v[:, s**2 > epsilon * s[0] ** 2]

    projector = cut_projector(
        base_of(jacobian, errors), CutSettings(epsilon=epsilon), [], Context()
    )
    assert projector.rank == seen.shape[1]
    # Single precision, 1e-7, divided by the gap between the singular values at the cut, 1e-5.
    np.testing.assert_allclose(projector(change), change - seen @ (change @ seen), atol=0.01)
    restored = np.sum((change @ seen) ** 2) / (change @ change)
    assert projector.restored(change) == pytest.approx(restored, abs=1e-3)
