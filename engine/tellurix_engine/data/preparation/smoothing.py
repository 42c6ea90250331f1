"""Smooth curves through the data, and the scatter about them. No earth model is involved.

An impedance is fitted by ln(Z / Z₀) = a + b ln(iω) + Σ cₖ ln(1 + iωτₖ), where Z₀ is a half-space's
and a, b and c are real and small. Such a curve obeys the dispersion relation between amplitude and
phase, as every layered earth's does (Weidelt, 1972), and nearly every 2-D earth's on land. So the
fit needs few periods, and it shows up a curve whose two parts contradict each other. Where that
relation need not hold, the two parts are smoothed apart.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tellurix_engine.conventions import DECADE, MU_0, BoolArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.data.tensors import gather

MIN_PERIODS = 6
"""A shorter curve is not judged."""
CURVES = ("xy", "yx", "det")
_MIDDLE = {"xy": np.pi / 4, "yx": -3 * np.pi / 4, "det": np.pi / 4}
_TERMS_PER_DECADE, _TERM_SIZE = 3, 0.4
_MIN_NOISE, _FIRST_NOISE = 0.015, 0.04
"""Floors under the noise that weights the points: in the later passes, and in the first."""
_PASSES = 5
MEDIAN_MODULUS = 1.177
"""The median modulus of complex Gaussian noise, in standard deviations of one part."""


@dataclass(frozen=True, eq=False)
class Points:
    """Points of curves, sorted by curve and period. A curve is one site's xy, yx, det, Tx or Ty."""

    site: IntArray
    name: np.ndarray
    period_s: FloatArray
    rows: IntArray
    """[point][2]: the table's rows that hold the real and the imaginary part of `value`, or −1."""
    value: ComplexArray
    """½ ln ρ + i (phase − 45°), in radians; of a tipper, its value. A part with no row is 0."""
    error: FloatArray
    """The stated error, in the units of `value`; NaN where there is none."""

    def __len__(self) -> int:
        return len(self.site)

    @property
    def is_tipper(self) -> BoolArray:
        return np.isin(self.name, TIPPERS)

    def curves(self) -> list[slice]:
        is_new = (self.site[1:] != self.site[:-1]) | (self.name[1:] != self.name[:-1])
        ends = [0, *(np.flatnonzero(is_new) + 1), len(self)]
        return [slice(a, b) for a, b in pairwise(ends) if b > a]

    def mark(self, chosen: BoolArray, size: int) -> BoolArray:
        """Mark the rows of the chosen points in a table of this size."""
        rows = self.rows[chosen]
        return np.bincount(rows[rows >= 0], minlength=size) > 0


def points_of(table: DataTable) -> Points:
    """Return the off-diagonal, determinant and tipper curves, however the table holds them."""
    names, rows = [], []
    for name in CURVES:
        whole = np.flatnonzero(table.has(f"Z{name}") & (table.value != 0))
        apart = gather(table, (f"rho_{name}", f"phase_{name}")).row
        apart = apart[(apart[:, 0] < 0) | (table.value.real[apart[:, 0]] > 0)]
        rows += [np.column_stack([whole, whole]), apart]
        names += [name] * (len(whole) + len(apart))
    for name in TIPPERS:
        whole = np.flatnonzero(table.has(name))
        rows.append(np.column_stack([whole, whole]))
        names += [name] * len(whole)
    pairs, name_of = np.concatenate(rows), np.array(names, dtype=np.str_)
    first = pairs.max(axis=1, initial=-1)
    order = np.lexsort((table.period_s[first], table.site[first], name_of))
    pairs, name_of, first = pairs[order], name_of[order], first[order]

    value, unit = in_logarithms(table), error_units(table)
    parts = np.where(
        pairs >= 0, np.column_stack([value[pairs[:, 0]].real, value[pairs[:, 1]].imag]), 0
    )
    errors = np.where(pairs >= 0, (table.error / unit)[pairs], np.nan)
    return Points(
        table.site[first],
        name_of,
        table.period_s[first],
        pairs,
        parts @ np.array([1, 1j]),
        np.fmax(*errors.T),
    )


def in_logarithms(table: DataTable) -> ComplexArray:
    """Return each row's part of ½ ln ρ + i (phase − 45°). Other rows keep their values."""
    value = table.value.copy()
    for name, middle in _MIDDLE.items():
        rows = table.has(f"Z{name}") & (value != 0)
        value[rows] = np.log(value[rows] / _half_space(table.period_s[rows], middle))
        rows = table.has(f"rho_{name}") & (value.real > 0)
        value[rows] = np.log(value[rows].real) / 2
        rows = table.has(f"phase_{name}")
        value[rows] = 1j * np.angle(np.exp(1j * (np.radians(value[rows].real) - middle)))
    return value


