"""From the columns of a line file to soundings: gaps, names, places and headings."""

import math
import re
from collections.abc import Sequence

import numpy as np

from tellurix_engine.conventions import ComplexArray, FloatArray, IntArray
from tellurix_engine.data.flights import ALTITUDE_RANGE_M
from tellurix_engine.data.geography.projection import map_places
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.airborne.settings import Channel
from tellurix_engine.io.checks.common import check_position
from tellurix_engine.io.syntax.cells import Cells
from tellurix_engine.io.syntax.numbers import add_note
from tellurix_engine.prose import count, listing

MAX_SOUNDINGS = 100_000
_NINES = [-(10.0**digits) + step for digits in range(3, 9) for step in (1, 0.1, 0.01, 0.001)]
_TRACK = 3
"""The heading is that of the track from this many soundings back to as many ahead."""
_FEET = re.compile(r"(?<![a-z])(ft|feet)\W*$", re.IGNORECASE)


class Numbers:
    """The columns as numbers, in metres if their headings say feet, with NaN for each dummy."""

    def __init__(self, cells: Cells, dummies: Sequence[float | None], notes: list[str]) -> None:
        self.cells, self._notes = cells, notes
        self._dummies = [*(dummy for dummy in dummies if dummy is not None), *_NINES]

    def of(self, name: str) -> FloatArray:
        values = self.cells.numbers(name)
        for dummy in self._dummies:
            if (is_gap := np.abs(values - dummy) < 1e-6).any():
                add_note(self._notes, f"Took {dummy:.12g} as the mark of a gap.")
                values[is_gap] = np.nan
        return values * (0.3048 if _FEET.search(self.cells.headings.get(name, "")) else 1.0)


def table_of(
    numbers: Numbers,
    lines: Sequence[str],
    fallback_name: str,
    channels: Sequence[Channel],
    values: ComplexArray,
    notes: list[str],
) -> DataTable:
    """Return a row for each value [sounding][channel] of the soundings that can be placed."""
    is_on_globe = "latitude" in numbers.cells.columns
    axes = ("latitude", "longitude") if is_on_globe else ("north", "east")
    places = np.column_stack([numbers.of(name) for name in axes])
    altitude_m, elevation_m, heading_deg = map(numbers.of, ("altitude", "elevation", "heading"))
    names, members = _names(lines, fallback_name)
    low, high = ALTITUDE_RANGE_M
    kept = np.ones(len(names), dtype=np.bool_)
    for is_usable, lack in (
        (np.isfinite(places).all(axis=1) & (places.any(axis=1) | (not is_on_globe)), "position"),
        ((altitude_m >= low) & (altitude_m <= high), f"altitude from {low:g} to {high:g} m"),
        (np.isfinite(values).any(axis=1), "value"),
    ):
        if not (kept & is_usable).any():
            raise InputError(f"No sounding has a usable {lack}. Check the setting columns.")
        if len(lost := np.flatnonzero(kept & ~is_usable)):
            said = listing((names[row] for row in lost), 3)
            notes.append(f"Left out {count(len(lost), 'sounding')} with no {lack}: {said}.")
        kept &= is_usable

    sites = []
    for row in np.flatnonzero(kept):
        place, ground = places[row].tolist(), float(elevation_m[row])
        elevation = None if math.isnan(ground) else ground
        if is_on_globe:
            degrees = check_position(place[0], place[1], f"Line {numbers.cells.lines[row]}")
            sites.append(Site(names[row], None, None, 0.0, *degrees, elevation))
        else:
            sites.append(Site(names[row], place[0], place[1], elevation_m=elevation))
    places[kept] = map_places(sites)
    for rows in members:
        rows = rows[kept[rows]]
        given = heading_deg[rows]
        heading_deg[rows] = np.where(np.isnan(given), _track_deg(places[rows]), given) % 360

    site, channel = np.indices((len(sites), len(channels))).reshape(2, -1)
    extra = {
        "separation_m": np.array([c.separation_m for c in channels], np.float64)[channel],
        "altitude_m": altitude_m[kept][site],
        "heading_deg": heading_deg[kept][site],
    }
    period_s = 1 / np.array([c.frequency_hz for c in channels], np.float64)[channel]
    coils, zeros = np.array([c.coils for c in channels], np.str_)[channel], np.zeros(len(site))
    value = values[kept].ravel()
    return DataTable(tuple(sites), site, period_s, coils, value, zeros + np.nan, zeros, extra=extra)


def _names(lines: Sequence[str], fallback_name: str) -> tuple[list[str], list[IntArray]]:
    """Name each sounding after its line and its place in it, and return each line's rows too.

    A row that names no line belongs to the one above.
    """
    members: dict[str, list[int]] = {}
    line = fallback_name
    for row, given in enumerate(lines):
        line = given or line
        members.setdefault(line, []).append(row)
    names = [""] * len(lines)
    for line, rows in members.items():
        for place, row in enumerate(rows, 1):
            names[row] = f"{line}-{place:0{len(str(len(rows)))}}"
    return names, [np.array(rows) for rows in members.values()]


def _track_deg(north_east_m: FloatArray) -> FloatArray:
    """Return the azimuth of flight at each sounding of one line; east if it does not move."""
    at, points = np.arange(len(north_east_m)), north_east_m @ np.array([1, 1j])
    step = points[np.minimum(at + _TRACK, len(at) - 1)] - points[np.maximum(at - _TRACK, 0)]
    step = np.where(step == 0, step.sum() or 1j, step)
    return np.asarray(np.angle(step, deg=True).round(2))
