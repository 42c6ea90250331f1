"""Estimate the noise from the scatter of the curves, and adjust the stated errors to it."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.smoothing import MEDIAN_MODULUS, window_size, windows
from tellurix_engine.data.table import TIPPERS
from tellurix_engine.prose import count, plain

TOO_SMALL, TOO_LARGE = 2.0, 2.5
"""Stated errors that are off by these factors are rescaled."""
NOISE_FREE = 0.008
"""Curves that scatter less have been computed or smoothed, and say nothing of their errors."""
MIN_ERROR = 0.02
"""Relative errors are not lowered below this, which a default mesh is accurate enough for."""
MIN_RMS = 0.5
"""The lowest automatic target misfit, so that an error floor still limits the fit."""
_FEW_POINTS = 100
_NEAR_ONE = 0.9
_MARGIN = 0.04
"""A smooth model needs this fraction more misfit than the noise alone has."""
_MIN_NOISE = 0.03
_HIGH, _MEDIUM, _LOW = 2.2, 1.75, 1.25
"""Thresholds on local noise / error. Ten residuals exceed the first two by chance with
probabilities of 5 × 10⁻⁷ and 7 × 10⁻⁴."""
_SEVERAL = 8
"""Neighbouring windows share residuals, so fewer noisy points may be one chance event."""


def rescale_errors(draft: Draft) -> Draft:
    """Scale the stated errors of the impedances, if they are far from the scatter of the curves."""
    points, miss = draft.points, draft.smoothed.miss / MEDIAN_MODULUS
    judged = ~points.is_tipper & np.isfinite(miss) & (points.error > 0)
    if not judged.any() or np.median(miss[judged]) < NOISE_FREE:
        return draft
    ratio = float(np.median(miss[judged] / points.error[judged]))
    tolerance = 1.0 if judged.sum() >= _FEW_POINTS else 1.5
    stated, floor = (float(np.median(each[judged])) for each in (points.error, draft.floor))
    if ratio > TOO_SMALL * tolerance:
        factor, verdict = ratio, f"about {ratio:.1f} times too small"
    elif ratio < 1 / (TOO_LARGE * tolerance) and stated > 1.5 * max(floor, MIN_ERROR):
        factor, verdict = max(ratio, MIN_ERROR / stated), f"about {1 / ratio:.1f} times too large"
    else:
        return draft
    table = draft.table
    rows = ~table.has(*TIPPERS) & np.isfinite(table.error)
    reason = f"The stated errors are {verdict} for the scatter of the curves, and were multiplied"
    if factor < 1:
        scaled = replace(table, error=np.where(rows, factor * table.error, table.error))
        reason += f" by {factor:.2g}. The floors still hold."
        return draft.after("errors", reason, rows.sum(), scaled)
    enough = np.fmax(factor * stated, 1.5 * draft.smoothed.typical)
    raised = np.where(points.is_tipper, np.nan, np.minimum(factor * points.error, enough))
    scaled = draft.with_errors_of_at_least(raised)
    reason += " by that, unless they were large enough already."
    return draft.after("errors", reason, (scaled.error > table.error).sum(), scaled)


def local_noise(draft: Draft) -> FloatArray:
    """Return the scatter about each point, from five or more points of its curve."""
    points, miss = draft.points, draft.smoothed.miss
    noise = np.full(len(points), np.nan)
    for curve in points.curves():
        near = windows(curve.stop - curve.start, window_size(points.period_s[curve], 0.7, 5))
        noise[curve] = np.sqrt(np.mean(miss[curve][near] ** 2, axis=1) / 2)
    return noise


def raise_errors(draft: Draft) -> Draft:
    """Raise each error that is well below the scatter of its own part of the curve."""
    noise = np.nan_to_num(local_noise(draft))
    ratio = np.where(noise > _MIN_NOISE, noise / draft.error, 0)
    if not (ratio > _HIGH).any() and np.sum(ratio > _MEDIUM) < max(_SEVERAL, 0.03 * len(ratio)):
        return draft
    raised = ratio > _LOW
    rows = draft.rows(raised)
    low, high = map(plain, np.percentile(draft.points.period_s[raised], [10, 90]))
    reason = (
        f"The errors of {count(int(rows.sum()), 'value')}, mostly from {low} to {high} s, were "
        f"raised to the scatter of their curves, by a median factor of "
        f"{np.median(ratio[raised]):.1f}."
    )
    table = draft.with_errors_of_at_least(np.where(raised, noise, np.nan))
    return draft.after("errors", reason, rows.sum(), table)


def errors_cover_scatter(draft: Draft) -> bool:
    """Whether the scatter of the curves can be judged, and is no larger than their errors."""
    ratio = draft.smoothed.miss / draft.error
    ratio = ratio[np.isfinite(ratio)]
    return len(ratio) > 0 and bool(np.sqrt(np.mean(ratio**2) / 2) < _LOW)


def noise_rms(draft: Draft) -> float:
    """Return the RMS that noise alone would leave, from `MIN_RMS` to 1."""
    ratio = draft.smoothed.miss / draft.error
    if not (judged := np.isfinite(ratio)).any():
        return 1.0
    rms = float(np.sqrt(np.mean(np.minimum(ratio[judged], 4.0) ** 2) / 2))
    # A smooth curve through n points takes up about 1 / n of their noise.
    rms *= 1 + max(_MARGIN, len(draft.points.curves()) / len(ratio))
    tolerance = float(1 / np.sqrt(2 * judged.sum()))  # The estimate's relative standard deviation.
    if rms * (1 + 3 * tolerance) > _NEAR_ONE:
        return 1.0
    return round(max(rms * (1 + tolerance), MIN_RMS), 2)
