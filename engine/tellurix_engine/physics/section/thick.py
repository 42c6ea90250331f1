"""The remainder R that makes the coupling down a cell exact, however thick the cell is.

In a cell of thickness h and skin depth δ, with x = (1 + i) h / δ, a plane wave's flux at the top
and bottom is p / h times x tanh(x / 2) for the mean of the two fields, and x coth(x / 2) for half
their difference. K and M hold these as far as x²; R is the rest.

R is a lane array [z][y][2]: what a cell adds at each corner, and between the ends of each side.
"""

import math

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.linalg.compiled import inlined, inlined_fma, kernel
from tellurix_engine.linalg.simd.intrinsics import prefetch
from tellurix_engine.linalg.simd.lanes import (
    LANES,
    add,
    load,
    load_parts,
    plus_scaled,
    store,
    subtract,
    times,
    zero,
)

_SERIES_BELOW = 0.2
"""The thickness in skin depths up to which the series is used, where it is good to 1e-10."""
_OPAQUE = 18.0
"""The decay through a cell is capped at this many skin depths. Its reflection is then below
rounding, and a site beneath it still gets a field that is larger than rounding."""
_HALVINGS = 5
_TAYLOR = tuple(1 / math.factorial(power) for power in range(15, -1, -1))
"""Coefficients of exp, highest power first; exact to rounding up to _OPAQUE / 2^_HALVINGS."""


@inlined_fma
def _decay(depths: float) -> tuple[float, float]:
    """Return exp(−(1 + i) depths) as (real, imag). Unlike the library's exp, this vectorises."""
    part, real, imag = -depths / 2**_HALVINGS, 0.0, 0.0
    for coefficient in _TAYLOR:
        real, imag = (real - imag) * part + coefficient, (real + imag) * part
    for _ in range(_HALVINGS):
        real, imag = (real - imag) * (real + imag), 2 * real * imag
    return real, imag


@inlined_fma
def _series(depths: float) -> tuple[complex, complex]:
    """Return what `_beyond_squares` does, for a thin cell."""
    t = 2 * depths * depths  # x² = i t
    q = t * t
    even = q * complex(1 / 24 - q * (17 / 40320), t * (q * (31 / 725760) - 1 / 240))
    return even, q * complex(1 / 360 - q * (1 / 604800), t * (-1 / 15120))


@inlined_fma
def _beyond_squares(depths: float) -> tuple[complex, complex]:
    """Return x tanh(x / 2) − x² / 2 and x coth(x / 2) − 2 − x² / 6."""
    x, t = complex(depths, depths), 2 * depths * depths
    real, imag = _decay(min(depths, _OPAQUE))
    square = real * real + imag * imag
    even = x * complex(1 - square, -2 * imag) * (1 / (1 + square + 2 * real)) - complex(0, t / 2)
    odd = x * complex(1 - square, 2 * imag) * (1 / (1 + square - 2 * real)) - complex(2, t / 6)
    if depths < _SERIES_BELOW:
        even, odd = _series(depths)
    return even, odd


@inlined
def _store_pair(found: FloatArray, at: int, even: complex, odd: complex) -> None:
    own, link = even + odd, even - odd
    found[0, at], found[1, at] = own.real, own.imag
    found[2, at], found[3, at] = link.real, link.imag


@kernel
def remainder(down: FloatArray, mass: FloatArray, roots: FloatArray, out: FloatArray) -> None:
    """Set out = R, for the cells' K and M and for roots[lane] = √(ωμ₀)."""
    rows, columns = down.shape
    # A row's cells and lanes are laid out flat, so that the long loop runs in vectors.
    depths, found = np.empty(columns * LANES), np.empty((4, columns * LANES))
    for i in range(rows):
        thickest = 0.0
        for j in range(columns):
            thickness = math.sqrt(3 * mass[i, j] / down[i, j]) if down[i, j] else 0.0
            thickest = max(thickest, thickness)
            for kind in range(2):
                prefetch(out, 2 * (i * columns + j) + kind)
            for lane in range(LANES):
                depths[j * LANES + lane] = thickness * roots[lane]
        if thickest * roots.max() < _SERIES_BELOW:
            for at in range(len(depths)):
                even, odd = _series(depths[at])
                _store_pair(found, at, even, odd)
        else:
            for at in range(len(depths)):
                even, odd = _beyond_squares(depths[at])
                _store_pair(found, at, even, odd)
        for j in range(columns):
            for kind in range(2):
                value = load_parts(found, 2 * kind * columns + j, (2 * kind + 1) * columns + j)
                store(out, 2 * (i * columns + j) + kind, plus_scaled(zero(), down[i, j] / 2, value))


@kernel
def assemble(
    cells: FloatArray, place: IntArray, base: FloatArray, entries: FloatArray, source: FloatArray
) -> None:
    """Set R's part of the matrix's entries, and subtract R · base from source[node].

    place[node] is the entry of a node's diagonal and of its link down, or −1 where it has none.
    """
    rows, columns = cells.shape[:2]
    for i in range(rows):
        for j in range(columns + 1):
            own = link = zero()
            for cell in range(i * columns + max(j - 1, 0), i * columns + min(j + 1, columns)):
                own, link = add(own, load(cells, 2 * cell)), add(link, load(cells, 2 * cell + 1))
            top = i * (columns + 1) + j
            bottom = top + columns + 1
            if place[top, 1] >= 0:
                store(entries, place[top, 1], link)
            for node, other in ((top, bottom), (bottom, top)):
                at = place[node, 0]
                if at >= 0:
                    store(entries, at, add(load(entries, at), own) if node == top and i else own)
                if at >= 0 and (base[node] or base[other]):
                    value = plus_scaled(load(source, node), -base[node], own)
                    store(source, node, plus_scaled(value, -base[other], link))


@kernel
def add_sources(
    cells: FloatArray,
    down: FloatArray,
    mass: FloatArray,
    power: float,
    scales: FloatArray,
    u: FloatArray,
    out: FloatArray,
) -> None:
    """Add (∂R / ∂ ln ρ) u to out[z][y][corner], where `down` goes as ρ to the given power.

    Both x tanh(x / 2) and x coth(x / 2) obey ∂f / ∂ ln ρ = (f² − 2 f − x²) / 4.
    """
    rows, columns = down.shape
    induction = load(scales, 1)
    for i in range(rows):
        for j in range(columns):
            if not mass[i, j]:
                continue
            cell, weight = i * columns + j, down[i, j]
            own, link = load(cells, 2 * cell), load(cells, 2 * cell + 1)
            # With f less its static part, M's share of the derivative cancels the term in x².
            even, odd = add(own, link), subtract(own, link)
            whole_even = plus_scaled(even, 3 * mass[i, j], induction)
            whole_odd = plus_scaled(odd, mass[i, j], induction)
            even = plus_scaled(zero(), (power - 0.5) / 2, even)
            odd = plus_scaled(zero(), (power + 0.5) / 2, odd)
            even = plus_scaled(even, 1 / (8 * weight), times(whole_even, whole_even))
            odd = plus_scaled(odd, 1 / (8 * weight), times(whole_odd, whole_odd))
            own, link = add(even, odd), subtract(even, odd)
            for corner in range(4):
                here = load(u, (i + corner // 2) * (columns + 1) + j + corner % 2)
                other = load(u, (i + 1 - corner // 2) * (columns + 1) + j + corner % 2)
                change = add(times(own, here), times(link, other))
                store(out, 4 * cell + corner, add(load(out, 4 * cell + corner), change))
