"""The hot loops around the solver: sources, and the cells' part in the derivatives.

Arrays of `Lanes` hold four periods. The corners of a cell are 0 top left, 1 top right, 2 bottom
left and 3 bottom right. `parameter` is [z][y] as in the grid, −1 for air.
"""

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.linalg.compiled import inlined, kernel
from tellurix_engine.linalg.simd.lanes import (
    Lanes,
    add,
    load,
    minus_product,
    plus_scaled,
    store,
    subtract,
    times,
    zero,
)


@kernel
def combine(terms: FloatArray, scales: FloatArray, out: FloatArray) -> None:
    """Set out[node] = Σ scales[t] terms[node][t]."""
    s0, s1, s2 = load(scales, 0), load(scales, 1), load(scales, 2)
    for node in range(len(terms)):
        value = plus_scaled(plus_scaled(zero(), terms[node, 0], s0), terms[node, 1], s1)
        store(out, node, plus_scaled(value, terms[node, 2], s2))


@inlined
def _corner(own: Lanes, beside: Lanes, other_end: Lanes, cell: FloatArray, s1: Lanes) -> Lanes:
    value = plus_scaled(zero(), cell[0], subtract(own, beside))
    value = plus_scaled(value, cell[1], subtract(own, other_end))
    return plus_scaled(value, cell[2], times(s1, add(add(own, own), other_end)))


@kernel
def cell_sources(
    derivative: FloatArray, scales: FloatArray, u: FloatArray, out: FloatArray
) -> None:
    """Set out[z][y][corner] = (∂A / ∂ ln ρ) u for each cell."""
    rows, columns, _ = derivative.shape
    s1, s2 = load(scales, 1), load(scales, 2)
    for i in range(rows):
        for j in range(columns):
            node, at, cell = i * (columns + 1) + j, 4 * (i * columns + j), derivative[i, j]
            a, b = load(u, node), load(u, node + 1)
            c, d = load(u, node + columns + 1), load(u, node + columns + 2)
            store(out, at, _corner(a, b, c, cell, s1))
            store(out, at + 1, _corner(b, a, d, cell, s1))
            store(out, at + 2, plus_scaled(_corner(c, d, a, cell, s1), cell[3], times(s2, c)))
            store(out, at + 3, plus_scaled(_corner(d, c, b, cell, s1), cell[3], times(s2, d)))


@kernel
def spread_step(parameter: IntArray, sources: FloatArray, step: FloatArray, x: FloatArray) -> None:
    """Subtract (dA) u from x[node], for a step in the parameters."""
    rows, columns = parameter.shape
    for i in range(rows):
        for j in range(columns):
            if parameter[i, j] >= 0:
                for corner in range(4):
                    node = (i + corner // 2) * (columns + 1) + j + corner % 2
                    source = load(sources, 4 * (i * columns + j) + corner)
                    store(x, node, plus_scaled(load(x, node), -step[parameter[i, j]], source))


@kernel
def sensitivities(
    parameter: IntArray, sources: FloatArray, adjoint: FloatArray, out: FloatArray
) -> None:
    """Set out[parameter] = −λᵀ (∂A / ∂ ln ρ) u, for the field λ = adjoint[node]."""
    rows, columns = parameter.shape
    for at in range(len(out)):
        store(out, at, zero())
    for i in range(rows):
        for j in range(columns):
            target = parameter[i, j]
            if target >= 0:
                total = load(out, target)
                for corner in range(4):
                    node = (i + corner // 2) * (columns + 1) + j + corner % 2
                    source = load(sources, 4 * (i * columns + j) + corner)
                    total = minus_product(total, source, load(adjoint, node))
                store(out, target, total)
