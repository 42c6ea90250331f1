"""Refuse data that are mostly masked, mostly noise, or far from the best model found."""

from collections.abc import Sequence

import numpy as np

from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.smoothing import points_of
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count

MIN_SHARE = 0.4
"""A survey of which less is left after masking is not used."""
MAX_SCATTER = MOST_MISFIT = 0.3
"""Limits on the median, in ln Z: 17° in phase, or a factor of 1.8 in apparent resistivity."""
CANNOT_SAVE = "No preparation can save these data"
_MASKING = ("quadrant", "outliers", "dead_bands", "gain")


def require_enough(left: DataTable, measured: DataTable, unused: Sequence[str]) -> None:
    after, before = (int(np.sum(~table.has(*TIPPERS, *unused))) for table in (left, measured))
    if not len(left) or after < MIN_SHARE * before:
        masks = (step for step in left.record.steps if step.step in _MASKING)
        worst = max(masks, key=lambda step: step.data)
        _refuse(f"only {after:,} of {count(before, 'value')} are sound. {worst.reason}")


def require_signal(draft: Draft, unused: Sequence[str]) -> None:
    is_unused = draft.table.has(*TIPPERS, *unused)[draft.points.rows.max(axis=1)]
    typical = draft.smoothed.typical[~is_unused]
    if np.isfinite(typical).any() and (scatter := np.nanmedian(typical)) > MAX_SCATTER:
        _refuse(
            f"the impedances scatter by {scatter:.0%} about any smooth curve, so they are mostly "
            "noise. Check the processing."
        )


def require_rough_fit(observed: DataTable, predicted: DataTable) -> None:
    """Raise an `InputError` if the median |ln(observed / predicted)| is over `MOST_MISFIT`."""
    seen, made = points_of(observed), points_of(predicted)
    gap = (seen.value - made.value)[~seen.is_tipper]
    if len(gap) and np.median(np.abs(gap)) > MOST_MISFIT:
        factor, angle = np.exp(2 * np.median(np.abs(gap.real))), np.median(np.abs(gap.imag))
        _refuse(
            f"the best model misses them by a median factor of {factor:.1f} in apparent "
            f"resistivity and by {np.degrees(angle):.0f}° in phase. The earth may be 3-D, or the "
            "units, signs, positions or strike wrong."
        )


def _refuse(reason: str) -> None:
    raise InputError(f"{CANNOT_SAVE}: {reason} To invert them as they are, set prepare to none.")
