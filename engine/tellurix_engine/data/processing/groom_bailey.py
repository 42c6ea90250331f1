"""Groom and Bailey's (1989) decomposition, with one strike for all sites and periods.

In the strike frame Z = T S Z₂, for a twist T, a shear S and a 2-D tensor Z₂ that keeps each site's
unknown gain and anisotropy. Each column of Z is then a regional impedance times a real unit
vector: (Zxy, Zyy) points at twist + shear from x, and (Zxx, Zyx) at twist − shear from y. With one
error for each tensor, the best vector is the leading eigenvector of a 2 × 2 matrix and the misfit
its other eigenvalue. So only the strike is searched for, and there are no local minima to miss.
Twist and shear do not depend on period, as in McNeice and Jones (2001).
"""

from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import BoolArray, ComplexArray, FloatArray, IntArray
from tellurix_engine.data.diagnostics.phase_tensor import skew_deg
from tellurix_engine.data.diagnostics.strike import HALF_WEIGHT_SKEW_DEG
from tellurix_engine.data.processing.rotation import tensor_rotation
from tellurix_engine.data.table import IMPEDANCES, DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.shown import Shown

FLOOR = 0.05
"""The error floor, relative to the size of the tensor."""
MIN_CONTRAST = 1.5
"""The strike is determined if the worst strike has this many times the χ² of the best."""
_COLUMNS = ((1, 3), (2, 0))
"""Places in (xx, xy, yx, yy) of the TE and TM columns, each with its off-diagonal first."""
_MIN_COSINE = 0.3
"""An element without its diagonal partner is dropped if its angle's cosine is below this."""


@dataclass(frozen=True, eq=False, repr=False)
class Distortion(Shown):
    """Twist, shear and misfit of each site at one strike; NaN for a site with no whole tensor."""

    strike_deg: float
    twist_deg: FloatArray
    shear_deg: FloatArray
    site_rms: FloatArray
    rms: float
    """The root of χ² over its degrees of freedom: near 1 or below if the model holds."""


@dataclass(frozen=True, eq=False, repr=False)
class CommonStrike(Shown):
    """The misfit of all sites against the strike, which repeats every 90°."""

    strike_deg: float
    """The best, in [0, 90)."""
    well_determined: bool
    angle_deg: FloatArray
    rms: FloatArray
    uncertainty_deg: float
    """The standard error of the strike, from the scatter between the sites' own strikes."""
    agreement: float
    """The mean cosine of four times the angle between each site's own strike and this one."""