def from_logarithms(table: DataTable, logs: ComplexArray) -> ComplexArray:
    """Undo `in_logarithms`."""
    value = logs.copy()
    for name, middle in _MIDDLE.items():
        rows = table.has(f"Z{name}")
        value[rows] = np.exp(logs[rows]) * _half_space(table.period_s[rows], middle)
        rows = table.has(f"rho_{name}")
        value[rows] = np.exp(2 * logs[rows].real)
        rows = table.has(f"phase_{name}")
        value[rows] = np.degrees(logs[rows].imag + middle)
    return value


def error_units(table: DataTable) -> FloatArray:
    """Return the factor that converts an error in `in_logarithms` to each row's own unit."""
    size = np.where(table.value == 0, 1.0, np.abs(table.value))
    kinds = [table.has(*(kind + name for name in CURVES)) for kind in ("Z", "rho_", "phase_")]
    return np.asarray(np.select(kinds, [size, 2 * size, np.degrees(1.0)], 1.0))


def _half_space(period_s: FloatArray, phase: float) -> ComplexArray:
    """Return the impedance of 1 Ωm."""
    return np.asarray(np.sqrt(2 * np.pi * MU_0 / period_s) * np.exp(1j * phase))


@dataclass(frozen=True, eq=False)
class Smoothed:
    """An entry for each point. Those of a curve that is too short to judge are NaN."""

    value: ComplexArray
    miss: FloatArray
    """|residual| / √(1 − leverage). For noise of σ on each part, its mean square is 2σ²."""
    typical: FloatArray
    """A robust local estimate of σ, from the median `miss` of the nearest points."""


def smooth(points: Points, is_causal: BoolArray) -> Smoothed:
    """Fit each curve robustly. The dispersion relation is imposed where `is_causal`."""
    value = np.full(len(points), np.nan, dtype=np.complex128)
    miss, typical = np.full((2, len(points)), np.nan)
    for curve in points.curves():
        if len(np.unique(points.period_s[curve])) >= MIN_PERIODS:
            value[curve], miss[curve], typical[curve] = _fit(points, curve, is_causal[curve.start])
    return Smoothed(value, miss, typical)


def windows(count: int, size: int) -> IntArray:
    """Return [point][neighbour]: the nearest `size` of `count` points in a row, itself included."""
    size = min(size, count)
    first = np.clip(np.arange(count) - size // 2, 0, count - size)
    return np.asarray(first[:, None] + np.arange(size))


def window_size(period_s: FloatArray, decades: float, least: int) -> int:
    """Return the odd number of points that spans about so many decades."""
    density = len(period_s) / max(float(np.ptp(np.log10(period_s))), 0.1)
    return max(least, round(density * decades) | 1)


def _fit(
    points: Points, curve: slice, is_causal: bool
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    period_s, known = points.period_s[curve], (points.rows[curve] >= 0).T
    design, penalty = _basis(period_s, is_causal)
    data = np.concatenate([points.value[curve].real, points.value[curve].imag])
    near = windows(len(period_s), window_size(period_s, 1.0, 7))
    noise = np.fmax(np.minimum(points.error[curve] / 2, 0.3), _FIRST_NOISE)
    for _ in range(_PASSES):
        weight = (known / noise**2).ravel()
        inverse = np.linalg.inv((design.T * weight) @ design + np.diag(penalty))
        spread = design @ inverse
        fitted = spread @ (design.T @ (weight * data))
        leverage = weight * np.einsum("ij,ij->i", spread, design)
        squares = known.ravel() * (data - fitted) ** 2 / np.maximum(1 - leverage, 0.05)
        miss = np.sqrt(2 * squares.reshape(2, -1).sum(axis=0) / known.sum(axis=0))
        typical = np.sort(miss[near], axis=1)[:, near.shape[1] // 2] / MEDIAN_MODULUS
        level = np.maximum(typical, _MIN_NOISE)
        noise = level * np.maximum(1, (miss / (2.5 * level)) ** 2)
    return np.array([1, 1j]) @ fitted.reshape(2, -1), miss, typical


def _basis(period_s: FloatArray, is_causal: bool) -> tuple[FloatArray, FloatArray]:
    """Return the design matrix, real parts before imaginary ones, and each term's penalty."""
    low, high = np.log10(period_s[[0, -1]]) + np.array([-1, 1])
    corners_s = np.logspace(low, high, round(_TERMS_PER_DECADE * (high - low)) + 1)
    terms = np.log(1 + 1j * corners_s / period_s[:, None])
    slope = 0.5j * np.pi - np.log(period_s) + DECADE * (low + high) / 2
    terms = np.column_stack([np.ones(len(period_s)), slope, terms])
    penalty = np.r_[1e-6, np.full(terms.shape[1] - 1, _TERM_SIZE**-2)]
    if is_causal:
        return np.vstack([terms.real, terms.imag]), penalty
    return np.asarray(np.kron(np.eye(2), terms.real)), np.tile(penalty, 2)
