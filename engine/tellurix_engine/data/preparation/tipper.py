"""Whether a tipper is good enough to be fitted."""

import numpy as np

from tellurix_engine.conventions import skin_depth_m
from tellurix_engine.data.geography.arrays import usual_spacing_m
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.table import TIPPERS
from tellurix_engine.prose import count, plain

MAX_NOISE = 0.05
MAX_ALONG_STRIKE = 0.6
"""The largest |Tx| / |Ty|, each at its upper quartile. Over a 2-D earth Tx is zero."""
_CELL = 1 / 3
"""The usual width of a volume's cells, in spacings of the sites."""


def tipper_to_fit(draft: Draft) -> str | None:
    """Return why the tipper should be fitted, or `None` if it should not."""
    table = draft.table
    if not table.has("Ty").any():
        return None
    tippers = Draft(table.select(table.has(*TIPPERS)), draft.floors)
    points, smoothed = tippers.points, tippers.smoothed
    across = (points.name == "Ty") & np.isfinite(smoothed.miss)
    if len(np.unique(points.site[across])) < max(2, len(table.sites) / 2):
        return None
    noise = float(np.median(smoothed.typical[across]))
    along = (points.name == "Tx") & np.isfinite(smoothed.miss)
    # The upper quartile, since a tipper is small wherever the earth is layered.
    size = float(np.percentile(np.abs(smoothed.value[across]), 75))
    skewed = float(np.percentile(np.abs(smoothed.value[along]), 75)) if along.any() else 0.0
    if noise > min(MAX_NOISE, size / 2) or size < 0.02 or skewed > MAX_ALONG_STRIKE * size:
        return None
    return (
        f"The tipper is fitted too: it reaches {size:.2f} across strike, against {skewed:.2f} "
        f"along it and a scatter of {noise:.3f}."
    )


def tipper_of_array(draft: Draft) -> str | None:
    """Do the same for a volume, over which the tipper may point in any direction."""
    table = draft.table
    if not (rows := table.has(*TIPPERS) & (table.value != 0)).any():
        return None
    tippers = Draft(table.select(rows), draft.floors)
    is_judged = np.isfinite(tippers.smoothed.miss)
    if not is_judged.any():
        return "The tipper is fitted too, though it has too few periods for its noise to be judged."
    noise = float(np.median(tippers.smoothed.typical[is_judged]))
    size = float(np.percentile(np.abs(tippers.smoothed.value[is_judged]), 75))
    if noise > MAX_NOISE:
        return None
    return f"The tipper is fitted too: it reaches {size:.2f}, against a scatter of {noise:.3f}."


def weigh_local_tippers(draft: Draft) -> Draft:
    """Raise the errors of tippers that come from bodies too small for an array's cells.

    Within a skin depth of its site a cell is a layer, and has no tipper. Fitting one would put
    false contrasts between the cells.
    """
    table, points = draft.table, draft.points
    places = np.unique(table.site_places_m, axis=0)
    if len(places) < 2 or points.is_tipper.all() or not points.is_tipper.any():
        return draft
    cell_m = _CELL * usual_spacing_m(places)
    is_level = ~points.is_tipper & (points.rows[:, 0] >= 0)
    decade = np.round(np.log10(points.period_s))
    least = np.full(len(points), np.nan)
    for each in np.intersect1d(decade[is_level], decade[points.is_tipper]):
        own = points.is_tipper & (decade == each)
        ohm_m = np.exp(2 * np.median(points.value.real[is_level & (decade == each)]))
        skin_m = skin_depth_m(ohm_m, 1.0) * np.sqrt(points.period_s[own])
        least[own] = np.sqrt(np.mean(np.abs(points.value[own]) ** 2) / 2) * (1 - skin_m / cell_m)
    if not (raised := least > draft.error).any():
        return draft
    rows = draft.rows(raised)
    reason = (
        f"The errors of {count(int(rows.sum()), 'tipper value')}, up to "
        f"{plain(points.period_s[raised].max())} s, were raised to as much as "
        f"{least[raised].max():.2f}: their skin depth is under a third of the sites' spacing, so "
        "they come from bodies that are smaller than a cell."
    )
    return draft.after(
        "skew", reason, rows.sum(), draft.with_errors_of_at_least(np.where(raised, least, np.nan))
    )
