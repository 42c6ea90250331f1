"""The numeric half of the solver: multifrontal L D Lᵀ of four complex symmetric matrices at once.

There is no pivoting. That is stable for K + iωM with K and M real and positive semi-definite
and their sum definite, which is what the diffusion of electromagnetic fields gives.

The factor holds one panel for each front, row by row: L below the diagonal and 1 / D on it.
"""

import numpy as np

from tellurix_engine.conventions import AnyArray, BoolArray, FloatArray, IntArray
from tellurix_engine.linalg.compiled import inlined, kernel, no_refcount_kernel
from tellurix_engine.linalg.direct.dissection import Fronts
from tellurix_engine.linalg.simd.intrinsics import prefetch, short_loop
from tellurix_engine.linalg.simd.lanes import (
    Lanes,
    add,
    gather,
    is_zero,
    load,
    load_parts,
    minus_product,
    negated,
    no_products,
    plus_scaled,
    reciprocal,
    store,
    times,
    zero,
)

BLOCK = 4
"""The number of right-hand sides that `solve_blocks` keeps in registers."""
_AHEAD = 256
"""The prefetch distance in the factor, in lane values."""
_ENTRIES_AHEAD = 24
_ROWS, _COLUMNS = 0, 2
"""The offsets of the children's rows and columns in `Fronts.in_children`."""
_TILE = 300
"""How many values of L D stay in the L1 cache while every row below uses them."""


@inlined
def _to_gather(array: FloatArray, at: int) -> Lanes:
    """Load the last argument of `gather` by parts, which saves it a shuffle."""
    return load_parts(array, 2 * at, 2 * at + 1)


