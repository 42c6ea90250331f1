"""The model modification scheme of Muñoz & Rath (2006), section 3.1.

It works on a lattice of *labels* with any number of axes, and knows nothing of cell sizes. Label 0
is the innermost level, the highest is the background, and `OUTSIDE` marks cells that may not
change. The *area* of a level is the cells with its label or a lower one, so areas are nested.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray

OUTSIDE = -1
TRIES = 8
"""How often size control draws an iteration before it trims one instead."""
_BITE_WIDTH, _BITE_DEPTH = 2.0, 0.35
"""In cells, of the bites that trimming takes out of an outline. Deeper ones break bodies up."""


def segment(values: FloatArray, levels: FloatArray) -> IntArray:
    """Label each value with its nearest level, and NaN as `OUTSIDE`."""
    nearest = np.abs(values[..., None] - levels).argmin(axis=-1)
    return np.where(np.isnan(values), OUTSIDE, nearest)


def area(labels: IntArray, level: int) -> BoolArray:
    """Mark the cells of this level and of those inside it."""
    return np.asarray((labels != OUTSIDE) & (labels <= level))


def generating_cells(cells: BoolArray) -> BoolArray:
    """Mark the cells whose whole 3 × 3 block is among these."""
    return np.asarray(scipy.ndimage.minimum_filter(cells, size=3, mode="constant"))


def blocks(centres: BoolArray) -> BoolArray:
    """Mark the blocks round these cells, three long on every axis."""
    return np.asarray(scipy.ndimage.maximum_filter(centres, size=3, mode="constant"))


def lost_bodies(labels: IntArray, level: int) -> int:
    """Count the separate bodies in a level's area that hold no whole block, and so will vanish."""
    cells = area(labels, level)
    bodies, number = scipy.ndimage.label(cells)
    return int(number) - len(np.unique(bodies[generating_cells(cells)]))


@dataclass(frozen=True)
class Scheme:
    """How bodies are deformed."""

    background: int
    """The label of the background, which is also the number of anomalous levels."""
    moves: Sequence[float]
    """Weights of a step back and a step forward along each axis in turn, and last of staying."""
    iterations: int
    size_ratio: float | None = None
    """An iteration leaves an area at most this times as large, or one block. `None` is no limit."""

    def deform(self, labels: IntArray, random: np.random.Generator) -> IntArray:
        """Return the labels after all iterations."""
        for _ in range(self.iterations):
            labels = self._iterate(labels, random)
        return labels

    def _iterate(self, labels: IntArray, random: np.random.Generator) -> IntArray:
        room = generating_cells(labels != OUTSIDE)
        before = [area(labels, level) for level in range(self.background)]
        centres = [generating_cells(cells) for cells in before]
        most = [self._most_cells(cells) for cells in before]
        for _ in range(TRIES):
            moved = [blocks(self._move(cells, room, random)) for cells in centres]
            after = list(np.logical_or.accumulate(moved))
            if all(cells.sum() <= limit for cells, limit in zip(after, most, strict=True)):
                break
        else:
            # Nearly every draw enlarges a big body, so redrawing alone might never end.
            inner = np.zeros_like(room)
            for level, limit in enumerate(most):
                inner = after[level] = _trim(moved[level], inner, limit, random)
        return np.where(labels == OUTSIDE, OUTSIDE, self.background - np.sum(after, axis=0))

    def _most_cells(self, cells: BoolArray) -> float:
        if self.size_ratio is None:
            return math.inf
        return float(max(self.size_ratio * cells.sum(), 3**cells.ndim))

    def _move(self, centres: BoolArray, room: BoolArray, random: np.random.Generator) -> BoolArray:
        """Move each centre by its own draw. One whose block would leave the region stays."""
        units = np.eye(centres.ndim, dtype=np.int64)
        steps = np.array([*(sign * unit for unit in units for sign in (-1, 1)), 0 * units[0]])
        start = np.argwhere(centres)
        chances = np.divide(self.moves, sum(self.moves))
        end = start + random.choice(steps, len(start), p=chances)
        end = np.where(room[tuple(end.T)][:, None], end, start)
        moved = np.zeros_like(centres)
        moved[tuple(end.T)] = True
        return moved


def _trim(
    cells: BoolArray, inner: BoolArray, most: float, random: np.random.Generator
) -> BoolArray:
    """Take blocks off the outline, in random bites, until the area with `inner` is small enough.

    The heart of each body goes last, so that a small body is not given up for a large one.
    """
    centres = generating_cells(cells)
    bites = scipy.ndimage.gaussian_filter(random.standard_normal(cells.shape), _BITE_WIDTH)
    bites *= _BITE_DEPTH / (bites.std() or 1.0)
    depth = np.asarray(scipy.ndimage.distance_transform_edt(centres)) + bites
    order = np.flatnonzero(centres)[np.argsort(-depth[centres], kind="stable")]
    bodies, _ = scipy.ndimage.label(cells)
    _, hearts = np.unique(bodies.ravel()[order], return_index=True)
    order = np.concatenate([order[np.sort(hearts)], np.delete(order, hearts)])

    def built(number: int) -> BoolArray:
        chosen = np.zeros_like(cells)
        chosen.flat[order[:number]] = True
        return blocks(chosen) | inner

    return built(bisect_right(range(1, len(order) + 1), most, key=lambda n: built(n).sum()))
