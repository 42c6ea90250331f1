"""The heights of the cells of a pseudosection."""

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray

_WIDEST_DECADES = 0.3
"""A cell reaches no further than this from its period, so that a gap in the data shows."""
_GAP_STEPS = 1.6
"""A step of more than this many of its site's usual steps has a missing period in it."""
_LONE_DECADES = 0.08


def reaches(site: IntArray, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return how many decades each cell reaches towards shorter and towards longer periods.

    `logs` are log₁₀ of the periods, and the points are sorted by site and period.
    """
    shorter, longer = np.full((2, len(logs)), _LONE_DECADES)
    for own in np.split(np.arange(len(site)), np.flatnonzero(np.diff(site)) + 1):
        if (steps := np.diff(logs[own])).any():
            usual = np.median(steps[steps > 0])
            half_steps = np.where(steps > _GAP_STEPS * usual, usual, steps) / 2
            longer[own], shorter[own] = [*half_steps, usual / 2], [usual / 2, *half_steps]
    return np.minimum(shorter, _WIDEST_DECADES), np.minimum(longer, _WIDEST_DECADES)
