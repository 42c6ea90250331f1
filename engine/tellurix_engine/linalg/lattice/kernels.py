"""The two halves of a V-cycle on one level: red-black relaxation of whole columns, and transfer.

Each half goes through the y slabs once, with its stages a slab apart, so that they share the cache.
A node's four coefficients are its links to the nodes before it along x, y and z, and its mass. In
a network with no mass, the fourth is the inverse pivot of its column's elimination.
"""

import numpy as np

from tellurix_engine.conventions import AnyArray
from tellurix_engine.linalg.compiled import no_refcount_kernel
from tellurix_engine.linalg.simd.singles import filled, load, number, store, swapped

_RED, _BLACK = 0, 1
_ZERO, _ONE = np.float32(0), np.float32(1)

Size = tuple[int, int, int]


@no_refcount_kernel
def _relax_real(
    u: AnyArray, b: AnyArray, links: AnyArray, size: Size, j: int, colour: int, is_first: bool
) -> None:
    """Solve the columns of one colour in slab j. If `is_first`, their neighbours count as zero."""
    row = u.shape[2]
    slab, first = u.shape[1] * row, 1 + (j + colour) % 2
    for k in range(1, size[1] + 1):
        start = j * slab + k * row
        for n in range(start + first, start + size[2] + 1, 2):
            side = load(b, n) + number(links, 4 * n + 2) * load(u, n - row)
            if not is_first:
                side += number(links, 4 * n) * load(u, n - 1)
                side += number(links, 4 * n + 4) * load(u, n + 1)
                side += number(links, 4 * n + 1) * load(u, n - slab)
                side += number(links, 4 * (n + slab) + 1) * load(u, n + slab)
            store(u, n, number(links, 4 * n + 3) * side)
    for k in range(size[1] - 1, 0, -1):
        start = j * slab + k * row
        for n in range(start + first, start + size[2] + 1, 2):
            share = number(links, 4 * n + 3) * number(links, 4 * (n + row) + 2)
            store(u, n, load(u, n) + share * load(u, n + row))


@no_refcount_kernel
def _relax_complex(
    u: AnyArray,
    b: AnyArray,
    links: AnyArray,
    size: Size,
    j: int,
    colour: int,
    is_first: bool,
    omega: AnyArray,
    scratch: AnyArray,
) -> None:
    """Do the same with masses. The pivots depend on the lane, and are quicker to find than to load.

    A pivot is the link downward plus the node's admittance g to zero, so nothing cancels.
    """
    row = u.shape[2]
    slab, crossed, first = u.shape[1] * row, load(omega, 1), 1 + (j + colour) % 2
    for i in range(first, size[2] + 1, 2):  # The share of the link upward that counts in g.
        store(scratch, i, filled(_ONE))
        store(scratch, i + 1, filled(_ZERO))
    for k in range(1, size[1] + 1):
        for i in range(first, size[2] + 1, 2):
            n, kept = j * slab + k * row + i, k * row + i
            west, east = number(links, 4 * n), number(links, 4 * n + 4)
            south, north = number(links, 4 * n + 1), number(links, 4 * (n + slab) + 1)
            up, down = number(links, 4 * n + 2), number(links, 4 * (n + row) + 2)
            real = up * load(scratch, i) + (west + east + south + north)
            imag = up * load(scratch, i + 1) + number(links, 4 * n + 3) * crossed
            pivot = real + down
            scale = _ONE / (pivot * pivot + imag * imag)
            inverse, minus = pivot * scale, imag * scale
            store(scratch, i, real * inverse + imag * minus)
            store(scratch, i + 1, down * minus)
            store(scratch, kept, down * inverse)
            store(scratch, kept + 1, down * minus)
            side = load(b, n) + up * load(u, n - row)
            if not is_first:
                side += west * load(u, n - 1) + east * load(u, n + 1)
                side += south * load(u, n - slab) + north * load(u, n + slab)
            store(u, n, side * inverse - swapped(side) * minus)
    for k in range(size[1] - 1, 0, -1):
        for i in range(first, size[2] + 1, 2):
            n, kept = j * slab + k * row + i, k * row + i
            below = load(u, n + row)
            change = below * load(scratch, kept) - swapped(below) * load(scratch, kept + 1)
            store(u, n, load(u, n) + change)


