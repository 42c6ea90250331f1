"""The fields at points on or above the ground, of a unit current in each function of each cell.

By reciprocity the same numbers are the fields in the cells of a dipole at the point.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from tellurix_engine.conventions import AnyArray, BoolArray, ComplexArray, FloatArray
from tellurix_engine.physics.integral_equation.grid import Grid, X, Y, Z
from tellurix_engine.physics.integral_equation.hankel import Radii, gauss, real_matmul
from tellurix_engine.physics.integral_equation.layers import Mode

EX, EY, HX, HY, HZ = range(5)
_ONE, _COS, _SIN, _COS_2, _SIN_2 = range(5)
_TERMS = {
    (EX, X): (("mean", _ONE, 1), ("split", _COS_2, -1)),
    (EX, Y): (("split", _SIN_2, -1),),
    (EX, Z): (("upright", _COS, -1),),
    (EY, X): (("split", _SIN_2, -1),),
    (EY, Y): (("mean", _ONE, 1), ("split", _COS_2, 1)),
    (EY, Z): (("upright", _SIN, -1),),
    (HX, X): (("loop_2", _SIN_2, -1),),
    (HX, Y): (("loop_0", _ONE, -1), ("loop_2", _COS_2, 1)),
    (HY, X): (("loop_0", _ONE, 1), ("loop_2", _COS_2, 1)),
    (HY, Y): (("loop_2", _SIN_2, 1),),
    (HZ, X): (("loop_1", _SIN, 1),),
    (HZ, Y): (("loop_1", _COS, -1),),
}
"""By field and direction of the current: radial functions, their angular factors, and signs."""
_FLAT = 1e6
"""Beyond this k r, a spectrum differs from its limit only by rounding."""
_TOUCHING = 1e-3
"""A point nearer than this share of a cell's width is on that cell."""


def touched(grid: Grid, point_m: FloatArray) -> BoolArray:
    """Mark the cells [y][x][z] that a point (x, y, z) is in or on."""
    near = _TOUCHING * min(grid.widths_m)
    x, y, z = (
        (edges[:-1] - near < at) & (at < edges[1:] + near)
        for edges, at in zip((grid.x_edges_m, grid.y_edges_m, grid.z_edges_m), point_m, strict=True)
    )
    return np.asarray(y[:, None, None] & x[:, None] & z)


def receivers(
    grid: Grid, points_m: FloatArray, periods_s: FloatArray, fields: Sequence[int], dtype: DTypeLike
) -> list[AnyArray]:
    """Return [point][field][y][x][function][z] for each period. Electric fields are at z = 0.

    The cells that a point touches are left at zero: they must carry no current.
    """
    clear_m = np.maximum(grid.z_edges_m[0] - points_m[:, 2], _TOUCHING * min(grid.widths_m))
    corners = [grid.x_edges_m[[0, -1], None], grid.y_edges_m[[0, -1], None]]
    farthest = np.hypot(*(np.abs(corners[k] - points_m[:, k]).max() for k in (X, Y)))
    radii = Radii(1e-2 * min(clear_m.min(), *grid.widths_m), float(farthest))
    spectra = [_spectra(grid, period_s, radii.wavenumbers) for period_s in periods_s]
    stacked = {name: np.stack([one[name] for one in spectra], axis=1) for name in spectra[0]}
    found = [np.zeros((len(points_m), len(fields), *grid.shape), dtype) for _ in periods_s]
    tables, height_m = {}, math.nan
    for number in np.argsort(points_m[:, 2], kind="stable"):
        point = points_m[number]
        if height_m != -point[2]:
            tables = _tables(stacked, radii, height_m := -point[2], EX in fields)
        sums, first = _sums(grid, radii, point, clear_m[number])
        values = np.zeros((len(fields), *grid.shape[:3], len(periods_s), grid.shape[3]), complex)
        for place, field in enumerate(fields):
            for function, (direction, degree) in enumerate(grid.functions):
                shape = 0 if direction == Z else degree * (1 + direction)
                for name, factor, sign in _TERMS.get((field, direction), ()):
                    table = tables[f"{name}_{degree}" if direction == Z else name]
                    part = real_matmul(sums[factor, shape], table[first : first + sums.shape[-1]])
                    values[place, :, :, function] += sign * part.reshape(
                        *grid.shape[:2], -1, grid.shape[3]
                    )
        values *= (
            ~touched(grid, point)[:, :, None, None] * np.diff(grid.z_edges_m) / grid.root_volume
        )
        for index, array in enumerate(found):
            array[number] = values[..., index, :]
    return found


