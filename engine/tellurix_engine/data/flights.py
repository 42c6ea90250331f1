"""Airborne soundings as flight lines: selecting them, and giving them x and y.

A sounding is named after its line, as "16.1-0042". Its `rotation_deg` is the azimuth of the x axis
from which its heading is counted.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import IntArray, StrArray
from tellurix_engine.data.geography.positions import check_positions, with_positions
from tellurix_engine.data.geography.projection import is_located, map_frame, place, project
from tellurix_engine.data.preparation.steps import PreparationSettings
from tellurix_engine.data.processing.orientation import saved_frame
from tellurix_engine.data.processing.profile_settings import FlightSettings, ProfileSettings
from tellurix_engine.data.processing.selection import sites_named, within
from tellurix_engine.data.table import DataTable, Frame
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing
from tellurix_engine.settings import refuse_unknown

SEPARATION_RANGE_M = (0.1, 1000.0)
ALTITUDE_RANGE_M = (0.0, 1000.0)
_NEARLY_ALONG = 0.99
"""A line whose projection on y keeps this fraction of its length is not rotated."""
_MAX_WIDTH_RATIO = 0.1
_VALID = {
    *FlightSettings.fields(),
    *PreparationSettings.fields(),
    *("exclude_sites", "min_period_s", "max_period_s", "strike_deg", "positions", "positions_m"),
}


def line_names(data: DataTable) -> StrArray:
    """Return the line of each sounding (not row); "" if its name does not end in "-number"."""
    parts = (site.name.rpartition("-") for site in data.sites)
    return np.array([line if number[:1].isdigit() else "" for line, _, number in parts], np.str_)


def lines_of(data: DataTable) -> dict[str, IntArray]:
    """Return the soundings of each line, in the table's order."""
    names = line_names(data)
    return {name: np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())}


def chosen_flights(data: DataTable, settings: ProfileSettings) -> tuple[DataTable, tuple[str, ...]]:
    """Return the rows of the lines, soundings and periods that are asked for, and notes."""
    lines = lines_of(data)
    refuse_unknown(settings.flight_lines, filter(None, lines), "flight line")
    taken = [lines[name][:: settings.sounding_step] for name in settings.flight_lines or lines]
    kept = np.isin(data.site, np.concatenate(taken)) & ~sites_named(data, settings.exclude_sites)
    kept &= within(data.period_s, settings.min_period_s, settings.max_period_s)
    chosen = data.select(kept)
    if settings.positions or settings.positions_m:
        chosen = with_positions(chosen, settings)
    if len(chosen.sites) == len(data.sites):
        return chosen, ()
    return chosen, (f"Kept {len(chosen.sites):,} of {count(len(data.sites), 'sounding')}.",)


def refuse_others(settings: ProfileSettings) -> None:
    """Raise an `InputError` for profile settings that apply only to magnetotelluric data."""
    if given := [name for name in settings.model_dump(exclude_defaults=True) if name not in _VALID]:
        raise InputError(
            f"Airborne data have no use for {listing(given)}. Choose among them with flight_lines, "
            "sounding_step, exclude_sites, min_period_s and max_period_s."
        )


def placed_flights(data: DataTable, strike_deg: float | None, frame: Frame | None) -> DataTable:
    """Give every sounding its true x and y, with the headings in the same axes.

    Soundings with no latitudes keep their own. Others take a model's `frame`, the frame that they
    already lie in, or one whose y runs along the flight lines from zero.
    """
    check_positions(data.sites)
    if not is_located(data.sites[0]):
        if strike_deg is not None:
            raise InputError(
                "Setting strike_deg cannot be used: the soundings have no latitudes, so they keep "
                "their own x and y. Leave it out."
            )
        sites = tuple(replace(s, x_m=s.x_m or 0.0, y_m=s.y_m or 0.0) for s in data.sites)
        return replace(data, sites=sites, frame=None)
    if frame:
        return place(data, frame)
    if strike_deg is None and (saved := saved_frame(data)):
        return replace(data, frame=saved)
    if strike_deg is None:
        azimuth = np.radians(data.extra["heading_deg"] + data.rotation_deg)
        # Doubled, so that lines flown in opposite directions agree.
        strike_deg = round(float(np.angle(np.exp(2j * azimuth).sum(), deg=True)) / 2, 6) % 180 - 90
    frame = replace(map_frame(data.sites), strike_deg=strike_deg)
    return place(data, replace(frame, y_m=0.0 - float(project(data.sites, frame)[:, 1].min())))


def along_the_line(data: DataTable, of: Sequence[str] = ()) -> tuple[DataTable, tuple[str, ...]]:
    """Return one placed flight line with y as the distance along it, and notes.

    A line that runs nearly along y, or has a geographic frame, is not rotated. If `of` names
    soundings, their whole line is returned, so that distances do not depend on the selection.
    """
    if (named := sites_named(data, of)).any():
        line = line_names(data)[data.site]
        data = data.select(np.isin(line, line[named]))
    points = data.site_places_m @ np.array([1, 1j])
    ahead = np.exp(0.5j * np.angle(np.sum((points - points.mean()) ** 2)))
    ahead *= -1 if ((points[-1] - points[0]) / ahead).real < 0 else 1
    along = (points - points[0]) / ahead
    length_m, width_m = np.ptp(along.real), np.ptp(along.imag)
    lines = lines_of(data)
    if len(lines) > 1 and width_m > length_m / len(points):
        raise InputError(
            f"A section shows one flight line, and there are {len(lines)}: {listing(lines, 6)}. "
            "Choose one with flight_lines, or on the Data page; or invert them together in 3-D."
        )
    notes: tuple[str, ...] = ()
    if width_m > _MAX_WIDTH_RATIO * length_m:
        notes = (
            f"The soundings stray over {width_m:,.0f} m across a line {length_m:,.0f} m long.",
        )
    if length_m == 0 or abs(ahead.imag) > _NEARLY_ALONG:
        return data, notes
    if data.frame:
        return data, (
            *notes,
            f"The line is projected on y, to {abs(ahead.imag):.0%} of its length.",
        )
    turn_deg = float(np.angle(ahead, deg=True)) - 90
    sites = tuple(
        replace(site, x_m=0.0 - at.imag, y_m=0.0 + at.real)
        for site, at in zip(data.sites, along.tolist(), strict=True)
    )
    extra = {**data.extra, "heading_deg": (data.extra["heading_deg"] - turn_deg) % 360}
    turned = replace(data, sites=sites, rotation_deg=data.rotation_deg + turn_deg, extra=extra)
    return turned, (*notes, f"y is the distance along the line from {data.sites[0].name}.")
