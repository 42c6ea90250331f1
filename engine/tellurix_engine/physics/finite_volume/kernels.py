"""The steps of the Krylov iteration, on vector arrays.

An edge field is [component][y][z][x] and a node field [y][z][x], all of one padded shape. An edge
has the index of the node at its far end. `metric` is [axis][width, 1 / width, dual width][index].
`masses` is σ times an edge's volume, and 0 on the boundary; `flows` is that over its length.
Sums of products are left for each y slab, as `summed_products` takes them.
"""

import numpy as np

from tellurix_engine.conventions import AnyArray
from tellurix_engine.linalg.compiled import inlined, no_refcount_kernel
from tellurix_engine.linalg.simd.singles import (
    Vector,
    as_product,
    exchanged,
    filled,
    load,
    number,
    store,
    swapped,
    times,
    total,
)

_ZERO, _ONE = np.float32(0), np.float32(1)


@inlined
def _strides(field: AnyArray) -> tuple[int, int, int]:
    """Return the distance between an edge field's rows, slabs and components."""
    row = field.shape[3]
    return row, row * field.shape[2], row * field.shape[2] * field.shape[1]


@inlined
def _along(metric: AnyArray, axis: int, index: int) -> tuple[float, float, float, float]:
    """Return a cell's width, its inverse, that of the next cell, and the dual width between."""
    count = metric.shape[2]
    at = 3 * axis * count + index
    inverses = number(metric, at + count), number(metric, at + count + 1)
    return number(metric, at), inverses[0], inverses[1], number(metric, at + 2 * count)


@inlined
def _curl(
    e: AnyArray, a: int, b: int, step_a: int, step_b: int, inverse_a: float, inverse_b: float
) -> Vector:
    """Return ∂E_b/∂a − ∂E_a/∂b on a face, whose far edges have the flat indices a and b."""
    of_b = inverse_a * (load(e, b) - load(e, b - step_a))
    return of_b - inverse_b * (load(e, a) - load(e, a - step_b))


@no_refcount_kernel
def _charges(out: AnyArray, given: AnyArray, e: AnyArray, flows: AnyArray, j: int) -> None:
    """Set out = given − Gᵀ M e on the inner nodes of slab j."""
    row, slab, part = _strides(e)
    for k in range(1, e.shape[2] - 2):
        for n in range(j * slab + k * row + 1, j * slab + (k + 1) * row - 2):
            y, z = n + part, n + 2 * part
            net = number(flows, n + 1) * load(e, n + 1) - number(flows, n) * load(e, n)
            net += number(flows, y + slab) * load(e, y + slab) - number(flows, y) * load(e, y)
            net += number(flows, z + row) * load(e, z + row) - number(flows, z) * load(e, z)
            store(out, n, load(given, n) + net)


@no_refcount_kernel
def advance(
    e: AnyArray,
    r: AnyArray,
    charges: AnyArray,
    p: AnyArray,
    sources: AnyArray,
    masses: AnyArray,
    flows: AnyArray,
    metric: AnyArray,
    factors: AnyArray,
    power: AnyArray,
) -> None:
    """Do e += α p and r −= β (curl curl + iωM) p, renew the charges, and sum M |e|².

    `factors` has the multipliers of α, β and iω. The charges, Gᵀ r / iω, are found from e: those
    of r itself would be the rounding error of curl curl.
    """
    row, slab, part = _strides(e)
    rows, layers, columns = e.shape[1] - 2, e.shape[2] - 2, e.shape[3] - 2
    a0, a1, b0, b1 = load(factors, 0), load(factors, 1), load(factors, 2), load(factors, 3)
    omega = load(factors, 5)
    for j in range(1, rows + 1):
        dy, iy, ny, hy = _along(metric, 1, j)
        heat = filled(_ZERO)
        for k in range(1, layers + 1):
            dz, iz, nz, hz = _along(metric, 2, k)
            for i in range(1, columns + 1):
                dx, ix, nx, hx = _along(metric, 0, i)
                x = j * slab + k * row + i
                y, z = x + part, x + 2 * part
                xy = _curl(p, x, y, 1, slab, ix, iy)
                xz = _curl(p, x, z, 1, row, ix, iz)
                yz = _curl(p, y, z, slab, row, iy, iz)
                for axis in range(3):
                    if axis == 0:
                        if j == rows or k == layers:
                            continue
                        n = x
                        q = dx * hz * (_curl(p, x + slab, y + slab, 1, slab, ix, ny) - xy)
                        q += dx * hy * (_curl(p, x + row, z + row, 1, row, ix, nz) - xz)
                    elif axis == 1:
                        if i == columns or k == layers:
                            continue
                        n = y
                        q = dy * hz * (xy - _curl(p, x + 1, y + 1, 1, slab, nx, iy))
                        q += dy * hx * (_curl(p, y + row, z + row, slab, row, iy, nz) - yz)
                    else:
                        if i == columns or j == rows:
                            continue
                        n = z
                        q = dz * hy * (xz - _curl(p, x + 1, z + 1, 1, row, nx, iz))
                        q += dz * hx * (yz - _curl(p, y + slab, z + slab, slab, row, ny, iz))
                    mass, step = number(masses, n), load(p, n)
                    store(r, n, load(r, n) - times(q + mass * omega * swapped(step), b0, b1))
                    field = load(e, n) + times(step, a0, a1)
                    store(e, n, field)
                    heat += mass * field * field
        store(power, j, heat)
        if j > 1:
            _charges(charges, sources, e, flows, j - 1)


