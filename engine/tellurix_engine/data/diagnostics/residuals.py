"""Normalised residuals, split into amplitude and phase."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.diagnostics.misfit import GROUPS
from tellurix_engine.data.table import COILS, COMPLEX_COMPONENTS, TIPPERS, DataTable


@dataclass(frozen=True, eq=False)
class Residuals:
    """(observed − predicted) / error of one part of one mode, sorted by site and period."""

    site: IntArray
    period_s: FloatArray
    values: FloatArray

    def by_period(self, bands: int = 40) -> tuple[FloatArray, FloatArray]:
        """Return periods and the RMS at each. Periods are binned if there are more than `bands`."""
        periods, band = np.unique(self.period_s, return_inverse=True)
        band = band * min(len(periods), bands) // len(periods)
        sizes = np.bincount(band)
        middle = np.exp(np.bincount(band, np.log(self.period_s)) / sizes)
        return middle, np.sqrt(np.bincount(band, self.values**2) / sizes)


def residuals_by_part(
    observed: DataTable, predicted: DataTable
) -> dict[tuple[str, str], Residuals]:
    """Return the residuals by mode and part. Their squares add up to those of the RMS.

    Of an impedance that was not fitted as a logarithm, the amplitude residual is the part along
    the prediction, and the phase residual the part across it. A tipper has a real and an imaginary
    part instead. Zxx and Zyy are kept apart, and so are Tx and Ty, since a site and period has one
    of each.
    """
    is_complex, is_tipper = observed.has(*COMPLEX_COMPONENTS, *COILS), observed.has(*TIPPERS)
    is_turned = is_complex & ~is_tipper & ~observed.is_logarithm
    along = np.where(is_turned, np.exp(1j * np.angle(predicted.value)), 1)
    reals = observed.residuals(observed.to_reals(predicted.value))
    gap = np.zeros(len(observed), dtype=np.complex128)
    np.add.at(gap, observed.real_row, np.where(observed.real_is_imag, 1j, 1) * reals)
    gap /= along
    is_phase = np.char.startswith(observed.component, "phase")
    found = {}
    groups = {mode: parts for mode, parts in GROUPS.items() if mode != "diagonal"}
    if observed.has("Tx").any():
        del groups["tipper"]
        groups |= {name: (name,) for name in TIPPERS}
    for mode, components in (groups | {name: (name,) for name in GROUPS["diagonal"]}).items():
        names = ("real", "imaginary") if mode in ("tipper", *TIPPERS) else ("amplitude", "phase")
        parts = (
            (~is_phase, gap.real),
            (is_phase | is_complex, np.where(is_complex, gap.imag, gap.real)),
        )
        for name, (has, values) in zip(names, parts, strict=True):
            rows = np.flatnonzero(has & observed.has(*components))
            rows = rows[np.lexsort((observed.period_s[rows], observed.site[rows]))]
            if len(rows):
                found[mode, name] = Residuals(
                    observed.site[rows], observed.period_s[rows], values[rows]
                )
    return found
