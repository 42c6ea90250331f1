"""From a survey to a profile. The survey itself is never altered.

The choices are applied in this order:

1. `repair`: positions, reversed channels, declination, merging.
2. `orient`: sites left out, the corridor, the line, the strike, rotation.
3. `finish`: the range of periods and the masks, projection, the decomposition, static shift by
   median and then by hand, thinning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.diagnostics.strike import StrikeEstimate, nearest
from tellurix_engine.data.geography.projection import SAME_PLACE_M, map_frame, place, project
from tellurix_engine.data.processing.corrections import Corrected, correct
from tellurix_engine.data.processing.orientation import (
    Oriented,
    StrikeSource,
    orient,
    repair,
    saved_frame,
)
from tellurix_engine.data.processing.profile_settings import ProfileSettings
from tellurix_engine.data.processing.selection import mask, within
from tellurix_engine.data.table import DataTable, Frame, Site
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing
from tellurix_engine.settings import refuse_unknown
from tellurix_engine.shown import Shown, dataframe_of, dataset_of, figure_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import Dataset

__all__ = ["Profile", "ProfileSettings", "build_profile", "finish", "mt_part"]

MAX_SHORTENING = 0.10
"""Warn if projection shortens the line by more than this fraction."""
MAX_OFFSET = 0.10
"""Warn if a site is further from the line than this fraction of its length."""


class _SectionWarning(str):
    """A warning that applies only to 2-D inversion."""


@dataclass(frozen=True, eq=False)
class Profile(Shown):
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
    measured: DataTable
    """The chosen sites in the strike frame and in order of y, with no mask and no correction."""
    kept: BoolArray
    """The rows of `measured` that are in the range of periods and not masked."""
    masked_count: int
    corrected: Corrected

    def __repr__(self) -> str:
        strike = "" if self.strike_deg is None else f", strike {self.strike_deg:.1f}°"
        return f"<Profile: {self.data.size_in_words}, {_distance(self.length_m)} long{strike}>"

    def to_xarray(self) -> "Dataset":
        """Return `data.to_xarray()`, with the strike and the line's azimuth as attributes."""
        return dataset_of(self)

    def to_dataframe(self) -> "DataFrame":
        """Return `data.to_dataframe()`."""
        return dataframe_of(self)

    def plot(self, *sites: str) -> "Figure":
        """Draw the curves of the named sites, or else pseudosections of resistivity and phase."""
        return figure_of(self, *sites)

    @property
    def warnings_in_3d(self) -> tuple[str, ...]:
        """The warnings that also apply in 3-D, where sites need not lie on a line."""
        return tuple(each for each in self.warnings if not isinstance(each, _SectionWarning))

    @cached_property
    def judged(self) -> DataTable:
        """The data whose strike and distortion are judged: masked, but not corrected or thinned.

        Where sites have only x and y, azimuths are counted from that x.
        """
        data = self.measured.select(self.kept)
        if self.strike_deg is None and len(data.sites) > 1:
            return replace(data, rotation_deg=np.zeros(len(data)))
        return data


_DEFAULTS = ProfileSettings()


def build_profile(
    table: DataTable, settings: ProfileSettings = _DEFAULTS, frame: Frame | None = None
) -> Profile:
    """Make a profile of the table. `frame` is the place of a model that the data must share.

    A table that is already a profile keeps its strike and positions, unless the settings name a
    strike or a line.
    """
    table, left_out = mt_part(table)
    refuse_unknown(settings.named_sites(), (site.name for site in table.sites), "site")
    survey, repairs = repair(table, settings)
    profile = finish(orient(survey, settings, frame), settings, left_out + repairs)
    if (again := settings.corrections()) and len(table.sites) > 1 and saved_frame(table):
        twice = (
            f"The table is already a profile. If it was made with {listing(again)}, leave that "
            "out now, or it is applied twice."
        )
        return replace(profile, warnings=(*profile.warnings, twice))
    return profile


