"""The multigrid cycle for many columns, and the secant correction of an inverse."""

import numpy as np
import pytest
from scipy import sparse

from tellurix_engine.linalg.iterative.multigrid import VCycle
from tellurix_engine.linalg.iterative.secants import corrected, with_known_part


def laplacian(side=9):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.csr_array(sparse.kronsum(sparse.kronsum(line, line), 30 * line))


def test_a_cycle_is_symmetric_and_never_more_than_the_inverse():
    matrix = laplacian()
    cycle, unit = VCycle(matrix), np.eye(matrix.shape[0])
    inverse = cycle(unit)
    assert inverse == pytest.approx(inverse.T, abs=1e-12)
    assert cycle(unit[5]) == pytest.approx(inverse[5], abs=1e-12)
    values = np.linalg.eigvals(inverse @ matrix).real
    assert 0.5 < values.min() < values.max() < 1 + 1e-9  # A cycle at least halves any error.
    assert cycle.gram(unit[:, :200]) == pytest.approx(inverse[:200, :200], abs=1e-12)


def test_conjugate_secants_make_any_first_guess_the_inverse():
    rng = np.random.default_rng(0)
    unknown = (root := rng.standard_normal((6, 6))) @ root.T
    hessian = unknown + np.eye(6)
    secants = [(step, unknown @ step) for step in np.linalg.eigh(hessian)[1].T]
    downhill = np.ones(6), -2 * np.ones(6)
    whole = with_known_part([*secants, downhill], np.copy)
    assert corrected(np.copy, whole, np.eye(6)) == pytest.approx(np.linalg.inv(hessian))
