"""A linear problem small enough to solve with dense algebra."""

import numpy as np

from tellurix_engine.core.problem import Geometry, Linearization, Observations
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.linalg.jacobians import DenseJacobian


class Blur:
    """Noisy Gaussian averages of a grid of 5 × 8 cells, one of whose parts is raised."""

    shape = (5, 8)

    def __init__(self):
        random = np.random.default_rng(3)
        z, y = np.indices(self.shape).reshape(2, -1) + 0.5
        centres, size = np.column_stack([y, z]), len(y)
        probes = random.uniform(0, [8, 5], (60, 2))
        self.matrix = np.exp(-((probes[:, None] - centres) ** 2).sum(axis=2) / 3)
        self.truth = 2.0 * ((abs(y - 4) < 2) & (abs(z - 2) < 1))
        errors = random.uniform(0.05, 0.15, len(probes))
        values = self.matrix @ self.truth + errors * random.standard_normal(len(probes))
        self.observations = Observations(values, errors, {"site": np.arange(len(probes))})
        pairs = np.argwhere(np.triu(np.abs(centres[:, None] - centres).sum(axis=2) == 1))
        axis = (z[pairs[:, 0]] != z[pairs[:, 1]]).astype(int)
        wide = np.full(size, 20.0)
        self.geometry = Geometry(("y", "z"), centres, np.ones((size, 2)), pairs, axis, -wide, wide)

    def predict(self, parameters):
        return self.matrix @ parameters

    def linearize(self, parameters):
        return Linearization(self.predict(parameters), DenseJacobian(self.matrix))

    def model(self, parameters):
        return Model(Mesh(np.arange(9.0), np.arange(6.0)), np.exp(parameters).reshape(self.shape))

    def lay_out(self, values):
        return values.reshape(self.shape)