@no_refcount_kernel
def _relax(
    u: AnyArray,
    b: AnyArray,
    links: AnyArray,
    size: Size,
    j: int,
    colour: int,
    is_first: bool,
    omega: AnyArray,
    scratch: AnyArray,
) -> None:
    if not 1 <= j <= size[0]:
        return
    if len(omega):
        _relax_complex(u, b, links, size, j, colour, is_first, omega, scratch)
    else:
        _relax_real(u, b, links, size, j, colour, is_first)


@no_refcount_kernel
def descend(
    u: AnyArray,
    b: AnyArray,
    coarse: AnyArray,
    links: AnyArray,
    size: Size,
    transfer: tuple[AnyArray, AnyArray, AnyArray, AnyArray],
    omega: AnyArray,
    scratch: AnyArray,
) -> None:
    """Relax N u = b from zero, and add the residual to `coarse`.

    Black columns have none. That of a red one is what its neighbours have gained since.
    `transfer` has each x and y index's coarse index before it, and then their weights on that.
    """
    x_before, y_before, x_weights, y_weights = transfer
    row, coarse_row = u.shape[2], coarse.shape[2]
    slab, coarse_slab = u.shape[1] * row, coarse.shape[1] * coarse_row
    for front in range(1, size[0] + 3):
        _relax(u, b, links, size, front, _RED, True, omega, scratch)
        _relax(u, b, links, size, front - 1, _BLACK, False, omega, scratch)
        j = front - 2
        for k in range(1, size[1] + 1 if j >= 1 else 0):
            for c in range(coarse_row):
                store(scratch, c, filled(_ZERO))
            for i in range(1 + (j + _RED) % 2, size[2] + 1, 2):
                n, c = j * slab + k * row + i, x_before[i]
                left = number(links, 4 * n) * load(u, n - 1)
                left += number(links, 4 * n + 4) * load(u, n + 1)
                left += number(links, 4 * n + 1) * load(u, n - slab)
                left += number(links, 4 * (n + slab) + 1) * load(u, n + slab)
                part = number(x_weights, n) * left
                store(scratch, c, load(scratch, c) + part)
                store(scratch, c + 1, load(scratch, c + 1) + (left - part))
            at = y_before[j] * coarse_slab + k * coarse_row
            for c in range(1, coarse_row - 1):
                left = load(scratch, c)
                part = number(y_weights, j * coarse_slab + k * coarse_row + c) * left
                store(coarse, at + c, load(coarse, at + c) + part)
                store(
                    coarse, at + c + coarse_slab, load(coarse, at + c + coarse_slab) + left - part
                )


@no_refcount_kernel
def ascend(
    u: AnyArray,
    b: AnyArray,
    coarse: AnyArray,
    links: AnyArray,
    size: Size,
    transfer: tuple[AnyArray, AnyArray, AnyArray, AnyArray],
    omega: AnyArray,
    scratch: AnyArray,
) -> None:
    """Add the coarse solution to the red columns, and relax in the opposite order."""
    x_before, y_before, x_weights, y_weights = transfer
    row, coarse_row = u.shape[2], coarse.shape[2]
    slab, coarse_slab = u.shape[1] * row, coarse.shape[1] * coarse_row
    for j in range(1, size[0] + 3):
        for k in range(1, size[1] + 1 if j <= size[0] else 0):
            at = y_before[j] * coarse_slab + k * coarse_row
            for c in range(coarse_row):
                weight = number(y_weights, j * coarse_slab + k * coarse_row + c)
                after = load(coarse, at + c + coarse_slab)
                store(scratch, c, after + weight * (load(coarse, at + c) - after))
            for i in range(1 + (j + _RED) % 2, size[2] + 1, 2):
                n, c = j * slab + k * row + i, x_before[i]
                after = load(scratch, c + 1)
                store(u, n, load(u, n) + after + number(x_weights, n) * (load(scratch, c) - after))
        _relax(u, b, links, size, j - 1, _BLACK, False, omega, scratch)
        _relax(u, b, links, size, j - 2, _RED, False, omega, scratch)