class Decomposition:
    """The sums over periods from which the fit at any strike follows."""

    def __init__(self, table: DataTable, is_robust: bool = False) -> None:
        """If `is_robust`, tensors with a large skew (3-D, or outliers) get less weight."""
        z = gather(table, IMPEDANCES)
        used = z.complete & z.value.any(axis=1)
        site, value = z.site[used], z.value[used]
        north = np.einsum("nij,nj->ni", tensor_rotation(-z.rotation_deg[used]), value)
        stated = np.mean(np.nan_to_num(z.error[used]) ** 2, axis=1)
        variance = np.maximum(stated, FLOOR**2 * np.sum(np.abs(value) ** 2, axis=1) / 2)
        if is_robust:
            variance *= 1 + (skew_deg(value) / HALF_WEIGHT_SKEW_DEG) ** 2
        scaled = north / np.sqrt(variance)[:, None]
        self._products = np.zeros((len(table.sites), 4, 4))
        np.add.at(self._products, site, (scaled[:, :, None] * scaled[:, None].conj()).real)
        self._sums: ComplexArray = np.zeros((len(table.sites), 4), dtype=np.complex128)
        np.add.at(self._sums, site, scaled)
        self._count: IntArray = np.bincount(site, minlength=len(table.sites))
        # Eight numbers a period, less two complex impedances; and a twist and a shear.
        self._freedom = np.where(self._count > 0, 4 * self._count - 2, 0)

    def __bool__(self) -> bool:
        return bool(self._count.any())

    def at(self, strike_deg: float) -> Distortion:
        """Return the best twist and shear of each site at this strike."""
        angle, chi2 = self._fit(np.array([strike_deg]))
        te, tm = angle[:, 0]
        # A vector and its reverse fit alike: take the one that leaves the phases in their quadrant.
        sums = self._sums @ tensor_rotation(np.array([strike_deg]))[0].T * np.exp(-0.25j * np.pi)
        te = te + np.pi * ((np.cos(te) * sums[:, 1] + np.sin(te) * sums[:, 3]).real < 0)
        tm = tm + np.pi * ((np.cos(tm) * sums[:, 2] + np.sin(tm) * sums[:, 0]).real > 0)
        shear = np.angle(np.exp(1j * (te + tm))) / 2
        twist = np.angle(np.exp(1j * (te - shear)))
        known = np.where(self._count > 0, 1.0, np.nan)
        return Distortion(
            strike_deg,
            np.degrees(twist) * known,
            np.degrees(shear) * known,
            np.sqrt(chi2[0] / np.maximum(self._freedom, 1)) * known,
            float(np.sqrt(chi2.sum() / max(self._freedom.sum(), 1))),
        )

    def common_strike(self) -> CommonStrike:
        """Search all strikes in steps of 1°, then refine the best to 0.01°."""
        angles = np.arange(90.0)
        by_site = self._fit(angles)[1]
        chi2 = by_site.sum(axis=1)
        fine = angles[chi2.argmin()] + np.linspace(-1, 1, 201)
        best = float(fine[self._fit(fine)[1].sum(axis=1).argmin()])
        # A rise of 4 in χ² is two standard deviations of one parameter.
        determined = chi2.max() > max(MIN_CONTRAST * chi2.min(), chi2.min() + 4)
        rms = np.sqrt(chi2 / max(self._freedom.sum(), 1))
        # Each site's χ² is nearly a sinusoid in four times the angle, whose phase is its strike.
        arrows = np.exp(4j * np.radians(angles)) @ by_site
        arrows = arrows[self._count > 0] * np.exp(-1j * np.angle(arrows.sum()))
        error_deg = np.degrees(np.arctan2(np.linalg.norm(arrows.imag), abs(arrows.sum()))) / 4
        agreement = np.cos(np.angle(arrows)).sum() / max(len(arrows), 1)
        return CommonStrike(
            round(best, 2) % 90, bool(determined), angles, rms, float(error_deg), float(agreement)
        )

    def _fit(self, strike_deg: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each column's angle towards its diagonal [column][strike][site], and χ²."""
        rotation, flat = tensor_rotation(strike_deg), self._products.reshape(-1, 16)

        def product(i: int, j: int) -> FloatArray:
            weights = (rotation[:, i, :, None] * rotation[:, j, None, :]).reshape(-1, 16)
            return np.asarray(weights @ flat.T)

        a, b, c = np.moveaxis(
            np.array([[product(i, i), product(i, j), product(j, j)] for i, j in _COLUMNS]), 1, 0
        )
        chi2 = np.maximum((a + c) / 2 - np.hypot((a - c) / 2, b), 0)
        return np.arctan2(2 * b, a - c) / 2, chi2.sum(axis=0)


def regional(
    table: DataTable, kept: BoolArray, twist_deg: FloatArray, shear_deg: FloatArray
) -> tuple[DataTable, BoolArray]:
    """Return the rows with the regional Zxy and Zyx in them, and the updated mask `kept`.

    The table is in the strike frame. Diagonals are used only if kept, and are no longer kept
    afterwards. Sites whose angles are NaN stay as they are.
    """
    z = gather(table, IMPEDANCES)
    value, error, kept = table.value.copy(), table.error.copy(), kept.copy()
    usable = z.present & kept[z.row]
    angles = np.radians([shear_deg + twist_deg, shear_deg - twist_deg])[:, z.site]
    for (main, partner), angle in zip(_COLUMNS, angles, strict=True):
        entries = np.flatnonzero(z.present[:, main] & ~np.isnan(angle))
        cos, sin = np.cos(angle[entries]), np.sin(angle[entries]) * usable[entries, partner]
        weak = cos**2 + sin**2 < _MIN_COSINE**2
        norm = np.where(weak, 1.0, cos**2 + sin**2)
        rows, own, other = z.row[entries, main], z.error[entries, main], z.error[entries, partner]
        value[rows] = (cos * z.value[entries, main] + sin * z.value[entries, partner]) / norm
        error[rows] = np.hypot(cos * own, sin * np.where(np.isnan(other), own, other)) / norm
        kept[rows[weak]] = False
    kept[table.has("Zxx", "Zyy") & ~np.isnan(twist_deg[table.site])] = False
    return replace(table, value=value, error=error), kept
