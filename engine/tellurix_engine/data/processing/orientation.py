"""The first half of making a profile: repair, choose the sites, find the strike and rotate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.diagnostics.mask_proposals import propose_masks
from tellurix_engine.data.diagnostics.strike import (
    MIN_AGREEMENT,
    MIN_SPLIT_DEG,
    StrikeEstimate,
    estimate_strike,
    nearest,
)
from tellurix_engine.data.geography.arrays import is_array, mesh_azimuth_deg
from tellurix_engine.data.geography.corridor import in_corridor, line_azimuth
from tellurix_engine.data.geography.positions import check_positions, with_positions
from tellurix_engine.data.geography.projection import (
    SAME_PLACE_M,
    is_located,
    map_places,
    recover_frame,
)
from tellurix_engine.data.geography.strays import refuse_strays
from tellurix_engine.data.preparation.distortion import regional_strike
from tellurix_engine.data.preparation.polarity import reversed_channels
from tellurix_engine.data.preparation.steps import PreparationSettings, Step
from tellurix_engine.data.processing.channels import add_declination, reverse_channels
from tellurix_engine.data.processing.groom_bailey import Decomposition
from tellurix_engine.data.processing.merging import merge_sites
from tellurix_engine.data.processing.profile_settings import (
    LineSettings,
    ProfileSettings,
    Reason,
    RepairSettings,
)
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.processing.selection import sites_named, within
from tellurix_engine.data.table import IMPEDANCES, TIPPERS, DataTable, Frame, Site
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing

REPAIRING = (*RepairSettings.fields(), *PreparationSettings.fields())
"""The settings on which `repair` depends."""
ORIENTING = (*REPAIRING, *LineSettings.fields(), "decompose")
"""The settings on which `orient` depends. Masks do not move the strike."""
_SAME_STRIKE_DEG = 2.0
_OBLIQUE_DEG, _OBLIQUE_AGREEMENT = 20.0, 0.5
"""A strike this far from the line's normal is accepted only with this agreement of sites."""
_SOME_DIRECTION = 0.1
"""Below this mean weight, the phase tensors' direction is not worth a mention."""

StrikeSource = Literal["data", "line", "user", "file", "model", "array"]


@dataclass(frozen=True, eq=False)
class Oriented:
    """The chosen sites in the strike frame, with all their periods, and not yet placed."""

    data: DataTable
    line_azimuth_deg: float | None
    strike_deg: float | None
    strike_source: StrikeSource
    strike_estimate: StrikeEstimate | None
    frame: Frame | None
    """A model's frame, or that of a table that is already a profile."""
    notes: tuple[str, ...]

    @cached_property
    def proposals(self) -> dict[Reason, BoolArray]:
        """The rows of `data` that are proposed for masking."""
        return propose_masks(self.data)


def repair(table: DataTable, settings: ProfileSettings) -> tuple[DataTable, tuple[str, ...]]:
    """Apply positions, channel reversals, declination and merges. Return the table and notes."""
    notes: tuple[str, ...] = ()
    if given := [*settings.positions, *settings.positions_m]:
        table = with_positions(table, settings)
        notes += (f"The position was given for {listing(given)}.",)
    if channels := {name: own for name, own in settings.reversed_channels.items() if own}:
        table, lost = reverse_channels(table, channels, settings.sensor_azimuth_deg)
        named = (f"{'+'.join(own)} of {name}" for name, own in channels.items())
        notes += (f"Reversed {listing(named)}.", *lost)
    if "polarity" not in settings.skipped | table.record.skipped and not saved_frame(table):
        table = _fix_polarity(table, [*settings.reversed_channels, *settings.exclude_sites])
    if settings.declination_deg or settings.site_declination_deg:
        table = add_declination(table, settings.declination_deg, settings.site_declination_deg)
        notes += ("The axes were corrected for declination.",)
    if settings.merge_sites:
        table, merged = merge_sites(table, settings)
        notes += merged
    return table, notes


def _fix_polarity(table: DataTable, exempt: list[str]) -> DataTable:
    if not (channels := reversed_channels(table, exempt)):
        return table
    fixed = reverse_channels(table, channels, None)[0]
    named = (f"{'+'.join(own)} of {name}" for name, own in channels.items())
    reason = f"Reversed {listing(named)}: the phases lay in the opposite quadrant at most periods."
    return _with_step(fixed, Step("polarity", reason, int(np.sum(fixed.value != table.value))))


def _with_step(table: DataTable, step: Step) -> DataTable:
    return replace(table, record=replace(table.record, steps=(*table.record.steps, step)))