@no_refcount_kernel
def less_currents(
    out: AnyArray, r: AnyArray, potential: AnyArray, flows: AnyArray, axis: int, omega: AnyArray
) -> None:
    """Set out = r − iω M G potential, for one component."""
    row, slab, part = _strides(r)
    step, crossed = (1, slab, row)[axis], load(omega, 1)
    for n in range(slab, part - slab):
        drop = number(flows, n + axis * part) * (load(potential, n) - load(potential, n - step))
        store(out, n, load(r, n + axis * part) - crossed * swapped(drop))


@no_refcount_kernel
def add_gradient(
    z: AnyArray,
    left: AnyArray,
    potential: AnyArray,
    r: AnyArray,
    charges: AnyArray,
    flows: AnyArray,
    metric: AnyArray,
    sums: AnyArray,
) -> None:
    """Do z += G potential, set the charges that z leaves, and sum z r."""
    row, slab, part = _strides(z)
    for j in range(1, z.shape[1] - 1):
        straight = crossed = filled(_ZERO)
        for k in range(1, z.shape[2] - 1):
            iy, iz = _along(metric, 1, j)[1], _along(metric, 2, k)[1]
            for i in range(1, z.shape[3] - 1):
                n, ix = j * slab + k * row + i, _along(metric, 0, i)[1]
                here = load(potential, n)
                for axis in range(3):
                    at, step = n + axis * part, 1 if axis == 0 else slab if axis == 1 else row
                    inverse = ix if axis == 0 else iy if axis == 1 else iz
                    field = load(z, at) + inverse * (here - load(potential, n - step))
                    store(z, at, field)
                    straight += field * load(r, at)
                    crossed += field * swapped(load(r, at))
        store(sums, 2 * j, straight)
        store(sums, 2 * j + 1, crossed)
        if j > 1:
            _charges(left, charges, z, flows, j - 1)


@no_refcount_kernel
def products(a: AnyArray, b: AnyArray, sums: AnyArray) -> None:
    """Sum the products of two node fields."""
    slab = a.shape[1] * a.shape[2]
    for j in range(a.shape[0]):
        straight = crossed = filled(_ZERO)
        for n in range(j * slab, (j + 1) * slab):
            straight += load(a, n) * load(b, n)
            crossed += load(a, n) * swapped(load(b, n))
        store(sums, 2 * j, straight)
        store(sums, 2 * j + 1, crossed)


@no_refcount_kernel
def redirect(
    p: AnyArray,
    z: AnyArray,
    potential: AnyArray,
    masses: AnyArray,
    metric: AnyArray,
    factors: AnyArray,
    sums: AnyArray,
) -> None:
    """Set p = z + G potential + β p, and sum p (curl curl + iωM) p.

    `factors` has the multipliers of β and iω.
    """
    row, slab, part = _strides(p)
    b0, b1, omega = load(factors, 0), load(factors, 1), load(factors, 3)
    for j in range(1, p.shape[1] - 1):
        dy, iy, _, hy = _along(metric, 1, j)
        straight = crossed = heat = mixed = filled(_ZERO)
        for k in range(1, p.shape[2] - 1):
            dz, iz, _, hz = _along(metric, 2, k)
            for i in range(1, p.shape[3] - 1):
                dx, ix, _, hx = _along(metric, 0, i)
                n = j * slab + k * row + i
                here = load(potential, n)
                for axis in range(3):
                    at, step = n + axis * part, 1 if axis == 0 else slab if axis == 1 else row
                    inverse = ix if axis == 0 else iy if axis == 1 else iz
                    field = load(z, at) + inverse * (here - load(potential, n - step))
                    field += times(load(p, at), b0, b1)
                    store(p, at, field)
                    current = number(masses, at) * field
                    heat += current * field
                    mixed += current * swapped(field)
                xy = _curl(p, n, n + part, 1, slab, ix, iy)
                xz = _curl(p, n, n + 2 * part, 1, row, ix, iz)
                yz = _curl(p, n + part, n + 2 * part, slab, row, iy, iz)
                a, b, c = dx * dy * hz * xy, dx * dz * hy * xz, dy * dz * hx * yz
                straight += a * xy + b * xz + c * yz
                crossed += a * swapped(xy) + b * swapped(xz) + c * swapped(yz)
        # iω times a sum of products, in the form of one: the halves are subtracted and added.
        store(sums, 2 * j, straight + omega * mixed)
        store(sums, 2 * j + 1, crossed - omega * heat)


