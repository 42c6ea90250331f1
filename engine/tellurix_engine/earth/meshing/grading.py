"""Cells that are small near given points and grow steadily away from them."""

import math

import numpy as np

from tellurix_engine.conventions import FloatArray


def subdivide(
    edges_m: FloatArray, anchors_m: FloatArray, sizes_m: FloatArray, growth: float
) -> FloatArray:
    """Split the intervals between edges that are too long for their distance from the anchors.

    A cell at an anchor may be as large as that anchor's size, and each next cell `growth` times
    larger. Every edge given is kept.
    """
    rate = math.log(growth)
    allowed = (sizes_m + rate * np.abs(edges_m[:, None] - anchors_m)).min(axis=1)
    pieces = [edges_m[:1]]
    for a, b, at_a, at_b in zip(edges_m, edges_m[1:], allowed, allowed[1:], strict=False):
        # The allowed size rises linearly from both ends to a peak. Cells are equal steps of
        # ∫ dx / size, which is a logarithm on each side.
        peak = (at_a + at_b + rate * (b - a)) / 2
        rising, falling = math.log(peak / at_a) / rate, math.log(peak / at_b) / rate
        count = max(1, math.ceil(rising + falling - 1e-6))
        steps = np.arange(1, count) * (rising + falling) / count
        from_a = a + at_a * np.expm1(rate * steps) / rate
        from_b = b - at_b * np.expm1(rate * (rising + falling - steps)) / rate
        pieces += [np.where(steps <= rising, from_a, from_b), np.array([b])]
    return np.concatenate(pieces)


def growing(first_m: float, reach_m: float, growth: float) -> FloatArray:
    """Return the far edges of cells that start at 0 with a given size and pass `reach_m`."""
    count = math.log1p(max(reach_m, 0.0) * (growth - 1) / first_m) / math.log(growth)
    return np.cumsum(first_m * growth ** np.arange(math.ceil(count)))


def nearest_gaps(places_m: FloatArray) -> FloatArray:
    """Return the distance from each of some rising places to the nearest other; inf if alone."""
    gaps = np.diff(places_m, prepend=-np.inf, append=np.inf)
    return np.asarray(np.minimum(gaps[:-1], gaps[1:]))