def orient(survey: DataTable, settings: ProfileSettings, frame: Frame | None = None) -> Oriented:
    """Choose among the sites of a repaired survey, and turn their data to the strike."""
    whole, notes = _chosen_sites(survey, settings)
    try:
        refuse_strays(whole.sites, settings.positions)
    except InputError:
        if not saved_frame(survey):  # The sites of a profile were accepted when it was made.
            raise
    in_range = within(whole.period_s, settings.min_period_s, settings.max_period_s)
    data = whole if in_range.all() else whole.select(in_range)
    estimate = estimate_strike(data)
    if not is_located(data.sites[0]):
        _refuse_azimuths(settings)
        notes += ("There are no latitudes, so the data are taken as already in the strike frame.",)
        if (axes_deg := whole.axes_deg) is not None:
            whole, lost = _turn(whole, axes_deg)
            notes += (f"The data were turned to {axes_deg:g}°, the axes of x and y.", *lost)
        elif np.ptp(whole.rotation_deg) > 0:
            whole, lost = _turn(whole, usual_deg := _usual_rotation(data))
            notes += (f"All rows were turned to {usual_deg:g}°, the rotation of most.", *lost)
        return Oriented(whole, None, None, "file", estimate, None, notes)

    line_deg = settings.line_azimuth_deg
    if line_deg is None and settings.line_ends:
        line_deg = line_azimuth(data.sites, settings.line_ends)
    if is_fitted := line_deg is None:
        line_deg = fit_line(map_places(data.sites))
    saved = (
        saved_frame(survey) if is_fitted and frame is None and settings.strike_deg is None else None
    )
    strike_deg, source, reason = _choose_strike(data, settings, line_deg, estimate, frame, saved)
    is_open = source in ("data", "line") and not settings.decompose
    is_open &= "strike" not in settings.skipped
    if is_open and (regional := _better_strike(data, line_deg, strike_deg)) is not None:
        strike_deg, source = regional, "data"
        reason = _either("With twist and shear removed, the tensors give", strike_deg)
        whole = _with_step(whole, Step("strike", reason, len(whole)))
    if is_fitted and line_deg is not None:
        line_deg = nearest(line_deg, 180, strike_deg + 90) % 360
    turned, lost = _turn(whole, strike_deg)
    notes += (reason, *lost)
    return Oriented(turned, line_deg, strike_deg, source, estimate, frame or saved, notes)


def _chosen_sites(table: DataTable, settings: LineSettings) -> tuple[DataTable, tuple[str, ...]]:
    """Return the sites that are not left out, have a period in range, and lie in the corridor."""
    kept = ~sites_named(table, settings.exclude_sites)
    if not kept.any():
        raise InputError("No site is left. Take some out of exclude_sites.")
    in_range = kept & within(table.period_s, settings.min_period_s, settings.max_period_s)
    if not in_range.any():
        period_s = table.period_s[kept]
        raise InputError(
            f"No period is left: the data run from {period_s.min():g} to {period_s.max():g} s. "
            "Widen the range from min_period_s to max_period_s."
        )
    chosen = np.unique(table.site[in_range])
    sites: Sequence[Site] = [table.sites[index] for index in chosen]
    check_positions(sites)
    notes: tuple[str, ...] = ()
    if settings.line_ends and settings.corridor_width_m:
        chosen = chosen[in_corridor(sites, settings.line_ends, settings.corridor_width_m)]
        if not len(chosen):
            raise InputError("No site lies in the corridor. Widen it, or move the line.")
        notes = (f"The corridor holds {len(chosen):,} of {count(len(sites), 'site')}.",)
    whole = len(chosen) == len(table.sites)
    return table if whole else table.select(np.isin(table.site, chosen)), notes


def _refuse_azimuths(settings: ProfileSettings) -> None:
    given = [n for n in ("strike_deg", "line_azimuth_deg") if getattr(settings, n) is not None]
    given += [n for n in ("declination_deg", "site_declination_deg") if getattr(settings, n)]
    if given:
        raise InputError(
            f"Setting {given[0]} cannot be used: the sites have no latitudes, so the data are "
            "taken as already in the strike frame. Leave it out, or give each site a latitude "
            "and longitude."
        )


def fit_line(north_east_m: FloatArray) -> float | None:
    """Return the azimuth in [0, 180) of the line nearest to the points; `None` for one spot."""
    points = (north_east_m - north_east_m.mean(axis=0)) @ np.array([1, 1j])
    if np.abs(points).max() < SAME_PLACE_M:
        return None
    return round(float(np.angle(np.sum(points**2), deg=True)) / 2, 6) % 180


def saved_frame(table: DataTable) -> Frame | None:
    """Return the frame of a table that is already a profile: its x axis is that of its data."""
    if np.ptp(table.rotation_deg) > 0 or not all(map(is_located, table.sites)):
        return None
    strike_deg, y_m = float(table.rotation_deg[0]), table.site_y_m
    if table.frame and table.frame.strike_deg == strike_deg:
        return table.frame
    # Map positions agree with unrotated data too, but their y does not start from zero.
    if not (y_m.min() == 0 and y_m.max() > SAME_PLACE_M) and recover_frame(table.sites, 0.0):
        return None
    return recover_frame(table.sites, strike_deg)


