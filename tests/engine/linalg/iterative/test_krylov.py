"""The Tikhonov basis against dense solutions of the normal equations."""

import numpy as np
import pytest

from tellurix_engine.linalg.dense.single_precision import SinglePrecisionMatrix
from tellurix_engine.linalg.iterative.krylov import TikhonovBasis
from tellurix_engine.linalg.operators import Products

ALPHAS = (1e-4, 1e-2, 1.0, 100.0)


class Case:
    """min ‖b − A x‖² + α xᵀ R x, with singular values from 10 down to 1e-4."""

    def __init__(self, rows, columns, rank=None, consistent=False):
        random = np.random.default_rng(0)
        rank = rank or min(rows, columns)
        u, v = (np.linalg.qr(random.normal(size=(n, rank)))[0] for n in (rows, columns))
        self.a = u * np.geomspace(10, 1e-4, min(rows, columns))[:rank] @ v.T
        self.r = 2.1 * np.eye(columns) - np.eye(columns, k=1) - np.eye(columns, k=-1)
        self.b = self.a @ random.normal(size=columns) if consistent else random.normal(size=rows)

    def basis(self, steps, limit=1000):
        operator = Products(self.a.shape, self.a.dot, self.a.T.dot)
        basis = TikhonovBasis(operator, lambda x: np.linalg.solve(self.r, x), self.b, limit)
        basis.grow(steps)
        return basis

    def exact(self, alpha):
        return np.linalg.solve(self.a.T @ self.a + alpha * self.r, self.a.T @ self.b)

    def misfit(self, x):
        return np.sum((self.b - self.a @ x) ** 2)

    def objective(self, x, alpha):
        return self.misfit(x) + alpha * x @ self.r @ x


@pytest.mark.parametrize("consistent", [False, True])
@pytest.mark.parametrize("shape", [(40, 70), (70, 40), (30, 30), (1, 9), (9, 1), (40, 70, 5)])
def test_complete_basis_solves_every_weight(shape, consistent):
    case = Case(*shape, consistent=consistent)
    basis = case.basis(1000)
    assert basis.complete
    for alpha in ALPHAS:
        exact = case.exact(alpha)
        # The normal equations have a condition number up to 1e7, so they are good to about 1e-9.
        assert np.linalg.norm(basis.solution(alpha) - exact) < 1e-7 * np.linalg.norm(exact)
        assert basis.misfit(alpha) == pytest.approx(case.misfit(exact), rel=1e-6)
        assert basis.shortfall(alpha) == 0


@pytest.mark.parametrize("steps", [0, 1, 5, 20])
def test_partial_basis_knows_its_misfit_and_bounds_what_is_left(steps):
    case = Case(40, 70)
    basis = case.basis(steps)
    assert len(basis) == steps
    for alpha in ALPHAS:
        x = basis.solution(alpha)
        assert basis.misfit(alpha) == pytest.approx(case.misfit(x), rel=1e-9)  # Rounding only.
        left = 1 - case.objective(case.exact(alpha), alpha) / case.objective(x, alpha)
        assert left <= basis.shortfall(alpha) + 1e-12


def test_weight_for_a_misfit():
    case = Case(40, 70)
    basis = case.basis(1000)
    for alpha in ALPHAS:
        # The root is sought to 1e-4 in ln α.
        assert basis.alpha_for(case.misfit(case.exact(alpha))) == pytest.approx(alpha, rel=1e-3)
    assert basis.alpha_for(-1.0) < min(ALPHAS)
    assert basis.alpha_for(1e9) > max(ALPHAS)


def test_limit_stops_growth():
    basis = Case(40, 70).basis(1000, limit=6)
    assert (len(basis), basis.complete) == (6, True)


@pytest.mark.parametrize("zeroed", ["a", "b"])
def test_nothing_to_fit_gives_no_step(zeroed):
    case = Case(8, 5)
    getattr(case, zeroed).fill(0)
    basis = case.basis(3)
    alpha = basis.alpha_for(0.5)
    assert basis.complete
    assert not basis.solution(alpha).any()
    assert basis.misfit(alpha) == pytest.approx(case.b @ case.b)


def test_single_precision_when_one_direction_dwarfs_the_rest():
    """A uniform change costs next to no roughness, as in an inversion of one sounding."""
    case, alpha = Case(40, 70), 1.0
    case.a += 1.0
    case.r -= (0.1 - 1e-3) * np.eye(70)
    case.r[[0, -1], [0, -1]] -= 1
    operator = SinglePrecisionMatrix(case.a.astype(np.float32), np.ones(40))
    basis = TikhonovBasis(operator, lambda x: np.linalg.solve(case.r, x), case.b, 1000)
    basis.grow(1000)
    least = case.objective(case.exact(alpha), alpha)
    # The inversions ask no more than 1% of a step.
    assert case.objective(basis.solution(alpha), alpha) < 1.01 * least
