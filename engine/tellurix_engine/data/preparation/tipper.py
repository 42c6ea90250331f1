"""Whether a tipper is good enough to be fitted."""

import numpy as np

from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.table import TIPPERS

MAX_NOISE = 0.05
MAX_ALONG_STRIKE = 0.6
"""The largest |Tx| / |Ty|, each at its upper quartile. Over a 2-D earth Tx is zero."""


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