def _choose_strike(
    data: DataTable,
    settings: ProfileSettings,
    line_deg: float | None,
    estimate: StrikeEstimate | None,
    frame: Frame | None,
    saved: Frame | None,
) -> tuple[float, StrikeSource, str]:
    """Return the strike, where it came from, and a sentence that says why."""
    asked = settings.strike_deg
    if frame:
        if asked is not None and abs(math.remainder(asked - frame.strike_deg, 360)) > 1e-3:
            raise InputError(
                f"Setting strike_deg cannot be {asked:g}: the model has a strike of "
                f"{frame.strike_deg:g}°, and the data must share it. Leave strike_deg out."
            )
        return frame.strike_deg, "model", "The strike and the positions are those of the model."
    if asked is not None:
        return asked, "user", f"The strike was set to {asked:g}°."
    if saved:
        return saved.strike_deg, "file", "The table is already a profile, and keeps its strike."

    stored = _usual_rotation(data)
    kept = f"so the stored rotation of {stored:g}° is kept as the strike."
    if data.has(*TIPPERS).sum() < len(data) and not gather(data, IMPEDANCES).complete.any():
        return stored, "file", f"Data without diagonal impedances cannot be turned, {kept}"
    across = stored if line_deg is None else round(nearest(line_deg - 90, 360, 0), 6)
    is_line = settings.decompose or settings.line_ends or settings.line_azimuth_deg is not None
    if not is_line and is_array(places := map_places(data.sites)):
        azimuth = mesh_azimuth_deg(places)
        axes = f"{azimuth:g}°, which needs the fewest cells" if azimuth else "north"
        return azimuth, "array", f"The sites form an array. Its x axis points to {axes}."
    if settings.decompose and (common := Decomposition(data).common_strike()).well_determined:
        strike_deg = round(nearest(common.strike_deg, 90, across), 6)
        return strike_deg, "data", _either("The decomposition gives", strike_deg)
    if line_deg is None:
        return stored, "file", f"A single place makes no line, {kept}"
    if estimate and estimate.well_determined:
        strike_deg = round(nearest(estimate.strike_deg, 90, across), 6)
        return strike_deg, "data", _either("The phase tensors give", strike_deg)
    taken = f"so the strike is taken across the line, at {across:.1f}°."
    if estimate is None:
        return across, "line", f"The data give no strike, {taken}"
    if estimate.split_deg >= MIN_SPLIT_DEG:
        return across, "line", f"The phase tensors do not determine a strike, {taken}"
    if estimate.agreement >= MIN_AGREEMENT and estimate.weight.mean() > _SOME_DIRECTION:
        hint_deg = nearest(estimate.strike_deg, 90, across)
        hint = f"The periods that do show a direction suggest {hint_deg:.0f}°."
        return (
            across,
            "line",
            f"The best-measured periods are nearly one-dimensional, {taken} {hint}",
        )
    return across, "line", f"The data are nearly one-dimensional, {taken}"


def _better_strike(data: DataTable, line_deg: float | None, usual_deg: float) -> float | None:
    """Return the decomposition's strike, if it is clear and differs from the usual one."""
    if line_deg is None or (found := regional_strike(data)) is None:
        return None
    across = nearest(line_deg - 90, 360, 0)
    strike_deg = round(nearest(found.strike_deg, 90, across), 6)
    if abs(strike_deg - across) > _OBLIQUE_DEG and found.agreement < _OBLIQUE_AGREEMENT:
        return None
    differs = abs(strike_deg - usual_deg) > max(_SAME_STRIKE_DEG, 2 * found.uncertainty_deg)
    return strike_deg if differs else None


def _either(source: str, strike_deg: float) -> str:
    return (
        f"{source} a strike of {strike_deg:.1f}° or {strike_deg + 90:.1f}°. The first is "
        "taken, as it crosses the line more squarely."
    )


def _usual_rotation(data: DataTable) -> float:
    angles, counts = np.unique(data.rotation_deg[_without_tipper(data)], return_counts=True)
    return float(angles[counts.argmax()])


def _without_tipper(data: DataTable) -> BoolArray:
    """Mark the impedances and their like; in a table of tippers alone, every row."""
    tipper = data.has(*TIPPERS)
    return tipper if tipper.all() else ~tipper


def _turn(data: DataTable, strike_deg: float) -> tuple[DataTable, tuple[str, ...]]:
    """Rotate the data, but raise an `InputError` if only the tipper would be left."""
    turned, notes = rotate(data, strike_deg)
    if turned.has(*TIPPERS).all():
        rotate(data.select(_without_tipper(data)), strike_deg)  # Raises, unless there was no more.
    return turned, notes
