"""The projector against a dense singular value decomposition."""

import numpy as np
import pytest

from engine.appraisal.nullspace import Projector
from engine.method import Context
from tests.engine.inversion.toy import MatrixJacobian


@pytest.mark.parametrize("shape", [(80, 300), (300, 80), (700, 900)], ids=str)
@pytest.mark.parametrize("epsilon", [1e-2, 1e-6])
def test_projection_is_that_of_the_dense_svd(shape, epsilon):
    random, size = np.random.default_rng(0), min(shape)
    u, v = (np.linalg.qr(random.standard_normal((side, size)))[0] for side in shape)
    s, errors = 50 * np.geomspace(1, 1e-7, size), random.uniform(0.1, 10, shape[0])
    jacobian, change = errors[:, None] * (u * s) @ v.T, random.standard_normal(shape[1])
    seen = v[:, s**2 > epsilon * s[0] ** 2]

    projector = Projector.at_cut(MatrixJacobian(jacobian), errors, epsilon, Context())
    assert projector.rank == seen.shape[1]
    # Single precision, 1e-7, divided by the gap between the singular values at the cut, 1e-5.
    np.testing.assert_allclose(projector(change), change - seen @ (change @ seen), atol=0.01)
    restored = np.sum((change @ seen) ** 2) / (change @ change)
    assert projector.restored(change) == pytest.approx(restored, abs=1e-3)
