"""Run the preparation steps in order, to get the data and the automatic settings of a run."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.data.preparation import (
    averaging,
    dimensionality,
    levels,
    masks,
    noise,
    refusal,
)
from tellurix_engine.data.preparation.distortion import remove_distortion
from tellurix_engine.data.preparation.draft import Draft
from tellurix_engine.data.preparation.galvanic import evidence_of_distortion
from tellurix_engine.data.preparation.odd_sites import leave_out_odd_sites
from tellurix_engine.data.preparation.steps import DATA_STEPS, STEPS, StepName
from tellurix_engine.data.preparation.tipper import (
    tipper_of_array,
    tipper_to_fit,
    weigh_local_tippers,
)
from tellurix_engine.data.processing.fitted import FitSettings, at_sites
from tellurix_engine.data.table import COILS, DC, MODES, TIPPERS, DataTable

Purpose = Literal["section", "anisotropic", "layers", "array"]
"""What the data are for: a section, isotropic or not, layers under each site, or a volume."""
SECTION_STEPS: frozenset[StepName] = frozenset(
    ("distortion", "skew", "thinning", "tipper", "shifts")
)
_FAULTS = frozenset(("distortion", "errors", "quadrant", "outliers", "dead_bands", "skew"))


@dataclass(frozen=True, eq=False)
class Prepared:
    """The prepared data and what was chosen for them. `table.record` lists the steps taken."""

    table: DataTable
    chosen: Json = field(default_factory=dict)
    """The values chosen for the settings that the user left unset."""
    noise_rms: float | None = None
    """The misfit that noise alone would leave; `None` if the target is not to be chosen."""
    is_sound: bool = False
    """Whether some model should fit to the stated errors."""


def prepare_data(table: DataTable, settings: FitSettings, purpose: Purpose) -> Prepared:
    """Prepare the magnetotelluric rows of the sites to fit. Other rows stay as they are."""
    skipped = settings.skipped | table.record.skipped
    table = _with_data_steps_only(table)
    chosen_sites = at_sites(table, settings)
    if settings.prepare == "none" or not len(waves := chosen_sites.magnetotelluric):
        return Prepared(table)
    draft = Draft(waves, settings, is_isotropic=purpose != "anisotropic")
    is_2d, modes, chosen = purpose != "layers", settings.fitted_modes, Json()
    if not is_2d:  # Named, so that an appraisal of a stitched section leaves them out too.
        skipped |= SECTION_STEPS
        chosen["skip_steps"] = [step for step in STEPS if step in settings.skipped | SECTION_STEPS]

    may_add = settings.modes is None and "tipper" not in skipped
    if may_add and (reason := tipper_to_fit(draft)):
        chosen["modes"] = modes = [*modes, "tipper"]
        draft = draft.after("tipper", reason, waves.has("Ty").sum(), waves)
    if "tipper" not in modes or not is_2d:
        draft = _without(draft, *TIPPERS)
    elif purpose == "section":
        draft = _without(draft, "Tx")
    if not len(draft.points):
        return Prepared(table)

    draft = _cleaned(draft, modes, purpose, skipped | ({"gain"} if settings.sites else set()))
    # Tensors whose diagonals are fitted cannot be shifted mode by mode.
    may_shift = purpose == "section" or "full" not in modes
    is_open = settings.solve_shifts is None and "shifts" not in skipped
    evidence = levels.evidence_of_shifts(draft) if may_shift and is_open else None
    if "thinning" not in skipped:
        draft = averaging.thin(draft)
    if evidence:
        chosen["solve_shifts"] = True
        reason = f"Static shifts are solved for: {evidence}."
        draft = draft.after("shifts", reason, (~draft.table.has(*TIPPERS)).sum(), draft.table)
    noise_rms = None if "target" in skipped else noise.noise_rms(draft)
    is_sound = noise_rms == 1 and _is_sound(draft, skipped)
    return Prepared(_with_the_rest(draft.table, chosen_sites), chosen, noise_rms, is_sound)


def prepare_for_volume(table: DataTable, settings: FitSettings) -> Prepared:
    """Leave out the sites with a wrong unit or sign. No other step suits a small target."""
    skipped, chosen = settings.skipped | table.record.skipped, {"modes": settings.modes or ["full"]}
    is_skipped = settings.prepare == "none" or settings.sites or "gain" in skipped
    if is_skipped or not len(waves := table.magnetotelluric):
        return Prepared(table, chosen)
    kept = leave_out_odd_sites(Draft(waves, settings)).table
    if len(kept) < len(waves):
        gone = {site.name for site in waves.sites} - set(kept.site_name)
        table = replace(table.select(~np.isin(table.site_name, list(gone))), record=kept.record)
    return Prepared(table, chosen)


def prepare_array(table: DataTable, settings: FitSettings) -> Prepared:
    """Prepare the sites of a volume. Over a 3-D earth no phase and no skew is a fault."""
    skipped = settings.skipped | table.record.skipped
    table = _with_data_steps_only(table)
    chosen_sites = at_sites(table, settings)
    modes: list[str] = [*(settings.modes or ["full"])]
    chosen: Json = {"modes": modes, "solve_distortion": bool(settings.solve_distortion)}
    if settings.prepare == "none" or not len(waves := chosen_sites.magnetotelluric):
        return Prepared(table, chosen)
    if "gain" not in skipped and not settings.sites:
        waves = leave_out_odd_sites(Draft(waves, settings)).table
    draft = Draft(waves, settings, is_isotropic=False)
    if not settings.modes and "tipper" not in skipped and (reason := tipper_of_array(draft)):
        chosen["modes"] = modes = [*modes, "tipper"]
        draft = draft.after("tipper", reason, draft.table.has(*TIPPERS).sum(), draft.table)
    draft = draft if "tipper" in modes else _without(draft, *TIPPERS)
    if not len(draft.points):
        return Prepared(table, chosen)
    draft = _cleaned(draft, modes, "array", skipped | ({"gain"} if settings.sites else set()))
    is_open = settings.solve_distortion is None and "shifts" not in skipped
    if "thinning" not in skipped:
        draft = averaging.thin(draft, is_costly=True)
    if is_open and (evidence := evidence_of_distortion(draft.table)):
        chosen["solve_distortion"] = True
        reason = f"A distortion matrix is solved for at each site: {evidence}."
        draft = draft.after("shifts", reason, (~draft.table.has(*TIPPERS)).sum(), draft.table)
    noise_rms = None if "target" in skipped else noise.noise_rms(draft)
    return Prepared(_with_the_rest(draft.table, chosen_sites), chosen, noise_rms)


def _with_data_steps_only(table: DataTable) -> DataTable:
    """Drop from the record what an earlier run chose for its own fit."""
    earlier = tuple(step for step in table.record.steps if step.step in DATA_STEPS)
    return replace(table, record=replace(table.record, steps=earlier))


def _cleaned(
    draft: Draft, modes: list[str], purpose: Purpose, skipped: frozenset[StepName]
) -> Draft:
    """Run the steps that correct the data, mask points and adjust errors."""
    whole, names = draft.table, [site.name for site in draft.table.sites]
    if purpose == "section" and "full" not in modes and "distortion" not in skipped:
        draft = remove_distortion(draft)
    if purpose in ("section", "layers") and not {"full", "det"} & set(modes):
        draft = _without(draft, "Zxx", "Zyy")
    measured = draft.table
    steps: list[tuple[StepName, Callable[[Draft], Draft]]] = [
        ("gain", levels.leave_out_impossible_sites),
        ("quadrant", masks.mask_wrong_quadrants),
        ("errors", noise.rescale_errors),
        ("outliers", masks.mask_outliers),
        ("dead_bands", masks.mask_dead_bands),
        ("gain", partial(masks.leave_out_emptied_sites, measured=measured)),
        ("errors", noise.raise_errors),
    ]
    # Gains are judged along a line. In an array, each site's distortion matrix has one.
    steps.append(
        ("skew", weigh_local_tippers) if purpose == "array" else ("gain", levels.correct_gains)
    )
    if purpose == "section":
        weigh = partial(dimensionality.weigh_by_skew, site_names=names)
        steps.append(("skew", lambda draft: weigh(draft, dimensionality.skews(whole))))
    # A mode that is not fitted helps to judge the other, but cannot cause a refusal.
    lone = {"TE", "TM", "det", "full"} & set(modes)
    unused = MODES["TM"] if lone == {"TE"} else MODES["TE"] if lone == {"TM"} else ()
    for name, step in steps:
        if name not in skipped:
            draft = step(draft)
            refusal.require_enough(draft.table, measured, unused)
    if "dead_bands" not in skipped:
        refusal.require_signal(draft, unused)
    return draft


def _is_sound(draft: Draft, skipped: frozenset[StepName]) -> bool:
    """Whether no step found a fault or was skipped, and the errors cover the scatter."""
    taken = {step.step for step in draft.table.record.steps}
    return not (taken | skipped) & _FAULTS and noise.errors_cover_scatter(draft)


def _without(draft: Draft, *components: str) -> Draft:
    rows = draft.table.has(*components)
    return replace(draft, table=draft.table.select(~rows)) if rows.any() else draft


def _with_the_rest(waves: DataTable, original: DataTable) -> DataTable:
    """Put the DC and airborne rows back, and mark the table as prepared."""
    record = replace(waves.record, skipped=waves.record.skipped | set(DATA_STEPS))
    if (others := original.has(DC, *COILS)).any():
        waves = replace(DataTable.join([waves, original.select(others)]), frame=original.frame)
    return replace(waves, record=record)