@no_refcount_kernel
def imaginary_products(out: AnyArray, a: AnyArray, b: AnyArray, weights: AnyArray) -> None:
    """Add Σ weight × Im(a b) over the lanes to a flat array. `weights` has each one twice."""
    for n in range(len(out)):
        out[n] += total(load(weights, 0) * load(a, n) * swapped(load(b, n)))


@no_refcount_kernel
def gathered_products(
    out: AnyArray, starts: AnyArray, at: AnyArray, shares: AnyArray, a: AnyArray, b: AnyArray
) -> None:
    """Add a sparse matrix, in CSR form, times the complex products a b.

    Each row of `out` has two values: of the lanes as they lie, and with b's pairs exchanged.
    """
    for row in range(len(starts) - 1):
        own = own_crossed = other = other_crossed = filled(_ZERO)
        for entry in range(starts[row], starts[row + 1]):
            weighted, field = number(shares, entry) * load(a, at[entry]), load(b, at[entry])
            own += weighted * field
            own_crossed += weighted * swapped(field)
            other += weighted * exchanged(field)
            other_crossed += weighted * exchanged(swapped(field))
        store(out, 2 * row, load(out, 2 * row) + as_product(own, own_crossed))
        store(out, 2 * row + 1, load(out, 2 * row + 1) + as_product(other, other_crossed))


@no_refcount_kernel
def less_divergence(out: AnyArray, e: AnyArray, flows: AnyArray) -> None:
    """Do out −= Gᵀ M e."""
    for j in range(1, e.shape[1] - 2):
        _charges(out, out, e, flows, j)


@no_refcount_kernel
def solve_columns(
    u: AnyArray,
    masses: AnyArray,
    metric: AnyArray,
    omega: AnyArray,
    root: AnyArray,
    scratch: AnyArray,
) -> None:
    """Solve −u″ + iωσ u = b in each column, over a half-space like its lowest cell.

    u has b on entry, and the fixed value in its top row. `masses` are for a unit of area, and
    `omega` and `root` are the multipliers of iω and of its square root.
    """
    row, last = u.shape[2], u.shape[1] - 2
    crossed, dual = load(omega, 1), _along(metric, 2, last)[3]
    for j in range(u.shape[0]):
        first = j * u.shape[1] * row
        for k in range(last, 0, -1):
            _, up, down, _ = _along(metric, 2, k)
            for i in range(row):
                n, kept = first + k * row + i, 2 * (k * row + i)
                mass = number(masses, n)
                if k == last:
                    size = np.sqrt(mass / dual)
                    real, imag, side = size * load(root, 0), size * load(root, 1), load(u, n)
                else:
                    real, imag = down * load(scratch, 2 * i), down * load(scratch, 2 * i + 1)
                    side = load(u, n) + down * load(u, n + row)
                imag += mass * crossed
                pivot = real + up
                scale = _ONE / (pivot * pivot + imag * imag)
                inverse, minus = pivot * scale, imag * scale
                store(scratch, 2 * i, real * inverse + imag * minus)
                store(scratch, 2 * i + 1, up * minus)
                store(scratch, kept, up * inverse)
                store(scratch, kept + 1, up * minus)
                store(u, n, side * inverse - swapped(side) * minus)
        for at in range(row, (last + 1) * row):
            above = load(u, first + at - row)
            change = above * load(scratch, 2 * at) - swapped(above) * load(scratch, 2 * at + 1)
            store(u, first + at, load(u, first + at) + change)
