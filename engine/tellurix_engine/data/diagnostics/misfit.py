"""RMS misfit by mode, site and period."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.table import COILS, MODES, DataTable

GROUPS = {name: MODES[name] for name in ("TE", "TM", "det", "tipper")} | {
    "diagonal": ("Zxx", "Zyy"),
    **{name: (name,) for name in COILS},
}


@dataclass(frozen=True, eq=False)
class Misfit:
    """The RMS of one group of components: overall, for each site, and for each site and period."""

    rms: float
    by_site: FloatArray
    """One for each of the table's sites; NaN where a site has none of these components."""
    site: IntArray
    period_s: FloatArray
    by_point: FloatArray


def misfit_by_site(observed: DataTable, predicted: FloatArray) -> FloatArray:
    """Return the RMS of all the real numbers of each site."""
    row = observed.real_row
    squares = observed.residuals(predicted) ** 2
    return _rms(observed.site[row], squares, len(observed.sites))


def misfit_by_mode(observed: DataTable, predicted: DataTable) -> dict[str, Misfit]:
    """Return the misfit of each of the `GROUPS` that the table has."""
    row = observed.real_row
    squares = observed.residuals(observed.to_reals(predicted.value)) ** 2
    found = {}
    for name, components in GROUPS.items():
        if not (mine := observed.has(*components)[row]).any():
            continue
        site = observed.site[row[mine]]
        pairs = np.column_stack([site, observed.period_s[row[mine]]])
        points, point = np.unique(pairs, axis=0, return_inverse=True)
        found[name] = Misfit(
            rms=float(np.sqrt(squares[mine].mean())),
            by_site=_rms(site, squares[mine], len(observed.sites)),
            site=points[:, 0].astype(np.int64),
            period_s=points[:, 1],
            by_point=_rms(point.ravel(), squares[mine], len(points)),
        )
    return found


def _rms(group: IntArray, squares: FloatArray, count: int) -> FloatArray:
    members = np.bincount(group, minlength=count)
    return np.sqrt(np.bincount(group, squares, count) / np.where(members, members, np.nan))
