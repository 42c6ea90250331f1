"""Detect sites whose impedance unit or time convention differs from the rest of the survey."""

import numpy as np

from tellurix_engine.conventions import BoolArray
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.levels import site_levels_ohm_m
from tellurix_engine.data.preparation.steps import STEPS, Record
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing, rounded

USUAL_OHM_M = (0.05, 1e5)
MIN_RATIO = 1e3
"""To the other sites' ρa. Ohms for mV/km/nT give 630,000; few static shifts reach this."""
_MOSTLY, _MIN_PERIODS = 0.75, 4


def refuse_odd_sites(observed: DataTable, record: Record, settings: FitSettings) -> None:
    """Raise an `InputError` for such sites, unless the user named the sites or skips "gain".

    `record` is that of the profile, which has the steps that a dataset turns off.
    """
    is_named = settings.prepare == "auto" and settings.sites
    is_skipped = "gain" in settings.skip_steps or (
        "gain" in record.skipped and not record.is_prepared
    )
    if is_named or is_skipped or not len(observed.magnetotelluric):
        return
    draft = Draft(observed.magnetotelluric, settings)
    if causes := list(_odd_sites(draft)):
        may_prepare = settings.prepare == "none" or record.skipped >= {*STEPS}
        raise InputError(
            f"{' '.join(causes)} Correct the file, "
            f"{'set prepare to auto, ' if may_prepare else ''}or leave the site out with "
            "exclude_sites. To fit it as it is, put gain in skip_steps."
        )


def leave_out_odd_sites(draft: Draft) -> Draft:
    for cause, names in _odd_sites(draft).items():
        rows = np.isin(draft.table.site_name, names)
        reason = f"{cause} Left out {listing(names)}."
        draft = draft.after("gain", reason, rows.sum(), draft.table.select(~rows))
    return draft


def _odd_sites(draft: Draft) -> dict[str, list[str]]:
    """Map each sentence that describes a fault to the names of the sites that have it."""
    return _wrong_units(draft) | _wrong_signs(draft)


def _wrong_units(draft: Draft) -> dict[str, list[str]]:
    levels, (low, high) = site_levels_ohm_m(draft), USUAL_OHM_M
    if not (sound := [level for level in levels.values() if low < level < high]):
        return {}
    usual = float(np.median(sound))
    odd = {
        draft.table.sites[site].name: level
        for site, level in levels.items()
        if not low < level < high and not 1 / MIN_RATIO < level / usual < MIN_RATIO
    }
    cause = f"is far from the other sites' {rounded(usual)} Ωm, so the unit or the gain is wrong."
    named = listing(f"{name} ({rounded(level)} Ωm)" for name, level in odd.items())
    return {f"The apparent resistivity at {named} {cause}": list(odd)} if odd else {}


def _wrong_signs(draft: Draft) -> dict[str, list[str]]:
    points, sites = draft.points, draft.table.sites
    phase = points.value.imag + np.pi / 4
    has_phase = draft.is_causal & (points.rows[:, 1] >= 0)

    def mostly(marked: BoolArray, among: BoolArray) -> BoolArray:
        total = np.bincount(points.site, among, len(sites))
        found = np.bincount(points.site, marked & among, len(sites))
        return np.asarray((total >= _MIN_PERIODS) & (found > _MOSTLY * total))

    # A stated yx phase may have been moved by 180°, so only one curve need be negative.
    is_mirrored = np.sin(2 * phase) < 0
    is_negative = is_mirrored & (np.cos(phase) > 0)
    by_curve = [mostly(is_negative, has_phase & (points.name == n)) for n in np.unique(points.name)]
    odd = mostly(is_mirrored, has_phase) & np.any(by_curve, axis=0)
    if not odd.any() or not mostly(~is_mirrored, has_phase).any():
        return {}
    names = [sites[index].name for index in np.flatnonzero(odd)]
    cause = (
        f"The phases at {listing(names)} are those of exp(−iωt), unlike the other sites', so the "
        "sign of time or a sensor's calibration is wrong."
    )
    return {cause: names}
