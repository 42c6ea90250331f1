"""The term that makes a point a minimum, where its search has stopped a little short."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray

_REACH = 0.5
"""In ln ρ. Uphill a slope may flatten out, and taking it off for ever would reward the climb."""


@dataclass(frozen=True, eq=False)
class Tilt:
    """−2 Σ |g| f(x), where x is each parameter's step uphill from `at`, and g the half gradient.

    f is x downhill, and levels off at `_REACH` uphill. The term is convex.
    """

    slope: FloatArray
    at: FloatArray

    def __call__(self, parameters: FloatArray) -> float:
        steps, fading = self._steps(parameters)
        return float(-2 * np.abs(self.slope) @ (steps.clip(max=0) + _REACH * (1 - fading)))

    def half_gradient(self, parameters: FloatArray) -> FloatArray:
        return -self.slope * self._steps(parameters)[1]

    def _steps(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        steps = np.sign(self.slope) * (parameters - self.at)
        return steps, np.exp(-steps.clip(min=0) / _REACH)
