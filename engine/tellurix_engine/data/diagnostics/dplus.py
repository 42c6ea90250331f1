"""Parker's (1980) D⁺: the best fit that any layered earth can give to a curve.

The admittance c = Z / (iωμ₀) of a layered earth is a₀ + Σ aₙ / (λₙ + iω), with no a or λ
negative. On a dense set of λ the best a are a non-negative least-squares problem. If even they do
not fit, apparent resistivity and phase contradict each other. The TM mode of a 2-D earth obeys
the same relation; the TE mode and 3-D data need not, where lateral contrasts are strong.
"""

from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.data.diagnostics.curves import Curve, curves
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.shown import Shown

MIN_PERIODS = 3
CONFIDENCE = 0.95
_POLES_PER_DECADE = 16
_DECADES_BEYOND = 2
_UNKNOWN_ERROR = 0.05
"""The relative error of |Z| that is assumed where there is neither an error nor a floor."""


@dataclass(frozen=True, eq=False, repr=False)
class DPlus(Shown):
    """The D⁺ response for one curve of one site, at the periods that have both ρ and phase."""

    site: int
    name: str
    observed: Curve
    """With the errors as they were used."""
    response: Curve
    rms: float
    rms_limit: float
    """The 95th percentile of the RMS that noise of the size of the errors would give."""

    @property
    def consistent(self) -> bool:
        return self.rms <= self.rms_limit


def dplus(table: DataTable, floors: FloorSettings) -> list[DPlus]:
    """Fit TE and TM at each site, or the determinant at a site that has neither."""
    fits: list[DPlus] = []
    found = curves(table)
    polarised = np.union1d(found["xy"].site, found["yx"].site)
    for name, curve in found.items():
        whole = curve.part((curve.rho_ohm_m > 0) & np.isfinite(curve.phase_deg))
        for site, start, count in zip(
            *np.unique(whole.site, return_index=True, return_counts=True), strict=True
        ):
            if count >= MIN_PERIODS and not (name == "det" and site in polarised):
                fits.append(_fit(whole.part(slice(start, start + count)), name, floors))
    return sorted(fits, key=lambda fit: fit.site)


def _fit(curve: Curve, name: str, floors: FloorSettings) -> DPlus:
    from scipy.optimize import nnls  # Slow to import, and building a profile never needs it.
    from scipy.special import chdtri

    rho = curve.rho_ohm_m
    size_error = _at_least(curve.rho_error_ohm_m / rho / 2, floors.floor_of(f"rho_{name}") / 2)
    phase_error = _at_least(
        np.radians(curve.phase_error_deg), np.radians(floors.floor_of(f"phase_{name}"))
    )
    omega = 2 * np.pi / curve.period_s
    admittance = np.sqrt(rho / (omega * MU_0)) * np.exp(1j * np.radians(curve.phase_deg - 90))
    low, high = np.log10(omega.min()) - _DECADES_BEYOND, np.log10(omega.max()) + _DECADES_BEYOND
    poles = np.append(0, np.logspace(low, high, int(_POLES_PER_DECADE * (high - low))))
    # To first order, response / datum = 1 + (relative amplitude misfit) + i (phase misfit).
    ratio = np.column_stack([np.ones(len(omega)), 1 / (poles + 1j * omega[:, None])])
    ratio /= admittance[:, None]
    matrix = np.vstack([ratio.real / size_error[:, None], ratio.imag / phase_error[:, None]])
    scale = np.linalg.norm(matrix, axis=0)
    wanted = np.append(1 / size_error, np.zeros(len(omega)))
    weights, misfit = nnls(matrix / scale, wanted, maxiter=100 * matrix.shape[1])
    fitted = ratio @ (weights / scale)
    blank = np.full(len(rho), np.nan)
    phase_deg = np.where(fitted != 0, np.angle(fitted * admittance, deg=True) + 90, np.nan)
    return DPlus(
        site=int(curve.site[0]),
        name=name,
        observed=replace(
            curve, rho_error_ohm_m=2 * size_error * rho, phase_error_deg=np.degrees(phase_error)
        ),
        response=Curve(curve.site, curve.period_s, rho * abs(fitted) ** 2, blank, phase_deg, blank),
        rms=float(misfit / np.sqrt(len(wanted))),
        rms_limit=float(np.sqrt(chdtri(len(wanted), 1 - CONFIDENCE) / len(wanted))),
    )


def _at_least(error: FloatArray, floor: float) -> FloatArray:
    error = np.fmax(error, floor)
    return np.where(error > 0, error, _UNKNOWN_ERROR)