@inlined
def _minus_dots(
    left: FloatArray, i0: int, i1: int, right: FloatArray, j0: int, j1: int, length: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return minus the dot products of two rows with two rows: 00, 01, 10, 11."""
    c00 = c01 = c10 = c11 = no_products()
    for k in range(length):
        short_loop()
        b0, b1 = _to_gather(right, j0 + k), _to_gather(right, j1 + k)
        a = load(left, i0 + k)
        c00, c01 = gather(c00, a, b0), gather(c01, a, b1)
        a = load(left, i1 + k)
        c10, c11 = gather(c10, a, b0), gather(c11, a, b1)
    return negated(c00), negated(c01), negated(c10), negated(c11)


@inlined
def _factor_panel(factor: FloatArray, base: int, size: int, pivots: int, ld: FloatArray) -> None:
    """Factor a front's panel in place, two columns at a time, and leave L D in `ld`."""
    for j in range(0, pivots - 1, 2):
        j0, j1 = j * pivots, (j + 1) * pivots
        c00, _, c10, c11 = _minus_dots(factor, base + j0, base + j1, ld, j0, j1, j)
        inverse0 = reciprocal(add(load(factor, base + j0 + j), c00))
        link = add(load(factor, base + j1 + j), c10)
        below = times(link, inverse0)
        pivot1 = minus_product(add(load(factor, base + j1 + j + 1), c11), below, link)
        inverse1 = reciprocal(pivot1)
        store(factor, base + j0 + j, inverse0)
        store(factor, base + j1 + j, below)
        store(factor, base + j1 + j + 1, inverse1)
        for i in range(j + 2, size, 2):
            # With an odd row left over, both halves of the block do that one row.
            i0, i1 = i * pivots, min(i + 1, size - 1) * pivots
            c00, c01, c10, c11 = _minus_dots(factor, base + i0, base + i1, ld, j0, j1, j)
            c00 = add(c00, load(factor, base + i0 + j))
            c01 = add(c01, load(factor, base + i0 + j + 1))
            c10 = add(c10, load(factor, base + i1 + j))
            c11 = add(c11, load(factor, base + i1 + j + 1))
            for at, c0, c1 in ((i0 + j, c00, c01), (i1 + j, c10, c11)):
                l0 = times(c0, inverse0)
                c1 = minus_product(c1, l0, link)
                store(ld, at, c0)
                store(ld, at + 1, c1)
                store(factor, base + at, l0)
                store(factor, base + at + 1, times(c1, inverse1))
    if pivots % 2:
        j = pivots - 1
        inverse0 = zero()
        for i in range(j, size):
            c00 = load(factor, base + i * pivots + j)
            for k in range(j):
                short_loop()
                c00 = minus_product(
                    c00, load(factor, base + i * pivots + k), load(ld, j * pivots + k)
                )
            if i == j:
                inverse0 = reciprocal(c00)
                store(factor, base + i * pivots + j, inverse0)
            else:
                store(ld, i * pivots + j, c00)
                store(factor, base + i * pivots + j, times(c00, inverse0))


@inlined
def _pair(places: AnyArray, unknown: int, first: int) -> tuple[int, int]:
    at = np.uintp(unknown)
    return places[at, first], places[at, first + 1]


@inlined
def _child_updates(updates: FloatArray, rows: tuple[int, int], columns: tuple[int, int]) -> Lanes:
    """Return the sum of both children's updates to one entry of a front."""
    first, second = max(rows[0] + columns[0], 0), max(rows[1] + columns[1], 0)
    return add(load(updates, first), load(updates, second))


@inlined
def _write_update(
    factor: FloatArray,
    base: int,
    pivots: int,
    ld: FloatArray,
    places: AnyArray,
    out: FloatArray,
    at: int,
) -> None:
    """Write the children's updates less L D Lᵀ, as a packed lower triangle, in blocks of 2 × 2.

    `places` is the boundary's part of `Fronts.in_children`.
    """
    boundary, square = len(places), pivots * pivots
    width = boundary if boundary * pivots <= _TILE else 2 * (_TILE // (2 * pivots) + 1)
    for first in range(0, boundary, max(width, 1)):
        for i in range(first, boundary, 2):
            below = min(i + 1, boundary - 1)
            i0, i1 = base + square + i * pivots, base + square + below * pivots
            row0, row1 = at + i * (i + 1) // 2, at + below * (below + 1) // 2
            upper, lower = _pair(places, i, _ROWS), _pair(places, below, _ROWS)
            for j in range(first, min(i, first + width), 2):
                j0 = square + j * pivots
                c00, c01, c10, c11 = _minus_dots(factor, i0, i1, ld, j0, j0 + pivots, pivots)
                left, right = _pair(places, j, _COLUMNS), _pair(places, j + 1, _COLUMNS)
                store(out, row0 + j, add(c00, _child_updates(out, upper, left)))
                store(out, row0 + j + 1, add(c01, _child_updates(out, upper, right)))
                store(out, row1 + j, add(c10, _child_updates(out, lower, left)))
                store(out, row1 + j + 1, add(c11, _child_updates(out, lower, right)))
            if i < first + width:
                c00, _, c10, c11 = _minus_dots(factor, i0, i1, ld, i0 - base, i1 - base, pivots)
                left, right = _pair(places, i, _COLUMNS), _pair(places, below, _COLUMNS)
                store(out, row0 + i, add(c00, _child_updates(out, upper, left)))
                store(out, row1 + i, add(c10, _child_updates(out, lower, left)))
                store(out, row1 + below, add(c11, _child_updates(out, lower, right)))


@inlined
def _factor_thin(
    factor: FloatArray,
    base: int,
    pivots: int,
    ld: FloatArray,
    places: AnyArray,
    out: FloatArray,
    at: int,
    is_leaf: bool,
) -> None:
    """Do as `_factor_panel` and `_write_update` do, for one or two pivots, as most fronts have."""
    inverse0 = inverse1 = link = reciprocal(load(factor, base))
    store(factor, base, inverse0)
    if pivots == 2:
        link = load(factor, base + 2)
        below = times(link, inverse0)
        inverse1 = reciprocal(minus_product(load(factor, base + 3), below, link))
        store(factor, base + 2, below)
        store(factor, base + 3, inverse1)
    for i in range(len(places)):
        own, row = base + (pivots + i) * pivots, at + i * (i + 1) // 2
        c0 = load(factor, own)
        l0 = l1 = times(c0, inverse0)
        store(ld, i * pivots, c0)
        store(factor, own, l0)
        if pivots == 2:
            c1 = minus_product(load(factor, own + 1), l0, link)
            l1 = times(c1, inverse1)
            store(ld, i * pivots + 1, c1)
            store(factor, own + 1, l1)
        rows = _pair(places, i, _ROWS)
        for j in range(i + 1):
            short_loop()
            value = zero() if is_leaf else _child_updates(out, rows, _pair(places, j, _COLUMNS))
            value = minus_product(value, load(ld, j * pivots), l0)
            if pivots == 2:
                value = minus_product(value, load(ld, j * pivots + 1), l1)
            store(out, row + j, value)


@inlined
def _eliminate(fronts: Fronts, front: int, factor: FloatArray, x: FloatArray) -> None:
    """Do one front's part of solving L y = b."""
    pivots, base = fronts.pivots[front], fronts.panel_start[front]
    unknown = fronts.unknown[fronts.start[front] : fronts.start[front + 1]]
    for k in range(pivots):
        known = load(x, unknown[k])
        if is_zero(known):  # A source on the surface reaches few fronts.
            continue
        for i in range(k + 1, len(unknown)):
            short_loop()
            at = unknown[np.uintp(i)]
            store(x, at, minus_product(load(x, at), load(factor, base + i * pivots + k), known))


@kernel
def factorize(
    fronts: Fronts,
    terms: FloatArray,
    scales: FloatArray,
    factor: FloatArray,
    updates: FloatArray,
    ld: FloatArray,
    extra: FloatArray,
    x: FloatArray,
) -> None:
    """Factor Σ scales[t] terms[entry][t]: three real terms, with entries in the fronts' order.

    The lane array `extra` is added to the entries in their first order, as far as it goes.
    Unless `x` is empty, L⁻¹ is applied to it while each panel is at hand.
    """
    s0, s1, s2 = load(scales, 0), load(scales, 1), load(scales, 2)
    start, entry, entry_place = fronts.start, fronts.entry, fronts.entry_place
    store(updates, 0, zero())
    for front in range(len(fronts.pivots)):
        pivots, places = fronts.pivots[front], fronts.in_children[start[front] : start[front + 1]]
        base, mine = fronts.panel_start[front], fronts.update_start[front]
        is_leaf = fronts.children[front, 0] < 0
        if is_leaf:
            for at in range(base, base + len(places) * pivots):
                short_loop()
                store(factor, at, zero())
        else:
            for i in range(len(places)):
                rows = _pair(places, i, _ROWS)
                for j in range(min(i + 1, pivots)):
                    short_loop()
                    columns = _pair(places, j, _COLUMNS)
                    store(factor, base + i * pivots + j, _child_updates(updates, rows, columns))
        for at in range(start[front], start[front] + pivots):
            prefetch(x, fronts.unknown[np.uintp(at)])
        for e in range(fronts.entry_start[front], fronts.entry_start[front + 1]):
            prefetch(extra, entry[min(e + _ENTRIES_AHEAD, len(entry) - 1)])
            value = load(extra, entry[e]) if entry[e] < len(extra) else zero()
            value = plus_scaled(plus_scaled(value, terms[e, 0], s0), terms[e, 1], s1)
            at = base + entry_place[e]
            store(factor, at, add(load(factor, at), plus_scaled(value, terms[e, 2], s2)))
        if 0 < pivots <= 2:
            _factor_thin(factor, base, pivots, ld, places[pivots:], updates, mine, is_leaf)
        else:
            _factor_panel(factor, base, len(places), pivots, ld)
            _write_update(factor, base, pivots, ld, places[pivots:], updates, mine)
        if len(x):
            _eliminate(fronts, front, factor, x)


@inlined
def _prefetch_panels(fronts: Fronts, front: int, factor: FloatArray) -> None:
    """Prefetch the back substitution's next panels, whose order the processor cannot predict."""
    for at in range(fronts.panel_start[front + 1] - 1, fronts.panel_start[front] - 1, -1):
        prefetch(factor, at - _AHEAD)


@inlined
def _substitute(fronts: Fronts, front: int, factor: FloatArray, x: FloatArray) -> None:
    """Do one front's part of solving D Lᵀ x = y."""
    pivots, base = fronts.pivots[front], fronts.panel_start[front]
    unknown = fronts.unknown[fronts.start[front] : fronts.start[front + 1]]
    _prefetch_panels(fronts, front, factor)
    for k in range(pivots):
        store(x, unknown[k], times(load(x, unknown[k]), load(factor, base + k * pivots + k)))
    for i in range(len(unknown) - 1, 0, -1):
        known = load(x, unknown[i])
        for k in range(min(i, pivots)):
            at = unknown[np.uintp(k)]
            store(x, at, minus_product(load(x, at), load(factor, base + i * pivots + k), known))


@kernel
def substitute(fronts: Fronts, factor: FloatArray, x: FloatArray, some: IntArray) -> None:
    """Finish the solve that `factorize` began, for the pivots of some fronts and all above."""
    for front in some[::-1]:
        _substitute(fronts, front, factor, x)


@kernel
def solve(fronts: Fronts, factor: FloatArray, x: FloatArray) -> None:
    """Overwrite the right-hand side x[unknown] with the solution."""
    for front in range(len(fronts.pivots)):
        _eliminate(fronts, front, factor, x)
    for front in range(len(fronts.pivots) - 1, -1, -1):
        _substitute(fronts, front, factor, x)


@inlined
def _minus_dot_block(
    x: FloatArray, rhs: int, own: int, unknown: IntArray, factor: FloatArray, first: int, step: int
) -> None:
    """Subtract Σ factor[first + k step] x[unknown[k]] from x[own], in BLOCK columns of x."""
    rhs_count = x.shape[1]
    x0 = x1 = x2 = x3 = no_products()
    for k in range(len(unknown)):
        at, a = unknown[np.uintp(k)] * rhs_count + rhs, _to_gather(factor, first + k * step)
        x0, x1 = gather(x0, load(x, at), a), gather(x1, load(x, at + 1), a)
        x2, x3 = gather(x2, load(x, at + 2), a), gather(x3, load(x, at + 3), a)
    at = own * rhs_count + rhs
    store(x, at, add(load(x, at), negated(x0)))
    store(x, at + 1, add(load(x, at + 1), negated(x1)))
    store(x, at + 2, add(load(x, at + 2), negated(x2)))
    store(x, at + 3, add(load(x, at + 3), negated(x3)))


@no_refcount_kernel
def solve_blocks(fronts: Fronts, factor: FloatArray, x: FloatArray, touched: BoolArray) -> None:
    """Overwrite the sparse right-hand sides x[unknown][rhs] with the solutions.

    They come in blocks of BLOCK, and touched[block][unknown] marks where a block is not zero.
    Forward elimination skips the fronts that a block does not reach.
    """
    start, unknown, rhs_count = fronts.start, fronts.unknown, x.shape[1]
    for rhs in range(0, rhs_count, BLOCK):
        reached = touched[rhs // BLOCK]
        for front in range(len(fronts.pivots)):
            pivots, base, first = fronts.pivots[front], fronts.panel_start[front], start[front]
            is_reached = False
            for k in range(first, first + pivots):
                is_reached |= reached[unknown[k]]
            if not is_reached:
                continue
            for i in range(start[front + 1] - first):
                reached[unknown[first + i]], known = True, unknown[first : first + min(i, pivots)]
                _minus_dot_block(x, rhs, unknown[first + i], known, factor, base + i * pivots, 1)
            for k in range(pivots):
                inverse, own = load(factor, base + k * pivots + k), unknown[first + k] * rhs_count
                for at in range(own + rhs, own + rhs + BLOCK):
                    store(x, at, times(load(x, at), inverse))
    for front in range(len(fronts.pivots) - 1, -1, -1):
        pivots, base, first = fronts.pivots[front], fronts.panel_start[front], start[front]
        _prefetch_panels(fronts, front, factor)
        for rhs in range(0, rhs_count, BLOCK):
            for k in range(pivots - 1, -1, -1):
                known, at = unknown[first + k + 1 : start[front + 1]], base + (k + 1) * pivots + k
                _minus_dot_block(x, rhs, unknown[first + k], known, factor, at, pivots)
