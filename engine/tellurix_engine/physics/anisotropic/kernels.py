"""The loops over cells that the derivatives need. Arrays of lanes are indexed flat."""

from tellurix_engine.conventions import AnyArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.linalg.compiled import kernel
from tellurix_engine.linalg.direct.multifrontal import BLOCK
from tellurix_engine.linalg.simd.lanes import load, minus_product, plus_scaled, store, zero


@kernel
def cell_sources(
    places: IntArray,
    values: FloatArray,
    slopes: FloatArray,
    columns: IntArray,
    u: FloatArray,
    matrix: FloatArray,
    out: FloatArray,
) -> None:
    """Set out[cell][polarisation][8] = −(Σ slopes[cell][form] × form) u[unknown][polarisation].

    The forms' entries have these `values`, at places[entry] = [form, 8 × row + column]. `matrix`
    is a workspace of 64 lane values.
    """
    forms = slopes.shape[1]
    for cell in range(len(slopes)):
        for at in range(64):
            store(matrix, at, zero())
        for entry in range(len(values)):
            slope, at = load(slopes, cell * forms + places[entry, 0]), places[entry, 1]
            store(matrix, at, plus_scaled(load(matrix, at), values[entry], slope))
        for a in range(8):
            first = second = zero()
            for b in range(8):
                weight, at = load(matrix, 8 * a + b), 2 * columns[cell, b]
                first = minus_product(first, weight, load(u, at))
                second = minus_product(second, weight, load(u, at + 1))
            store(out, 16 * cell + a, first)
            store(out, 16 * cell + 8 + a, second)


@kernel
def spread_step(
    number: IntArray, rows: IntArray, sources: FloatArray, step: FloatArray, x: FloatArray
) -> None:
    """Add step[number[kind][cell]] × sources[kind][cell] to the first two columns of x."""
    kinds, cells = number.shape
    for kind in range(kinds):
        for cell in range(cells):
            if number[kind, cell] < 0:
                continue
            size, own = step[number[kind, cell]], 16 * (kind * cells + cell)
            for k in range(16):
                at = BLOCK * rows[cell, k % 8] + k // 8
                store(x, at, plus_scaled(load(x, at), size, load(sources, own + k)))


@kernel
def sensitivities(
    number: IntArray, rows: IntArray, sources: FloatArray, x: FloatArray, out: FloatArray
) -> None:
    """Subtract x[unknown][k] · sources from out[k][polarisation][parameter], for out's k."""
    kinds, cells = number.shape
    count, size = out.shape[0], out.shape[2]
    for cell in range(cells):
        for kind in range(kinds):
            if number[kind, cell] < 0:
                continue
            own = 16 * (kind * cells + cell)
            for k in range(count):
                at = 2 * k * size + number[kind, cell]
                first, second = load(out, at), load(out, at + size)
                for a in range(8):
                    adjoint = load(x, BLOCK * rows[cell, a] + k)
                    first = minus_product(first, adjoint, load(sources, own + a))
                    second = minus_product(second, adjoint, load(sources, own + 8 + a))
                store(out, at, first)
                store(out, at + size, second)


@kernel
def add_rows(block: FloatArray, targets: IntArray, shares: ComplexArray, matrix: AnyArray) -> None:
    """Add Re(shares[n] · block[k][:][parameter][lane]) to a row; targets[n] = [row, k, lane]."""
    for n in range(len(targets)):
        row, k, lane = matrix[targets[n, 0]], targets[n, 1], targets[n, 2]
        for polarisation in range(2):
            share, lanes = shares[n, polarisation], block[k, polarisation]
            for j in range(len(row)):
                row[j] += share.real * lanes[j, 0, lane] - share.imag * lanes[j, 1, lane]
