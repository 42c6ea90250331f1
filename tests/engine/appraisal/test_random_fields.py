"""Random fields against the covariance that they are meant to have."""

import numpy as np
import pytest

from tellurix_engine.appraisal.random_fields import RandomField
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.physics.section.problem import SectionProblem
from tests.engine.inversion.surveys import half_space


def test_variance_and_correlation_are_in_metres_on_an_uneven_mesh():
    y = np.r_[np.arange(-6000, 0, 100.0), np.arange(0, 6001, 400.0)]
    model = Model.uniform(Mesh(y, np.arange(0, 2001, 100.0)), 100)
    geometry = SectionProblem(half_space([0.0], 100), model).geometry
    lengths, random = [1000.0, 300.0], np.random.default_rng(0)
    field = RandomField(geometry, lengths)
    draws = np.array([field.draw(random) for _ in range(2000)])

    # Of 2,000 draws, a mean or a covariance has a standard error of at most 0.032.
    assert draws.mean(axis=0) == pytest.approx(0, abs=0.12)
    assert draws.var(axis=0) == pytest.approx(1, abs=0.15)
    cell = np.abs(geometry.centres_m - [-50, 950]).sum(axis=1).argmin()
    distances = (geometry.centres_m - geometry.centres_m[cell]) / lengths
    expected = np.exp(-0.5 * (distances**2).sum(axis=1))
    assert draws[:, cell] @ draws / len(draws) == pytest.approx(expected, abs=0.12)
