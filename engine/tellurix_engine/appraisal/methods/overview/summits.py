"""Share out a landscape among its summits."""

from collections.abc import Iterator

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray

OWN_SUMMIT = 0.3
"""Decades. A summit that rises less above its pass belongs to its higher neighbour."""
EDGE = 0.5
"""How far up from the foot a body begins."""

Cell = tuple[int, ...]


def summits(
    height: FloatArray, area: BoolArray, lowlands: float | None = None
) -> Iterator[tuple[Cell, BoolArray]]:
    """Yield each summit's cell with its slopes, by flooding from the top down.

    Given the height of the `lowlands`, a summit also takes in those whose pass is within its edge.
    """
    # A rim of cells that are never reached spares any bounds check.
    padded = np.pad(np.where(area, height, -np.inf), 1, constant_values=-np.inf)
    strides = np.cumprod([1, *padded.shape[:0:-1]]).tolist()
    heights, steps = padded.ravel(), [side * stride for stride in strides for side in (-1, 1)]
    order = np.argsort(-heights, kind="stable")[: area.sum()].tolist()
    levels = heights.tolist()
    owner: dict[int, int] = {}

    def summit_of(cell: int) -> int:
        while owner[cell] != cell:
            owner[cell] = owner[owner[cell]]
            cell = owner[cell]
        return cell

    for cell in order:
        higher = [cell + step for step in steps if cell + step in owner]
        owner[cell] = max(higher, key=levels.__getitem__, default=cell)
        near = sorted({summit_of(at) for at in higher}, key=lambda at: (-levels[at], at))
        for lesser in near[1:]:
            is_inside = lowlands is not None and (
                levels[cell] - lowlands > EDGE * (levels[near[0]] - lowlands)
            )
            if is_inside or levels[lesser] - levels[cell] < OWN_SUMMIT:
                owner[lesser] = near[0]
    labels: IntArray = np.full(len(heights), -1)
    labels[order] = [summit_of(cell) for cell in order]
    inner = labels.reshape(padded.shape)[(slice(1, -1),) * padded.ndim]
    for summit in np.unique(inner[area]).tolist():
        yield tuple(int(at) - 1 for at in np.unravel_index(summit, padded.shape)), inner == summit