def _spectra(grid: Grid, period_s: float, wavenumbers: FloatArray) -> dict[str, ComplexArray]:
    """Return the fields at the surface, as [k][z], of currents spread through each layer."""
    te, tm = (Mode(kind, grid, period_s, wavenumbers) for kind in ("TE", "TM"))
    k = wavenumbers[:, None]
    green = te.from_above(te.value[0]) / (k + te.surface_admittance[:, None])
    upright = {f"upright_{n}": k * tm.from_above(tm.value[n]) / grid.host for n in (0, 1)}
    along = tm.from_above(tm.slope) / grid.host
    return {"across": -te.i_omega_mu * green, "along": along, "loop": k * green} | upright


def _tables(
    spectra: dict[str, ComplexArray], radii: Radii, height_m: float, is_electric: bool
) -> dict[str, ComplexArray]:
    """Return the radial functions, as [radius][period][z]."""
    loop = spectra["loop"] * np.exp(-radii.wavenumbers * height_m)[:, None, None]
    tables = {
        "loop_0": real_matmul(radii.order_0, loop / 2),
        "loop_1": real_matmul(radii.order_1, loop),
        "loop_2": real_matmul(radii.order_2, loop / 2),
    }
    if not is_electric:
        return tables
    # For a layer at the surface these tend to a constant, which the filter cannot take. Away from
    # r = 0 its transform of order n is n / 2πr².
    near = (radii.wavenumbers * radii.metres[0] < _FLAT)[:, None, None]
    spread = 1 / (2 * np.pi * radii.metres[:, None, None] ** 2)

    def transformed(order: int, values: ComplexArray) -> ComplexArray:
        matrix = (radii.order_0, radii.order_1, radii.order_2)[order]
        rest = real_matmul(matrix, near * (values - values[-1]))
        return np.asarray(rest + order * spread * values[-1])

    return tables | {
        "mean": transformed(0, (spectra["along"] + spectra["across"]) / 2),
        "split": transformed(2, (spectra["along"] - spectra["across"]) / 2),
        "upright_0": transformed(1, spectra["upright_0"]),
        "upright_1": transformed(1, spectra["upright_1"]),
    }


def _sums(grid: Grid, radii: Radii, point_m: FloatArray, clear_m: float) -> tuple[FloatArray, int]:
    """Return [angular factor][1, x, y][column][radius], and the first radius that it covers.

    Times a radial function, that is the function's integral over each column of cells.
    """
    (x, for_x, column), (y, for_y, row) = (
        _rule(edges, at, clear_m)
        for edges, at in zip((grid.x_edges_m, grid.y_edges_m), point_m, strict=False)
    )
    offset = x + 1j * y[:, None]
    at, weights = radii.between(np.abs(offset))
    first, count = int(at.min()), int(np.ptp(at)) + 1
    cells = grid.shape[0] * grid.shape[1]
    at = (at - first + count * (column + grid.shape[1] * row[:, None])[..., None]).ravel()
    turn = np.exp(1j * np.angle(offset))
    factors = 1.0, turn.real, turn.imag, (turn**2).real, (turn**2).imag
    shapes = [
        for_y[0, :, None] * for_x[0],
        for_y[0, :, None] * for_x[1],
        for_y[1, :, None] * for_x[0],
    ]
    shapes = shapes[: 3 if len(grid.functions) > 3 else 1]
    sums = [
        [
            np.bincount(at, (weights * (factor * shape)[..., None]).ravel(), cells * count)
            for shape in shapes
        ]
        for factor in factors
    ]
    return np.reshape(sums, (len(factors), len(shapes), cells, count)), first


def _rule(
    edges_m: FloatArray, at_m: float, clear_m: float
) -> tuple[FloatArray, FloatArray, AnyArray]:
    """Return the point's offset from each node, [degree][node] of weights, and the node's cell.

    Panels shrink towards the point, to a share of its distance from the top of the cells.
    """
    width = edges_m[1] - edges_m[0]
    steps = clear_m / 2 * 2.0 ** np.arange(max(0, math.ceil(math.log2(3 * width / clear_m))))
    graded = np.clip(at_m + np.concatenate([-steps, steps]), edges_m[0], edges_m[-1])
    nodes, weights = gauss(np.union1d(edges_m, graded), 3)
    cell = np.clip(np.searchsorted(edges_m, nodes) - 1, 0, len(edges_m) - 2)
    tilt = math.sqrt(3) * (2 * (nodes - edges_m[cell]) / width - 1)
    return at_m - nodes, np.array([weights, weights * tilt]), cell
