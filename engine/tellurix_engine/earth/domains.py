"""The numbered parts of a volume in ModEM's covariance file: fixed cells, and breaks."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.shown import Shown

AIR, ROCK, SEA = 0, 1, 9


@dataclass(frozen=True, eq=False, repr=False)
class Domains(Shown):
    """The cells of `AIR` and `SEA` keep their resistivity in every inversion and appraisal."""

    number: IntArray
    """Shaped like the model's cells."""
    links: tuple[tuple[int, int, float], ...] = ()
    """Two domains, and the factor on the smoothing between them. 0 is a break."""

    @property
    def is_fixed(self) -> BoolArray:
        return np.isin(self.number, (AIR, SEA))

    def smoothing(self, first: IntArray, second: IntArray) -> FloatArray:
        """Return the factor on the smoothing between cells of these domains."""
        factors = np.ones(len(first))
        for a, b, factor in self.links:
            factors[((first == a) & (second == b)) | ((first == b) & (second == a))] = factor
        return factors
