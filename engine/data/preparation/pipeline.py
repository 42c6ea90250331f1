"""The steps in their order, from a profile's table to the data and the settings of a run."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from engine.conventions import Json
from engine.data.fitted import FitSettings, at_sites
from engine.data.preparation import averaging, dimensionality, levels, masks, noise
from engine.data.preparation.distortion import remove_distortion
from engine.data.preparation.draft import Draft
from engine.data.preparation.steps import DATA_STEPS, Step, StepName
from engine.data.preparation.tipper import tipper_to_fit
from engine.data.prose import count, listing
from engine.data.table import COILS, DC, TIPPERS, DataTable
from engine.errors import InputError

Purpose = Literal["section", "anisotropic", "layers", "columns"]
"""What the data are for: an isotropic or an anisotropic section, one sounding, or one at each site."""

LEAST_SHARE_OF_SITE, LEAST_SHARE = 0.2, 0.4
"""A site, and a survey, of which less is left after masking is not used."""
MOST_NOISE = 0.3
CANNOT_SAVE = "No preparation can save these data"
_ANYWAY = "To invert them as they are, set prepare to none."


@dataclass(frozen=True, eq=False)
class Prepared:
    """The table's record has the steps."""

    table: DataTable
    chosen: Json = field(default_factory=dict)
    """The settings that were open, and have been chosen."""
    noise_rms: float | None = None
    """The misfit that noise alone would leave; `None` if the target is not to be chosen."""


def prepare_data(table: DataTable, settings: FitSettings, purpose: Purpose) -> Prepared:
    """Prepare the magnetotelluric rows of the sites to fit. Other rows stay as they are."""
    skipped = settings.skipped | table.record.skipped
    chosen_sites = at_sites(table, settings)
    if settings.prepare == "none" or not len(waves := chosen_sites.magnetotelluric):
        return Prepared(table)
    draft = Draft(waves, settings, is_isotropic=purpose != "anisotropic")
    is_2d, chosen = purpose in ("section", "anisotropic"), Json()

    modes = settings.fitted_modes
    if settings.modes is None and is_2d and "tipper" not in skipped:
        if reason := tipper_to_fit(draft):
            chosen["modes"] = modes = [*modes, "tipper"]
            draft = draft.after("tipper", reason, waves.has("Ty").sum(), waves)
    if "tipper" not in modes or not is_2d:
        draft = _without(draft, *TIPPERS)
    elif purpose == "section":
        draft = _without(draft, "Tx")
    if not len(draft.points):
        return Prepared(table)

    whole, names = draft.table, [site.name for site in draft.table.sites]
    is_plain = purpose == "section" and "full" not in modes
    if is_plain and "distortion" not in skipped:
        draft = remove_distortion(draft)
    if purpose != "anisotropic" and not {"full", "det"} & set(modes):
        draft = _without(draft, "Zxx", "Zyy")
    measured = draft.table
    steps: list[tuple[StepName, Callable[[Draft], Draft]]] = [
        ("gain", levels.leave_out_impossible_sites),
        ("quadrant", masks.mask_wrong_quadrants),
        ("errors", noise.rescale_errors),
        ("outliers", masks.mask_outliers),
        ("dead_bands", masks.mask_dead_bands),
        ("gain", partial(_leave_out_emptied_sites, measured)),
        ("errors", noise.raise_errors),
    ]
    if len(names) > 1:
        steps.append(("gain", levels.mend_gains))
    if purpose == "section":
        weigh = partial(dimensionality.weigh_by_skew, site_names=names)
        steps.append(("skew", lambda draft: weigh(draft, dimensionality.skews(whole))))
    for name, step in steps:
        if name not in skipped and not (name == "gain" and settings.sites):
            draft = step(draft)
            _check_what_is_left(draft, measured)
    if "dead_bands" not in skipped:
        _check_noise(draft)

    is_clean = not {step.step for step in draft.table.record.steps} - {"tipper", "strike"}
    is_shiftable = is_2d and not draft.table.has("Zxx", "Zyy").any() or purpose == "section"
    if settings.solve_shifts is None and is_shiftable and "shifts" not in skipped:
        if evidence := levels.sign_of_shifts(draft):
            chosen["solve_shifts"] = True
            reason = f"Static shifts are solved for: {evidence}."
            levelled = ~draft.table.has(*TIPPERS)
            draft = draft.after("shifts", reason, levelled.sum(), draft.table)
    noise_rms = None if "target" in skipped else noise.noise_rms(draft)
    if is_2d and "thinning" not in skipped:
        draft = averaging.thin(draft)
    return Prepared(_with_the_rest(draft.table, chosen_sites), chosen, noise_rms)


def _without(draft: Draft, *components: str) -> Draft:
    rows = draft.table.has(*components)
    return replace(draft, table=draft.table.select(~rows)) if rows.any() else draft


def _leave_out_emptied_sites(measured: DataTable, draft: Draft) -> Draft:
    table = draft.table
    before, after = (
        dict(zip(*np.unique(t.site_name[~t.has(*TIPPERS)], return_counts=True), strict=True))
        for t in (measured, table)
    )
    names = [s.name for s in table.sites if after.get(s.name, 0) < LEAST_SHARE_OF_SITE * before.get(s.name, 0)]
    if not names or len(names) == len(table.sites):
        return draft
    rows = np.isin(table.site_name, names)
    reason = f"Left out {listing(names)}: under {LEAST_SHARE_OF_SITE:.0%} of the data are sound."
    return draft.after("gain", reason, rows.sum(), table.select(~rows))


def _check_what_is_left(draft: Draft, measured: DataTable) -> None:
    left, before = (int(np.sum(~t.has(*TIPPERS))) for t in (draft.table, measured))
    if not len(draft.table) or left < LEAST_SHARE * before:
        masks = [s for s in draft.table.record.steps if s.step in ("quadrant", "outliers", "dead_bands", "gain")]
        worst = max(masks, key=lambda step: step.data)
        raise InputError(
            f"{CANNOT_SAVE}: only {left:,} of {count(before, 'value')} are sound. {worst.reason} "
            f"{_ANYWAY}"
        )


def _check_noise(draft: Draft) -> None:
    typical = draft.smoothed.typical[~draft.points.is_tipper]
    if np.isfinite(typical).any() and (scatter := np.nanmedian(typical)) > MOST_NOISE:
        raise InputError(
            f"{CANNOT_SAVE}: the impedances scatter by {scatter:.0%} about any smooth curve, so "
            f"they are mostly noise. Check the processing. {_ANYWAY}"
        )


def _with_the_rest(waves: DataTable, original: DataTable) -> DataTable:
    """Put the DC and airborne rows back, and mark the table as prepared."""
    record = replace(waves.record, skipped=waves.record.skipped | set(DATA_STEPS))
    if (others := original.has(DC, *COILS)).any():
        waves = replace(DataTable.join([waves, original.select(others)]), frame=original.frame)
    return replace(waves, record=record)
