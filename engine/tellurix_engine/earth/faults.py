"""Lines drawn in a section, and the links between cells that they cut."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field, FiniteFloat

from tellurix_engine.conventions import BoolArray, FloatArray

Line = Annotated[list[tuple[FiniteFloat, FiniteFloat]], Field(min_length=2, max_length=1000)]
"""Points [[y, z], ...] in metres."""


def crossed(line: Line, links_m: FloatArray) -> BoolArray:
    """Mark the links [link][end][y, z] that the line crosses. An end on the line is on one side."""
    points, ends = np.asarray(line) @ [1, 1j], links_m @ np.array([1, 1j])
    cut = np.zeros(len(links_m), dtype=np.bool_)
    for a, b in pairwise(points):
        side = ((ends - a) * np.conj(b - a)).imag > 0
        along = ((np.array([a, b]) - ends[:, :1]) * np.conj(np.diff(ends))).imag
        cut |= (side[:, 0] != side[:, 1]) & (along[:, 0] * along[:, 1] <= 0)
    return cut
