"""The remainder of a thick cell against the library's hyperbolic functions."""

import numpy as np
import pytest

from tellurix_engine.linalg.simd.lanes import empty_lanes, from_lanes
from tellurix_engine.physics.section import thick


@pytest.mark.parametrize("rows", [1, 50], ids=["thin beside thick", "rows of like cells"])
def test_it_completes_the_plane_wave(rows):
    roots, depths = np.array([1.0, 1.1, 1.3, 0.2]), np.geomspace(1e-4, 300, 350).reshape(rows, -1)
    down = np.random.default_rng(0).uniform(1, 9, depths.shape)
    out = empty_lanes(*depths.shape, 2)
    thick.remainder(down, down * depths**2 / 3, roots, out)
    own, link = np.moveaxis(from_lanes(out), -1, 0) / down
    x = (1 + 1j) * roots[:, None, None] * depths
    # The series is good to 1e-10. Beyond 18 skin depths, 2 e⁻¹⁸ gets through that should not.
    within = np.where(x.real < 18, 2e-10, 4e-8)
    assert (np.abs((own + link + x**2 / 2) / (x * np.tanh(x / 2)) - 1) < within).all()
    assert (np.abs((own - link + 2 + x**2 / 6) / (x / np.tanh(x / 2)) - 1) < within).all()
