"""Smooth random fields on the cells of a tensor mesh."""

from collections.abc import Sequence

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.problem import Geometry


class RandomField:
    """A Gaussian field with mean 0, variance 1 and correlation exp(−½ Σ (distance / length)²).

    White noise is smoothed along each axis in turn, weighted by cell size so that the correlation
    is in metres on an uneven mesh. Cells larger than the length come out nearly independent.
    """

    def __init__(self, geometry: Geometry, lengths_m: Sequence[float]) -> None:
        self._kernels, places = [], []
        for axis, length in enumerate(lengths_m):
            centres, first, place = np.unique(geometry.centres_m[:, axis], True, True)
            kernel = np.exp(-(((centres[:, None] - centres) / length) ** 2))
            kernel *= np.sqrt(geometry.sizes_m[first, axis])
            self._kernels.append(kernel / np.linalg.norm(kernel, axis=1, keepdims=True))
            places.append(place)
        self._places = tuple(places)

    def draw(self, random: np.random.Generator) -> FloatArray:
        """Return a value for each parameter."""
        field = random.standard_normal([len(kernel) for kernel in self._kernels])
        for kernel in self._kernels:
            # Each pass smooths the first axis and puts it last. BLAS would round by thread count.
            field = np.einsum("ij,j...->...i", kernel, field)
        return np.asarray(field[self._places])
