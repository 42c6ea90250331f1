"""The knee of the trade-off between misfit and structure: where more structure stops paying.

Above the misfit that the data can honestly reach, a little structure buys much fit. Below it the
model fits noise and 3-D effects, and its structure grows fast for little gain.
"""

import math
from collections.abc import Sequence

KAPPA = 0.25
"""Structure pays while the RMS falls faster than this power of it: by 16% for twice as much."""
PAST = 2.0
"""A search is past the knee once its model has this many times the knee's structure."""
_RANGE = 30.0
"""Models are compared over this factor of structure. A nearly uniform one would win any contest."""
_WEIGHT, _WEIGHT_PER_VARIANCE = 1.0, 0.25


def least_weight(rms: float, roughness: float, count: int) -> float:
    """Return the weight of roughness below which a model of `count` data is not believed.

    A weight of 1 expects neighbouring cells to differ by a factor of e, which is as rough as rocks
    are. It rises with a misfit that shows the errors to be too small. A lower weight is allowed
    only while it pays, for at an optimum d ln RMS / d ln roughness = −α × roughness / 2χ².
    """
    paying = 2 * KAPPA * count * rms**2 / max(roughness, 1e-300)
    return min(max(_WEIGHT, _WEIGHT_PER_VARIANCE * rms**2), paying)


def knee(rms: Sequence[float], structure: Sequence[float]) -> int | None:
    """Return the last of a search's models that is a better trade than the simpler ones before it.

    This holds for any measure of structure. It is `None` while no step has paid.
    """
    scores = [
        math.log(misfit) + KAPPA * math.log(size) if misfit > 0 and size > 0 else math.inf
        for misfit, size in zip(rms, structure, strict=True)
    ]
    found = None
    for at, score in enumerate(scores):
        rivals = [scores[k] for k in range(at) if structure[k] * _RANGE >= structure[at]]
        if found is not None:
            rivals.append(scores[found])
        if rivals and score < min(rivals):
            found = at
    return found
