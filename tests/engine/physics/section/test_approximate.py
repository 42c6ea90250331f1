"""The 1-D kernels: over layers, each layer's part must be the exact sensitivity's."""

import numpy as np
import pytest

from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.physics.section.problem import SectionProblem
from tests.engine.inversion.surveys import BLOCK, padded_mesh, painted, rows

MESH = padded_mesh(np.arange(-2e3, 14_001, 1000), np.arange(0, 4001, 250.0), 3e5)
LAYERS = painted(Model.uniform(MESH, 100), [-1e9, 1e9, 1000, 3000], 5)
DATA = rows(
    [500, 3500, 6500, 11_500],
    np.geomspace(0.02, 50, 5),
    ("Zxy", "Zyx", "Zdet", "rho_xy", "phase_yx"),
)


def jacobian(model, kind):
    problem = SectionProblem(DATA, model, kind)
    return problem.linearize(problem.parameters(model)).jacobian


@pytest.mark.parametrize("kind", ["fields_1d", "fields_2d"])
def test_over_layers_each_layer_has_the_exact_sensitivity(kind):
    exact, rough = (
        jacobian(LAYERS, k).dense().reshape(-1, *MESH.shape).sum(axis=2) for k in ("exact", kind)
    )
    # The solver is exact over layers, to the 1e-7 that its air and sides leave.
    assert np.all(np.abs(rough - exact) <= 1e-5 * np.abs(exact).max(axis=1, keepdims=True))


def test_a_kernel_lies_on_the_columns_nearest_its_site():
    touched = jacobian(LAYERS, "fields_1d").dense().reshape(-1, *MESH.shape).any(axis=1)
    y = MESH.y_centres_m
    assert np.array_equal(
        touched[DATA.site[DATA.real_row] == 1].any(axis=0), (y > 2000) & (y < 5000)
    )


def test_only_the_2d_fields_tell_the_modes_apart():
    block = painted(Model.uniform(MESH, 100), BLOCK, 5)
    problem = SectionProblem(DATA, block)
    z = DATA.with_reals(problem.predict(problem.parameters(block))).value

    def gap(kind):
        matrix = jacobian(block, kind).dense()
        te, tm = (
            (matrix[at] + 1j * matrix[at + 1]) / z[DATA.real_row[at], None]
            for at in (
                np.flatnonzero(DATA.has(name)[DATA.real_row])[::2] for name in ("Zxy", "Zyx")
            )
        )
        return np.linalg.norm(te - tm) / np.linalg.norm(te)

    assert gap("fields_1d") < 1e-12 < 0.1 < gap("fields_2d")


@pytest.mark.parametrize("kind", ["exact", "fields_2d"])
def test_products_and_column_squares_are_the_dense_matrix_s(kind):
    found, random = jacobian(painted(LAYERS, BLOCK, 500), kind), np.random.default_rng(0)
    matrix, step = found.dense(), random.standard_normal(found.shape[1])
    weights = 1 / np.abs(matrix).max(axis=1)
    np.testing.assert_allclose(weights * found.matvec(step), weights * (matrix @ step), atol=1e-9)
    np.testing.assert_allclose(found.rmatvec(weights), weights @ matrix, atol=1e-9)
    # The blocks are in single precision.
    np.testing.assert_allclose(
        found.squares(weights), weights**2 @ matrix**2, rtol=1e-4, atol=1e-20
    )


def test_the_tipper_has_no_kernel():
    with pytest.raises(InputError, match="no 1-D kernel"):
        SectionProblem(rows([0.0], np.ones(1), ("Ty",)), LAYERS, "fields_1d")
