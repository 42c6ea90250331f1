"""From sites on a map to a profile: fit the line, choose the strike, rotate and project."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from engine.conventions import BoolArray, FloatArray
from engine.data.geography import (
    SAME_PLACE_M,
    is_located,
    map_frame,
    place,
    project,
    recover_frame,
)
from engine.data.prose import listing
from engine.data.rotation import rotate
from engine.data.selection import mask, restrict
from engine.data.strike import MIN_AGREEMENT, MIN_SPLIT_DEG, StrikeEstimate, estimate_strike
from engine.data.table import COMPONENTS, IMPEDANCES, TIPPERS, DataTable, Frame, Site
from engine.data.tensors import gather
from engine.errors import InputError
from engine.settings import Settings, refuse_unknown, setting

MAX_SHORTENING = 0.10
"""Projection that takes more than this share off the line's length earns a warning."""
MAX_OFFSET = 0.10
"""So does a site further from the line than this share of its length."""
_SOME_DIRECTION = 0.1
"""Below this mean weight, the phase tensors' direction is not worth a mention."""

StrikeSource = Literal["data", "line", "user", "file", "model"]


class ProfileSettings(Settings):
    """The choices that turn a survey into a profile."""

    strike_deg: float | None = setting(
        None,
        "Strike",
        "Azimuth of the x axis, clockwise from north; y points 90° further round. By default it "
        "is estimated from the data, or taken across the line where they do not determine it.",
        unit="°",
        ge=-360,
        le=360,
    )
    line_azimuth_deg: float | None = setting(
        None,
        "Line azimuth",
        "Direction in which the profile runs, clockwise from north. By default it is fitted to "
        "the sites and runs from west to east.",
        unit="°",
        ge=-360,
        le=360,
    )
    exclude_sites: list[str] = setting([], "Sites left out", "Names of the sites to leave out.")
    min_period_s: float | None = setting(
        None, "Shortest period", "Shorter periods are left out. By default none is.", unit="s", gt=0
    )
    max_period_s: float | None = setting(
        None, "Longest period", "Longer periods are left out. By default none is.", unit="s", gt=0
    )
    masked: list[tuple[str, float, str]] = setting(
        [],
        "Masked points",
        "Single points to leave out, each as [site, period in s, component], with the component "
        "named as it is after rotation.",
        advanced=True,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_period_s and self.max_period_s and self.min_period_s > self.max_period_s:
            raise ValueError("Setting min_period_s cannot be above max_period_s")
        refuse_unknown((point[2] for point in self.masked), COMPONENTS, "component")
        return self


@dataclass(frozen=True, eq=False)
class Profile:
    """Data in the strike frame, with the sites in order of y, and how they got there.

    Errors are not floored. Sites without latitudes have neither azimuth, and one site has no line.
    """

    data: DataTable
    line_azimuth_deg: float | None
    strike_deg: float | None
    strike_source: StrikeSource
    strike_estimate: StrikeEstimate | None
    length_m: float
    """From end to end, along the line."""
    projected_length_m: float
    """From end to end, along y."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


_DEFAULTS = ProfileSettings()


def build_profile(
    table: DataTable, settings: ProfileSettings = _DEFAULTS, frame: Frame | None = None
) -> Profile:
    """Make a profile of the table. `frame` is the place of a model that the data must share.

    A table that is already a profile keeps its strike and positions, unless the settings name a
    strike or a line.
    """
    named = [*settings.exclude_sites, *(point[0] for point in settings.masked)]
    refuse_unknown(dict.fromkeys(named), (site.name for site in table.sites), "site")
    data = restrict(table, settings.exclude_sites, settings.min_period_s, settings.max_period_s)
    _check_positions(data.sites)
    if not is_located(data.sites[0]):
        return _in_own_frame(data, settings)

    centre = map_frame(data.sites)
    line_deg = settings.line_azimuth_deg
    if line_deg is None:
        line_deg = _fit_line(project(data.sites, centre))
    estimate = estimate_strike(data)
    free = frame is None and settings.strike_deg is None and settings.line_azimuth_deg is None
    saved = _saved_frame(table) if free else None
    strike_deg, source, reason = _choose_strike(data, settings, line_deg, estimate, frame, saved)
    if settings.line_azimuth_deg is None and line_deg is not None:
        line_deg = _nearest(line_deg, 180, strike_deg + 90) % 360

    data, turning_notes = _turn(data, strike_deg)
    data, mask_notes = mask(data, settings.masked)
    if saved:
        data = replace(data, frame=saved)
    else:
        data = place(data, frame or _starting_at_zero(data, replace(centre, strike_deg=strike_deg)))
    data = _sorted_along_y(data)

    length_m = projected_m = float(np.ptp(data.site_y_m))
    warnings: list[str] = []
    if line_deg is not None:
        offset_m, along_m = project(data.sites, replace(centre, strike_deg=line_deg - 90)).T
        length_m = float(np.ptp(along_m))
        warnings += _shortening(length_m, projected_m, line_deg, strike_deg)
        warnings += _off_line(data.sites, offset_m, length_m)
    notes = (reason, *turning_notes, *mask_notes)
    return Profile(
        data, line_deg, strike_deg, source, estimate, length_m, projected_m, notes, tuple(warnings)
    )


def _check_positions(sites: Sequence[Site]) -> None:
    unlocated = [site for site in sites if not is_located(site)]
    if 0 < len(unlocated) < len(sites):
        raise InputError(
            f"There is no latitude and longitude for {listing(s.name for s in unlocated)}, "
            "though the other sites have them. Add them, or leave these sites out: name them in "
            "exclude_sites, or choose each on the Data page and untick it."
        )
    if len(sites) > 1 and (lost := [site.name for site in unlocated if site.y_m is None]):
        raise InputError(
            f"There is no position for {listing(lost)}. Add LAT and LONG to an EDI file, or y_m "
            "to a table, or leave these sites out: name them in exclude_sites, or choose each on "
            "the Data page and untick it."
        )


def _in_own_frame(data: DataTable, settings: ProfileSettings) -> Profile:
    """Make the profile of sites that have no latitudes."""
    for name in ("strike_deg", "line_azimuth_deg"):
        if getattr(settings, name) is not None:
            raise InputError(
                f"Setting {name} cannot be used: the sites have no latitudes, so the data are "
                "taken as already in the strike frame. Leave it out, or give each site a latitude "
                "and longitude."
            )
    estimate = estimate_strike(data)
    data, mask_notes = mask(data, settings.masked)
    sites = tuple(replace(s, x_m=s.x_m or 0.0, y_m=s.y_m or 0.0) for s in data.sites)
    data = _sorted_along_y(replace(data, sites=sites, frame=None))
    length_m = float(np.ptp(data.site_y_m))
    warnings = _off_line(data.sites, np.array([site.x_m for site in data.sites]), length_m)
    if np.ptp(data.rotation_deg) > 0:
        warnings.append(
            f"The rows have different rotations, from {data.rotation_deg.min():g}° to "
            f"{data.rotation_deg.max():g}°, but are all taken as in the strike frame. Rotate them "
            "to the strike first."
        )
    notes = ("There are no latitudes, so the data are taken as already in the strike frame.",)
    return Profile(
        data, None, None, "file", estimate, length_m, length_m, notes + mask_notes, tuple(warnings)
    )


def _fit_line(north_east_m: FloatArray) -> float | None:
    """Return the azimuth in [0, 180) of the line nearest to the points; `None` for one spot."""
    points = (north_east_m - north_east_m.mean(axis=0)) @ np.array([1, 1j])
    if np.abs(points).max() < SAME_PLACE_M:
        return None
    return round(float(np.angle(np.sum(points**2), deg=True)) / 2, 6) % 180


def _saved_frame(table: DataTable) -> Frame | None:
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

    angles, counts = np.unique(data.rotation_deg[_without_tipper(data)], return_counts=True)
    stored = float(angles[counts.argmax()])
    kept = f"so the stored rotation of {stored:g}° is kept as the strike."
    if data.has(*TIPPERS).sum() < len(data) and not gather(data, IMPEDANCES).complete.any():
        return stored, "file", f"Data without diagonal impedances cannot be turned, {kept}"
    if line_deg is None:
        return stored, "file", f"A single place makes no line, {kept}"

    across = round(_nearest(line_deg - 90, 360, 0), 6)
    if estimate and estimate.well_determined:
        strike_deg = round(_nearest(estimate.strike_deg, 90, across), 6)
        reason = (
            f"The phase tensors give a strike of {strike_deg:.1f}° or {strike_deg + 90:.1f}°; "
            "the first is nearer to across the line, and is taken."
        )
        return strike_deg, "data", reason
    taken = f"so the strike is taken across the line, at {across:.1f}°."
    if estimate is None:
        return across, "line", f"The data give no strike, {taken}"
    if estimate.split_deg >= MIN_SPLIT_DEG:
        return across, "line", f"The phase tensors do not determine a strike, {taken}"
    reason = f"The data are nearly one-dimensional, {taken}"
    if estimate.agreement >= MIN_AGREEMENT and estimate.weight.mean() > _SOME_DIRECTION:
        hint_deg = _nearest(estimate.strike_deg, 90, across)
        reason += f" The periods that do show a direction suggest {hint_deg:.0f}°."
    return across, "line", reason


def _nearest(angle_deg: float, step_deg: float, target_deg: float) -> float:
    """Add whole steps to the angle to bring it nearest to the target."""
    return angle_deg + step_deg * round((target_deg - angle_deg) / step_deg)


def _without_tipper(data: DataTable) -> BoolArray:
    """Mark the impedances and their like; in a table of tippers alone, every row."""
    tipper = data.has(*TIPPERS)
    return tipper if tipper.all() else ~tipper


def _turn(data: DataTable, strike_deg: float) -> tuple[DataTable, tuple[str, ...]]:
    """Rotate, but refuse a turn that would leave only the tipper."""
    turned, notes = rotate(data, strike_deg)
    if turned.has(*TIPPERS).all():
        rotate(data.select(_without_tipper(data)), strike_deg)  # Raises, unless there was no more.
    return turned, notes


def _starting_at_zero(data: DataTable, frame: Frame) -> Frame:
    return replace(frame, y_m=0.0 - float(project(data.sites, frame)[:, 1].min()))


def _sorted_along_y(data: DataTable) -> DataTable:
    """Put the sites in order of y. The rows keep their order."""
    order = np.argsort(data.site_y_m, kind="stable")
    sites = tuple(data.sites[index] for index in order)
    return replace(data, sites=sites, site=np.argsort(order)[data.site])


def _shortening(
    length_m: float, projected_m: float, line_deg: float, strike_deg: float
) -> list[str]:
    if projected_m >= (1 - MAX_SHORTENING) * length_m - SAME_PLACE_M:
        return []
    return [
        f"Projection across a strike of {strike_deg:.1f}° shortens the line from "
        f"{_distance(length_m)} to {_distance(projected_m)}. A strike of "
        f"{_nearest(line_deg - 90, 180, strike_deg):.1f}° would keep its length."
    ]


def _off_line(sites: Sequence[Site], offset_m: FloatArray, length_m: float) -> list[str]:
    offset_m = np.abs(offset_m - offset_m.mean())
    far = np.flatnonzero(offset_m > MAX_OFFSET * length_m + SAME_PLACE_M)
    if not len(far):
        return []
    names = listing(sites[index].name for index in far[np.argsort(-offset_m[far])])
    return [
        f"Sites lie up to {_distance(offset_m.max())} off a line {_distance(length_m)} long, so "
        f"one section may not describe them all. The furthest: {names}."
    ]


def _distance(length_m: float) -> str:
    return f"{length_m / 1e3:,.1f} km" if length_m >= 1e3 else f"{length_m:.0f} m"
