"""How three-dimensional the data are, by the skew of the phase tensor, and weights to match."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.smoothing import window_size, windows
from tellurix_engine.data.table import DataTable
from tellurix_engine.prose import count, plain

TWO_D_DEG = 3.0
"""A skew β up to this is taken as 2-D (Caldwell, Bibby and Brown, 2004; Booker, 2014)."""
ERROR_PER_SKEW = {"xy": 1.0, "yx": 0.5, "det": 0.5}
"""The least error of ln Z, over β in radians. A body's finite length changes TE the most."""
_MAX_DEG = 20.0
_MIN_SHARE, _MUCH = 0.05, 0.25


@dataclass(frozen=True, eq=False)
class Skews:
    """|β| at each site and period, smoothed along the curve; 0 where noise can explain it."""

    site: IntArray
    period_s: FloatArray
    skew_deg: FloatArray

    @property
    def share(self) -> float:
        """The fraction of the tensors that are 3-D."""
        return float(np.mean(self.skew_deg > 0)) if len(self.site) else 0.0

    def sentence(self) -> str:
        """Say how 3-D the data are, and from which period."""
        if not len(self.site):
            return "The data have no whole tensors, so it cannot be told how 3-D they are."
        if self.share < _MIN_SHARE:
            return f"The data are 2-D: {1 - self.share:.0%} of the tensors have no clear skew."
        degree = "strongly" if self.share > 0.5 else "partly" if self.share > _MUCH else "slightly"
        said = f"The data are {degree} 3-D: the skew is over {TWO_D_DEG:g}° in {self.share:.0%}"
        bands, band = np.unique(np.floor(2 * np.log10(self.period_s)), return_inverse=True)
        shares = np.bincount(band, self.skew_deg > 0) / np.bincount(band)
        # The onset is the first half decade that, with the next, is as 3-D as the data get.
        is_on = np.minimum(shares, np.r_[shares[1:], 1]) >= shares.max() / 2
        first = int(is_on.argmax()) if is_on.any() else int(shares.argmax())
        if first == 0:
            return f"{said} of the tensors, from the shortest periods on."
        onset_s = float(f"{10 ** (bands[first] / 2):.1g}")
        later = np.mean(self.skew_deg[band >= first] > 0)
        return f"{said} of the tensors, and in {later:.0%} of those from {plain(onset_s)} s on."


def skews(table: DataTable) -> Skews:
    """Return the skew of each whole tensor. Galvanic distortion does not change it."""
    tensors = phase_tensors(table)
    beta, found = tensors.skew_deg.clip(-_MAX_DEG, _MAX_DEG), np.zeros(len(tensors.site))
    _, starts, counts = np.unique(tensors.site, return_index=True, return_counts=True)
    for start, size in zip(starts, counts, strict=True):
        own = slice(start, start + size)
        near = windows(size, window_size(tensors.period_s[own], 0.6, 3))
        level = np.abs(np.median(beta[own][near], axis=1))
        # For white noise, the median step between neighbours is 0.95 standard deviations.
        noise = np.median(np.abs(np.diff(beta[own]))) if size > 1 else 0.0
        found[own] = np.where(level > max(TWO_D_DEG, 3.5 * noise / near.shape[1] ** 0.5), level, 0)
    return Skews(tensors.site, tensors.period_s, found)


def weigh_by_skew(draft: Draft, found: Skews, site_names: list[str]) -> Draft:
    """Raise errors in proportion to the skew. `found.site` indexes `site_names`."""
    if found.share < _MIN_SHARE:
        return draft
    points, least = draft.points, np.full(len(draft.points), np.nan)
    for curve in points.curves():
        name = draft.table.sites[points.site[curve.start]].name
        own = found.site == site_names.index(name)
        if own.any() and (factor := ERROR_PER_SKEW.get(str(points.name[curve.start]))):
            logs = np.log(points.period_s[curve]), np.log(found.period_s[own])
            least[curve] = factor * np.radians(np.interp(*logs, found.skew_deg[own]))
    if not (raised := least > draft.error).any():
        return draft
    rows = draft.rows(raised)
    reason = (
        f"{found.sentence()} No 2-D earth gives a skew, so the errors of "
        f"{count(int(rows.sum()), 'value')} were raised with it, by a median factor of "
        f"{np.median((least / draft.error)[raised]):.1f}, and those of TE the most."
    )
    table = draft.with_errors_of_at_least(np.where(raised, least, np.nan))
    return draft.after("skew", reason, rows.sum(), table)
