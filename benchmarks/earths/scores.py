"""How well an inversion of a profile did."""

import numpy as np

from benchmarks.earths.models import Earth, model_error
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.preparation.steps import steps_in
from tellurix_engine.data.table import MODES, DataTable

AS_THEY_ARE: Json = {"prepare": "none", "residuals": "linear"}
"""The settings that take the data as version 0.1.0 did."""


def error_of(result: Result, earth: Earth) -> float:
    """Return the model error, with the model laid on the earth by the sites that it kept."""
    data, true_m = result.observed, earth.layout.site_y_m
    own_m = true_m[[int(site.name[1:]) - 1 for site in data.sites]]
    ends_m = np.polyval(np.polyfit(own_m, data.site_y_m, 1), true_m[[0, -1]])
    return model_error(result.model, earth, ends_m.astype(np.float64))


def phase_misfits_deg(result: Result) -> tuple[float, float, float]:
    """Return the median of |observed − predicted| over both modes, over TE and over TM."""
    seen, made = curves(result.observed), curves(result.predicted())
    te, tm = (
        np.abs((seen[part].phase_deg - made[part].phase_deg + 180) % 360 - 180)
        for part in ("xy", "yx")
    )
    both, of_te, of_tm = (float(np.nanmedian(each)) for each in (np.r_[te, tm], te, tm))
    return both, of_te, of_tm


def kept_share(result: Result, measured: DataTable) -> float:
    """Return the share of a profile's TE and TM data that no mask has taken."""
    thinned = [step.data for step in steps_in(result.summary) if step.step == "thinning"]
    rows = (*MODES["TE"], *MODES["TM"])
    is_own = result.observed.has(*rows)
    kept = thinned[0] * is_own.mean() if thinned else is_own.sum()
    return float(kept / measured.has(*rows).sum())
