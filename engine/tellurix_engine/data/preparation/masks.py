"""Automatic masks: phases in the wrong quadrant, outliers and dead bands."""

from collections import Counter

import numpy as np

from tellurix_engine.conventions import BoolArray
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.noise import local_noise
from tellurix_engine.data.preparation.steps import StepName
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.prose import count, listing, plain

QUADRANT_MARGIN_DEG = 3.0
MIN_JUMP = 0.15
"""Smallest outlier in ln Z: 35% in apparent resistivity, 9° in phase. Absolute for tippers."""
ERRORS, SCATTERS = 5.5, 4.0
AT_THE_ENDS = 1.7
"""The factor on the outlier threshold at a curve's ends, where the fit extrapolates."""
DEAD_NOISE, DEAD_RATIO = 0.3, 3.0
"""A band is dead if its noise is this large, and this many times the survey's usual noise."""
LARGEST_TIPPER = 2.0
MIN_SHARE_OF_SITE = 0.2
"""A site of which less is left after masking is not used."""


def mask_wrong_quadrants(draft: Draft) -> Draft:
    """Mask phases that lie outside their quadrant by more than noise can explain."""
    noise = np.minimum(2.5 * np.nan_to_num(draft.points.error), np.radians(15))
    margin = np.maximum(np.radians(QUADRANT_MARGIN_DEG), noise)
    outside = draft.is_causal & (np.abs(draft.points.value.imag) > np.pi / 4 + margin)
    return _masked(draft, "quadrant", outside, "no 2-D earth gives a phase outside its quadrant")


def mask_outliers(draft: Draft) -> Draft:
    """Mask points that lie far from the smooth curve through their neighbours."""
    points, smoothed = draft.points, draft.smoothed
    stated = np.nan_to_num(points.error)
    allowed = np.maximum(np.maximum(ERRORS * stated, MIN_JUMP), SCATTERS * smoothed.typical)
    for curve in points.curves():
        allowed[[curve.start, curve.stop - 1]] *= AT_THE_ENDS
    far = smoothed.miss > allowed
    far |= points.is_tipper & (np.abs(points.value) > LARGEST_TIPPER)
    return _masked(draft, "outliers", far, "such a point lies far off its smooth curve")


def mask_dead_bands(draft: Draft) -> Draft:
    """Mask runs of points that are mostly noise, by their scatter or by their stated errors."""
    noise = np.fmax(local_noise(draft), draft.points.error)
    dead = np.zeros(len(noise), dtype=np.bool_)
    for kind in (draft.points.is_tipper, ~draft.points.is_tipper):
        if (known := kind & np.isfinite(noise)).any():
            dead |= known & (noise > max(DEAD_NOISE, DEAD_RATIO * np.median(noise[known])))
    if not dead.any():
        return draft
    low, high = map(plain, np.percentile(draft.points.period_s[dead], [10, 90]))
    band = f"at {low} s" if low == high else f"mostly from {low} to {high} s"
    return _masked(draft, "dead_bands", dead, f"the noise is over {DEAD_NOISE:.0%}, {band}")


def leave_out_emptied_sites(draft: Draft, measured: DataTable) -> Draft:
    """Leave out the sites that have lost most of what was `measured`."""
    table = draft.table
    before, after = (Counter(each.site_name[~each.has(*TIPPERS)]) for each in (measured, table))
    names = [s.name for s in table.sites if after[s.name] < MIN_SHARE_OF_SITE * before[s.name]]
    if not names or len(names) == len(table.sites):
        return draft
    rows = np.isin(table.site_name, names)
    reason = f"Left out {listing(names)}: under {MIN_SHARE_OF_SITE:.0%} of the data are sound."
    return draft.after("gain", reason, rows.sum(), table.select(~rows))


def _masked(draft: Draft, step: StepName, chosen: BoolArray, cause: str) -> Draft:
    table, rows = draft.table, draft.maskable(chosen)
    # The diagonal element that shares an electric channel with a bad one is bad too.
    z = gather(table, IMPEDANCES).row
    for main, diagonal in ((1, 0), (2, 3)):
        rows[z[(z[:, [main, diagonal]] >= 0).all(axis=1) & rows[z[:, main]], diagonal]] = True
    if not rows.any():
        return draft
    by_site = np.bincount(table.site[rows], minlength=len(table.sites))
    worst = [table.sites[at].name for at in np.argsort(-by_site, kind="stable")[:3] if by_site[at]]
    where = f"{'at' if np.count_nonzero(by_site) <= 3 else 'most of all at'} {listing(worst)}"
    reason = f"Masked {count(int(rows.sum()), 'value')}, {where}: {cause}."
    return draft.after(step, reason, rows.sum(), table.select(~rows))