def mt_part(table: DataTable) -> tuple[DataTable, tuple[str, ...]]:
    """Return the rows that a profile is made of, and a note on the others."""
    if not len(part := table.magnetotelluric):
        if len(table.airborne):
            raise InputError(
                "These are airborne data, and this needs magnetotelluric data. Invert a flight "
                "line with the method stitched."
            )
        raise InputError(
            "There are only DC soundings, and a profile needs magnetotelluric data. Invert each "
            "with the method layered, or on the Sounding page."
        )
    if len(part) == len(table):
        return table, ()
    return part, tuple(
        f"A profile has no use for {kind} soundings, so these are left out: "
        f"{listing(site.name for site in others.sites)}."
        for kind, others in (("DC", table.direct_current), ("airborne", table.airborne))
        if len(others)
    )


def finish(oriented: Oriented, settings: ProfileSettings, notes: Sequence[str] = ()) -> Profile:
    """Mask, place, correct and thin the data. `notes` are from the steps before `orient`."""
    turned, line_deg, strike_deg = oriented.data, oriented.line_azimuth_deg, oriented.strike_deg
    in_range = within(turned.period_s, settings.min_period_s, settings.max_period_s)
    if not in_range.any():
        raise InputError(f"{oriented.notes[-1]} Nothing else is in the range of periods: widen it.")
    kept, mask_notes = mask(turned, in_range, settings, lambda: oriented.proposals)
    measured = _sorted_along_y(_placed(oriented, kept))
    corrected = correct(measured, kept, settings)
    earlier = turned.record
    record = settings.record(earlier.steps)
    data = replace(corrected.data, record=replace(record, skipped=record.skipped | earlier.skipped))

    length_m = projected_m = float(np.ptp(data.site_y_m))
    warnings: list[str] = []
    if strike_deg is None:
        offset_m = np.array([site.x_m for site in data.sites])
        warnings += map(_SectionWarning, _off_line(data.sites, offset_m, length_m))
    elif line_deg is not None:
        along_line = replace(map_frame(data.sites), strike_deg=line_deg - 90)
        offset_m, along_m = project(data.sites, along_line).T
        length_m = float(np.ptp(along_m))
        warnings += map(_SectionWarning, _shortening(length_m, projected_m, line_deg, strike_deg))
        warnings += map(_SectionWarning, _off_line(data.sites, offset_m, length_m))
    if oriented.strike_source == "array":
        warnings = []
    return Profile(
        data=data,
        line_azimuth_deg=line_deg,
        strike_deg=strike_deg,
        strike_source=oriented.strike_source,
        strike_estimate=oriented.strike_estimate,
        length_m=length_m,
        projected_length_m=projected_m,
        notes=(*notes, *oriented.notes, *mask_notes, *corrected.notes),
        warnings=(*warnings, *corrected.warnings),
        measured=measured,
        kept=kept,
        masked_count=int(np.sum(in_range & ~kept)),
        corrected=corrected,
    )


def _placed(oriented: Oriented, kept: BoolArray) -> DataTable:
    """Give every site its x and y. A new frame starts from the first site that has data left."""
    data = oriented.data
    if oriented.strike_deg is None:
        sites = tuple(replace(s, x_m=s.x_m or 0.0, y_m=s.y_m or 0.0) for s in data.sites)
        return replace(data, sites=sites, frame=None)
    if oriented.frame and oriented.strike_source == "file":
        return replace(data, frame=oriented.frame)
    if oriented.frame:
        return place(data, oriented.frame)
    frame = replace(map_frame(data.sites), strike_deg=oriented.strike_deg)
    first_m = project(data.sites, frame)[np.unique(data.site[kept]), 1].min()
    return place(data, replace(frame, y_m=0.0 - float(first_m)))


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
        f"{nearest(line_deg - 90, 180, strike_deg):.1f}° would keep its length."
    ]


def _off_line(sites: Sequence[Site], offset_m: FloatArray, length_m: float) -> list[str]:
    offset_m = np.abs(offset_m - offset_m.mean())
    far = np.flatnonzero(offset_m > MAX_OFFSET * length_m + SAME_PLACE_M)
    if not len(far):
        return []
    names = listing(sites[index].name for index in far[np.argsort(-offset_m[far])])
    return [
        f"Sites lie up to {_distance(offset_m.max())} off a line {_distance(length_m)} long, so "
        f"one section may not describe them all. The furthest: {names}. An array can be "
        "inverted in 3-D instead."
    ]


def _distance(length_m: float) -> str:
    return f"{length_m / 1e3:,.1f} km" if length_m >= 1e3 else f"{length_m:.0f} m"
