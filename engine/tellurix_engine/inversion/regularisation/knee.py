"""The knee of the trade-off curve between misfit and structure.

Above the attainable misfit, a little structure lowers the misfit much. Below it the model fits
noise and 3-D effects, and its structure grows fast for little gain.
"""

import math
from collections.abc import Sequence

KAPPA = 0.25
"""The knee is where d ln RMS / d ln structure = −KAPPA: 16% less for twice the structure."""
PAST_KNEE = 2.0
"""A search is past the knee once its model has this many times the knee's structure."""
_RANGE = 30.0
"""Models are compared only within this factor of structure, or a nearly uniform one would win."""
_WEIGHT, _WEIGHT_PER_VARIANCE = 1.0, 0.25


def least_weight(rms: float, roughness: float, count: int, is_3d: bool = False) -> float:
    """Return the smallest plausible weight α of roughness, for a model fitted to `count` data.

    A weight of 1 expects neighbouring cells to differ by a factor of e, which is as rough as rocks
    are. It rises with a misfit that shows the errors to be too small. A lower weight is allowed
    only above the knee, since at an optimum d ln RMS / d ln roughness = −α × roughness / 2χ².
    A volume must gain twice as much: its cells far outnumber its data, so that roughness can always
    fit more, even the error of the coarse cells themselves.
    """
    paying = (4 if is_3d else 2) * KAPPA * count * rms**2 / max(roughness, 1e-300)
    return min(max(_WEIGHT, _WEIGHT_PER_VARIANCE * rms**2), paying)


def knee(rms: Sequence[float], structure: Sequence[float]) -> int | None:
    """Return the index of the last model to beat earlier ones in ln RMS + KAPPA ln structure.

    This holds for any measure of structure. It is `None` if no model has yet done so.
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
