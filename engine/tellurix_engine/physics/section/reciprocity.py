"""The Jacobian's rows, from the adjoint fields of many probes at four periods.

A probe's derivative is −λᵀ (∂A / ∂ ln ρ) u, where A λ is its weights on the site's patch.
"""

from typing import NamedTuple

import numpy as np

from tellurix_engine.conventions import AnyArray, BoolArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.linalg.compiled import inlined, kernel, no_refcount_kernel
from tellurix_engine.linalg.direct.dissection import Fronts
from tellurix_engine.linalg.direct.multiple_rhs import Sweep, plan, substitute
from tellurix_engine.linalg.simd.intrinsics import DOUBLES, LINE_BYTES, prefetch
from tellurix_engine.linalg.simd.lanes import LANES
from tellurix_engine.linalg.simd.rhs_vectors import (
    LINES,
    RHS_COUNT,
    RhsVector,
    load,
    minus_product,
    one_lane,
    store,
    turn,
    zero,
)

_TILE = 256
"""How many parameters are transposed into the rows at a time, to stay in the cache."""
_PITCH = _TILE + DOUBLES
"""Rows a power of two apart would compete for the same places in the cache."""
_AHEAD = 4
"""The prefetch distance, in cells."""
_NEGLIGIBLE = 1e-30
"""Smaller entries are stored as zero: in single precision they would be slow subnormals."""
WORKSPACE = _PITCH + DOUBLES
"""The length of the RHS array that the kernels use as workspace."""


class Visits(NamedTuple):
    """The earth's cells, in the order in which a sweep finds their corners."""

    cell: IntArray
    corners: IntArray
    """[visit][4]: their slots."""
    parameter: IntArray
    is_first: BoolArray
    """Whether no earlier cell has the same parameter."""
    is_read: BoolArray
    """Whether a site reads its flux."""


def plan_visits(
    fronts: Fronts, rising: IntArray, parameter: IntArray, under: IntArray
) -> tuple[Sweep, Visits]:
    """Plan the adjoint sweep. `parameter` is [z][y], −1 for air; sites read the cells `under`."""
    rows, columns = parameter.shape
    earth = np.flatnonzero(parameter >= 0)
    corners = (earth + earth // columns)[:, None] + np.array([0, 1, columns + 1, columns + 2])
    sweep = plan(fronts, rising, corners, (rows + 1) * (columns + 1))
    cell = earth[sweep.item]
    own, is_first = parameter.ravel()[cell], np.zeros(len(cell), np.bool_)
    is_first[np.unique(own, return_index=True)[1]] = True
    return sweep, Visits(cell, sweep.slot[corners[sweep.item]], own, is_first, np.isin(cell, under))


@kernel
def set_sources(
    patch: IntArray, weights: ComplexArray, slot: IntArray, x: FloatArray, reached: BoolArray
) -> None:
    """Make weights[lane][probe][k], on the nodes patch[probe][k], the right-hand sides."""
    reached[:] = False
    for lane in range(LANES):
        store(x[lane], 0, zero())
    for probe in range(len(patch)):
        for k in range(patch.shape[1]):
            node = patch[probe, k]
            for lane in range(LANES if slot[node] else 0):
                if not reached[node]:
                    store(x[lane], slot[node], zero())
                x[lane, slot[node], 0, probe] += weights[lane, probe, k].real
                x[lane, slot[node], 1, probe] += weights[lane, probe, k].imag
            reached[node] = True


@inlined
def _with_direct(
    total: RhsVector, cell: int, under: IntArray, direct: ComplexArray, work: FloatArray
) -> RhsVector:
    store(work, 0, total)
    for probe in range(len(under)):
        for k in range(under.shape[1]):
            if under[probe, k] == cell:
                work[0, 0, probe] += direct[probe, k].real
                work[0, 1, probe] += direct[probe, k].imag
    return load(work, 0)


@no_refcount_kernel
def derivatives(
    fronts: Fronts,
    sweep: Sweep,
    visits: Visits,
    factor: FloatArray,
    x: FloatArray,
    reached: BoolArray,
    sources: FloatArray,
    under: IntArray,
    direct: ComplexArray,
    work: FloatArray,
    out: FloatArray,
) -> None:
    """Finish the solve for λ, and set the RHS array out[lane][parameter] on the way.

    At a fixed field, a probe also changes by direct[lane][probe][k] with the cell under[probe][k].
    """
    size = out.shape[1]
    for front in range(len(fronts.pivots) - 1, -1, -1):
        substitute(fronts, sweep, front, factor, x, reached)
        for visit in range(sweep.ready[front + 1], sweep.ready[front]):
            cell, soon = visits.cell[visit], min(visit + _AHEAD, len(visits.cell) - 1)
            for lane in range(LANES):
                prefetch(sources, 4 * visits.cell[soon] + lane)
                for line in range(LINES):
                    prefetch(out, (lane * size + visits.parameter[soon]) * LINES + line)
                at = lane * size + visits.parameter[visit]
                total = zero() if visits.is_first[visit] else load(out, at)
                for corner in range(4):
                    adjoint = load(x[lane], visits.corners[visit, corner])
                    source = one_lane(sources, 4 * cell + corner, lane)
                    total = minus_product(total, source, adjoint)
                if visits.is_read[visit]:
                    total = _with_direct(total, cell, under, direct[lane], work)
                store(out, at, total)


@no_refcount_kernel
def add_rows(
    found: FloatArray,
    targets: IntArray,
    slopes: ComplexArray,
    work: FloatArray,
    matrix: AnyArray,
    filled: IntArray,
) -> None:
    """Add Re(slope × found[lane][:][probe]) to matrix[row], for each target (row, lane, probe).

    A row counts as zero from its column filled[row] on, which moves up as the row is written.
    """
    tile, size = work[DOUBLES:].reshape(2, RHS_COUNT, _PITCH), matrix.shape[1]
    lines = _TILE * matrix.itemsize // LINE_BYTES
    for lane in range(LANES):
        for first in range(0, size, _TILE):
            count = min(_TILE, size - first)
            for at in range(0, count, DOUBLES):
                for k in range(DOUBLES):
                    store(work, k, load(found[lane], min(first + at + k, size - 1)))
                turn(work, tile, at, _PITCH)
            for t in range(len(targets)):
                if targets[t, 1] != lane:
                    continue
                row, slope = matrix[targets[t, 0], first : first + count], slopes[t]
                real, imag = tile[0, targets[t, 2]], tile[1, targets[t, 2]]
                for line in range(lines):
                    prefetch(row, lines + line)
                if filled[targets[t, 0]] == first:
                    row[:] = 0
                    filled[targets[t, 0]] += count
                for at in range(len(row)):
                    value = slope.real * real[at] - slope.imag * imag[at]
                    row[at] += value if abs(value) > _NEGLIGIBLE else 0.0
