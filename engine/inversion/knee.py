"""The knee of the trade-off between misfit and structure: where more structure stops paying.

Above the misfit that the data can honestly reach, a little structure buys much fit. Below it the
model fits noise and 3-D effects, and its structure grows fast for little gain. The knee is where
RMS × structure^κ is least, so it does not depend on the scale of the errors or of the structure.
"""

import math
from collections.abc import Sequence

KAPPA = 0.15
"""Twice the structure must lower the RMS by a tenth. It was chosen on the test earths."""
PAST = 2.0
"""A search is past the knee once its model has this many times the knee's structure."""
_RANGE = 30.0
"""Models are compared over this factor of structure. A nearly uniform one would win any contest."""


def knee(rms: Sequence[float], structure: Sequence[float]) -> int | None:
    """Return the last of a search's models that is a better trade than the simpler ones before it.

    That is `None` while no step has paid, as at the very start or on data that nothing fits.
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
