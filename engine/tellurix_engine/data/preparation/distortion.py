"""The regional strike, and galvanic twist and shear."""

from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.diagnostics.strike import MAX_UNCERTAINTY_DEG
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.processing.groom_bailey import CommonStrike, Decomposition, regional
from tellurix_engine.data.table import DataTable
from tellurix_engine.prose import count

MIN_ANGLE_DEG = 2.0
"""Distortion that turns the electric fields less than this, in the median, is left in."""
_SINGLE_SITE_DEG = 10.0
"""Distortion is removed if even one site's angles differ this much from its neighbours'."""
_MIN_SITES = 3
_MIN_CONTRAST = 1.3
"""The strike is clear if χ² at the worst strike is over this many times that at the best."""


def remove_distortion(draft: Draft) -> Draft:
    """Put the regional Zxy and Zyx in the place of each tensor, if the sites are distorted.

    Galvanic distortion differs from site to site. Angles that neighbours share come from
    anisotropy or from the strike, and are no reason to decompose.
    """
    table = draft.table
    fit = Decomposition(replace(table, rotation_deg=np.zeros(len(table))), is_robust=True).at(0.0)
    order = np.argsort(table.site_y_m, kind="stable")
    known = order[np.isfinite(fit.twist_deg[order])]
    if len(known) < _MIN_SITES:
        return draft
    angles = np.array([fit.shear_deg + fit.twist_deg, fit.shear_deg - fit.twist_deg])[:, known]
    own = _own_part(angles)
    if np.median(own) < MIN_ANGLE_DEG and own.max() < _SINGLE_SITE_DEG:
        return draft
    whole, kept = regional(table, np.ones(len(table), np.bool_), fit.twist_deg, fit.shear_deg)
    twist, shear = (np.median(np.abs(each[known])) for each in (fit.twist_deg, fit.shear_deg))
    reason = (
        f"Twist and shear were removed at {count(len(known), 'site')}: they are a median "
        f"{twist:.0f}° and {shear:.0f}°, and differ from site to site as galvanic distortion does."
    )
    changed = kept & table.has("Zxy", "Zyx") & np.isin(table.site, known)
    return draft.after("distortion", reason, changed.sum(), whole.select(kept))


def _own_part(angles_deg: FloatArray) -> FloatArray:
    """Return how far each site's two angles are from those of the more similar neighbour."""
    steps = np.hypot(*np.diff(angles_deg)) / np.sqrt(2)
    return np.asarray(np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf]))


def regional_strike(table: DataTable) -> CommonStrike | None:
    """Return the strike at which distorted 2-D tensors fit best, if the sites agree on one.

    Periods with a 1-D response fit every strike equally, so they do not affect the result.
    """
    if not (decomposition := Decomposition(table, is_robust=True)):
        return None
    found = decomposition.common_strike()
    contrast = (found.rms.max() / max(found.rms.min(), 1e-9)) ** 2
    is_clear = contrast > _MIN_CONTRAST and found.uncertainty_deg <= MAX_UNCERTAINTY_DEG
    return found if is_clear and len(table.sites) >= _MIN_SITES else None
