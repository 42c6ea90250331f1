"""Gauss rules on panels."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from tellurix_engine.conventions import FloatArray

_legendre = cache(leggauss)


def gauss(edges: FloatArray, points: int) -> tuple[FloatArray, FloatArray]:
    """Return the nodes and weights of so many points between each two edges."""
    nodes, weights = _legendre(points)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
