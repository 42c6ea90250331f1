"""The shapes of a volume's bodies: their spikes, pipes, necks and blur."""

from collections.abc import Iterator

import numpy as np
import scipy

from tellurix_engine.appraisal.methods.overview.summits import summits
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.earth.mesh import Mesh, centres
from tellurix_engine.earth.model import Model

_SPIKE = 0.5
"""Decades. A cell counts as at most this far above the highest one beside it."""
_PIPE = 0.1
"""A body ends at the layers where it has less than this share of its greatest area."""
_LEAST_CELLS = 8
"""A smaller piece that comes off a body is no body of its own."""


def without_spikes(height: FloatArray, area: BoolArray) -> FloatArray:
    ring = np.arange(9).reshape(1, 3, 3) != 4
    within = np.where(area, height, -np.inf)
    beside = scipy.ndimage.maximum_filter(within, footprint=ring, mode="constant", cval=-np.inf)
    return np.where(np.isfinite(beside), np.minimum(height, beside + _SPIKE), height)


def pieces(cells: BoolArray, mesh: Mesh) -> list[BoolArray]:
    """Part the cells where they do not touch, or touch only through a pipe or a neck."""
    found: list[BoolArray] = []
    waiting = [cells]
    while waiting:
        parts = scipy.ndimage.label(waiting.pop())[0]
        sizes = np.bincount(parts.ravel())[1:]
        for at in np.argsort(-sizes, kind="stable"):
            if found and sizes[at] < _LEAST_CELLS:
                break
            part = parts == at + 1
            thick = _without_pipes(part, mesh)
            split = list(_lobes(part, mesh)) if (thick == part).all() else [part & ~thick, thick]
            if len(split) == 1:
                found.append(part)
            else:
                waiting += split
    return found


def _without_pipes(cells: BoolArray, mesh: Mesh) -> BoolArray:
    """Keep the run of layers about the widest in which the cells are not thin."""
    x, y, _ = map(np.diff, mesh.edges_m)
    areas = cells @ x @ y
    runs = np.cumsum(is_thin := areas < _PIPE * areas.max())
    return np.asarray(cells & (~is_thin & (runs == runs[areas.argmax()]))[:, None, None])


def _lobes(cells: BoolArray, mesh: Mesh) -> Iterator[BoolArray]:
    """Part a body on the map where its thickness falls to half of that on either side.

    The thickness is a mean over neighbouring columns, so that a narrow neck counts as a thin one.
    """
    thickness = np.tensordot(np.diff(mesh.z_edges_m), cells, 1)
    mean = scipy.ndimage.uniform_filter(thickness, 3, mode="constant")
    for _, columns in summits(np.log10(np.where(thickness > 0, mean, 1)), thickness > 0):
        yield cells & columns


def close_to(cells: BoolArray, model: Model, spacing_m: float) -> BoolArray:
    """Mark the cells of a volume to which a body's blur is taken to be confined.

    That is half the site spacing or half its depth sideways, half its mean thickness up and down,
    and in any case one cell.
    """
    mesh, layers = model.mesh, np.nonzero(cells)[0]
    thickness = np.diff(mesh.z_edges_m)[layers].sum() / cells.any(axis=0).sum()
    sideways = max(spacing_m, float(np.median(mesh.z_centres_m[layers]) - mesh.z_edges_m[0]))
    grown = cells.astype(np.float64)
    for edges, reach in zip(mesh.edges_m[::-1], (thickness, sideways, sideways), strict=True):
        gaps = np.abs(centres(edges) - centres(edges)[:, None]) - np.diff(edges)[:, None] / 2
        is_close = gaps <= np.maximum(reach, 1.001 * np.diff(edges)) / 2
        grown = np.tensordot(grown, is_close, (0, 0))  # This also turns the next axis to the front.
    return grown > 0
