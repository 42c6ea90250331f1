"""Geoelectric strike from the phase tensor, which galvanic distortion does not change.

Over a 2-D earth its principal axes lie along and across strike, so it gives the strike only to
within 90°.
"""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.data.diagnostics.phase_tensor import PhaseTensors, phase_tensors
from tellurix_engine.data.table import DataTable
from tellurix_engine.shown import Shown

FULL_SPLIT_DEG = 15.0
"""A tensor whose principal phases differ by this much has full weight."""
HALF_WEIGHT_SKEW_DEG = 3.0
"""A tensor with this skew β, a sign of 3-D structure, has half the weight."""
MAX_RELATIVE_ERROR = 0.3
"""A tensor with errors above this share of its size is not used."""
BEST_RELATIVE_ERROR = 0.05
"""A floor under the relative errors that weight the tensors, equal to the default floor."""
MIN_AGREEMENT = 0.4
MIN_SPLIT_DEG = 3.0
MAX_UNCERTAINTY_DEG = 5.0
MIN_TENSORS = 5


@dataclass(frozen=True, eq=False, repr=False)
class StrikeEstimate(Shown):
    """A survey's strike. All angles lie in [0, 90), and each stands for itself plus 90° too.

    The arrays have one entry for each site and period used; `site` indexes the table's sites. A
    rose is the histogram of `angle_deg` with `weight`, repeated in the four quadrants.
    """

    strike_deg: float
    well_determined: bool
    agreement: float
    """The length of the weighted mean of exp(4iθ): 1 if all tensors agree, 0 if none do."""
    split_deg: float
    """The median difference of the principal phases, weighted by the precision of the tensors as
    a misfit is; zero over a layered earth."""
    uncertainty_deg: float
    """The standard error of the strike, from the scatter between sites (or one site's periods)."""
    site: IntArray
    period_s: FloatArray
    angle_deg: FloatArray
    weight: FloatArray


def estimate_strike(table: DataTable) -> StrikeEstimate | None:
    """Return the weighted mean direction of the phase tensors, or `None` if there are none."""
    return mean_direction(phase_tensors(table), True)


def mean_direction(tensors: PhaseTensors, chosen: BoolArray | bool) -> StrikeEstimate | None:
    """Return the strike that the chosen tensors give, or `None` if none is good enough."""
    used = chosen & (tensors.relative_error <= MAX_RELATIVE_ERROR)
    if not used.any():
        return None
    angle_deg, beta = _fold(tensors.azimuth_deg[used]), tensors.skew_deg[used]
    split_deg = (tensors.max_deg - tensors.min_deg)[used]
    weight = np.minimum(split_deg / FULL_SPLIT_DEG, 1) / (1 + (beta / HALF_WEIGHT_SKEW_DEG) ** 2)

    precision = np.maximum(tensors.relative_error[used], BEST_RELATIVE_ERROR) ** -2
    median_split_deg = float(np.quantile(split_deg, 0.5, weights=precision, method="inverted_cdf"))

    site = tensors.site[used]
    arrows = weight * np.exp(4j * np.radians(angle_deg))
    total = arrows.sum()
    agreement = float(abs(total) / weight.sum()) if total else 0.0
    sideways = (arrows * np.exp(-1j * np.angle(total))).imag
    # A site's periods share its local structure, so sites are the independent samples.
    if len(np.unique(site)) > 2:
        sideways = np.bincount(site, sideways)
    uncertainty_deg = float(np.degrees(np.arctan2(np.linalg.norm(sideways), abs(total))) / 4)
    return StrikeEstimate(
        strike_deg=float(_fold(np.angle(total, deg=True) / 4)),
        well_determined=bool(
            len(site) >= MIN_TENSORS
            and agreement >= MIN_AGREEMENT
            and median_split_deg >= MIN_SPLIT_DEG
            and uncertainty_deg <= MAX_UNCERTAINTY_DEG
        ),
        agreement=agreement,
        split_deg=median_split_deg,
        uncertainty_deg=uncertainty_deg,
        site=site,
        period_s=tensors.period_s[used],
        angle_deg=angle_deg,
        weight=weight,
    )


def _fold(angle_deg: FloatArray) -> FloatArray:
    """Reduce to [0, 90). Rounding first keeps −1e-15 from becoming 90."""
    return np.round(angle_deg, 9) % 90


def nearest(angle_deg: float, step_deg: float, target_deg: float) -> float:
    """Return angle + k × step, for the integer k that brings it nearest to the target."""
    return angle_deg + step_deg * round((target_deg - angle_deg) / step_deg)
