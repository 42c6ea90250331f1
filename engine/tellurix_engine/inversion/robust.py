"""Huber's misfit, as a problem whose residuals are shrunk so that their squares add up to it."""

import numpy as np

from tellurix_engine.conventions import HUBER_ERRORS, FloatArray
from tellurix_engine.core.problem import Linearization, Problem
from tellurix_engine.linalg.jacobians import MixedRows


def shrunk(residuals: FloatArray) -> FloatArray:
    """Return √(2c|r| − c²), with its sign, for each residual r beyond c."""
    size, c = np.abs(residuals), HUBER_ERRORS
    beyond = np.sign(residuals) * np.sqrt(c * (2 * np.maximum(size, c) - c))
    return np.where(size > c, beyond, residuals)


class Robust:
    """Wraps a problem so that its residuals are `shrunk`. `true` recovers the real response."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.observations, self.geometry = problem.observations, problem.geometry
        self.model, self.lay_out = problem.model, problem.lay_out

    def predict(self, parameters: FloatArray) -> FloatArray:
        data = self.observations
        return data.values - shrunk(data.residuals(self._problem.predict(parameters))) * data.errors

    def linearize(self, parameters: FloatArray) -> Linearization:
        linear, data, c = self._problem.linearize(parameters), self.observations, HUBER_ERRORS
        residuals = shrunk(data.residuals(linear.predicted))
        slope = c / np.maximum(np.abs(residuals), c)
        predicted = data.values - residuals * data.errors
        return Linearization(predicted, MixedRows(linear.jacobian, slope))

    def true(self, predicted: FloatArray) -> FloatArray:
        """Return the response that a prediction of this problem stands for."""
        data, c = self.observations, HUBER_ERRORS
        less = data.residuals(predicted)
        residuals = np.where(np.abs(less) > c, np.sign(less) * (less**2 + c**2) / (2 * c), less)
        return data.values - residuals * data.errors
