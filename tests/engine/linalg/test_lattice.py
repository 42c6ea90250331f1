"""The geometric multigrid against a direct solve of the same network."""

import platform

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, cg

from tellurix_engine.linalg.lattice.hierarchy import Cycle, Hierarchy, Network
from tellurix_engine.linalg.simd.denormals import denormals_as_zero
from tellurix_engine.linalg.simd.singles import from_vectors, multiplier, to_vectors, zero_vectors

OMEGA = np.geomspace(1e-3, 1e3, 8)
NO_MASS = np.zeros((0, 16), np.float32)
INSIDE = np.s_[1:-1, 1:-1, 1:-1]


def network(shape, decades=0.0, thinness=1.0):
    """Return links that vary by so many decades, on columns that widen thirtyfold outward."""
    rng = np.random.default_rng(0)
    field = ndimage.gaussian_filter(rng.standard_normal(shape), 1.5)
    sigma = 10 ** (decades * field / field.std())
    dy, dx = (30 ** np.linspace(-1, 1, n) ** 4 for n in shape[::2])
    dy, dz = dy[:, None, None], 1 / thinness
    links = sigma * dy * dz / dx, sigma * dx * dz / dy, sigma * dx * dy / dz
    return Network(*links, np.cumsum(dx), np.cumsum(dy))


def matrix_of(net):
    number = np.arange(net.along_x.size).reshape(net.along_x.shape)
    whole = 0
    for axis, links in ((2, net.along_x), (0, net.along_y), (1, net.along_z)):
        after, before, link = (
            np.delete(each, end, axis).ravel()
            for each, end in ((number, 0), (number, -1), (links, 0))
        )
        unit = sparse.eye_array(number.size, format="csr")
        drop = unit[after] - unit[before]
        whole = whole + drop.T @ sparse.diags_array(link) @ drop
    inner = number[INSIDE].ravel()
    return sparse.csr_array(whole)[inner][:, inner]


def cycled(hierarchy, shape, sides, omega):
    """Return one cycle's answer to [unknown][lane]."""
    u, b = zero_vectors(2, *shape)
    b[INSIDE] = to_vectors(sides).reshape(b[INSIDE].shape)
    Cycle(hierarchy)(hierarchy, u, b, omega)
    return from_vectors(u[INSIDE]).reshape(sides.shape)


@pytest.mark.parametrize(("decades", "thinness"), [(0, 1), (0, 300), (1, 1), (1, 300)])
def test_few_cycles_solve_a_stretched_network_of_any_contrast(decades, thinness):
    shape = 27, 14, 32
    net = network(shape, decades, thinness)
    hierarchy, matrix, steps = Hierarchy.of(net, shape), matrix_of(net), []
    truth = np.random.default_rng(1).standard_normal(matrix.shape[0])

    def cycle(side):
        return cycled(hierarchy, shape, side[:, None] * np.ones(8), NO_MASS)[:, 0].real

    preconditioner = LinearOperator(matrix.shape, cycle, dtype=float)
    found = cg(matrix, matrix @ truth, rtol=1e-6, M=preconditioner, callback=steps.append)[0]
    assert (found - truth) @ matrix @ (found - truth) < 1e-9 * truth @ matrix @ truth
    assert len(steps) <= 16  # With Jacobi's preconditioner it takes hundreds.


def test_a_cycle_with_masses_is_symmetric_and_near_the_inverse_in_every_lane():
    shape, rng = (18, 10, 15), np.random.default_rng(2)
    net, masses = network(shape), rng.uniform(0.1, 2, shape)
    hierarchy, matrix = Hierarchy.of(net, shape).with_masses(masses), matrix_of(net)
    a, b = rng.standard_normal((2, matrix.shape[0], 8, 2)) @ [1, 1j]
    of_a, of_b = (cycled(hierarchy, shape, side, multiplier(1j * OMEGA)) for side in (a, b))
    # Single precision, over 1,700 terms.
    assert np.sum(b * of_a, axis=0) == pytest.approx(np.sum(a * of_b, axis=0), rel=1e-4)
    for lane, omega in enumerate(OMEGA):
        system = matrix + sparse.diags_array(1j * omega * masses[INSIDE].ravel())
        exact = sparse.linalg.spsolve(system.tocsc(), a[:, lane])
        assert np.linalg.norm(of_a[:, lane] - exact) < 0.3 * np.linalg.norm(exact)


def test_denormals_are_kept_again_after_a_block_that_flushes_them():
    small = np.full(4, 1e-30, np.float32)
    with denormals_as_zero():
        inside = small * np.float32(1e-10)
    assert (small * np.float32(1e-10) > 0).all()
    assert inside.any() == (platform.machine() not in ("x86_64", "AMD64"))
