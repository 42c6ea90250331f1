"""The columns that every table of MT data may have: site, position, period and rotation."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import (
    MAX_PERIOD_S,
    MIN_PERIOD_S,
    check_position,
    distinct_names,
)
from tellurix_engine.io.syntax.cells import Cells
from tellurix_engine.io.syntax.coordinates import degrees
from tellurix_engine.io.tables.columns import SCALES

# A spreadsheet takes a cell that begins so for a formula, unless an apostrophe comes first.
# A name's own apostrophe gets one too, so that reading can always take one away.
NEEDS_APOSTROPHE = re.compile(r"[-=+@'\s]")


def has_periods(names: set[str]) -> bool:
    return any(name.startswith(("period", "frequency")) for name in names)


def in_any_unit(cells: Cells, stem: str, scales: Mapping[str, float]) -> tuple[str, FloatArray]:
    """Return the name and scaled numbers of the first column `stem`_unit; NaN if there is none."""
    for unit, scale in scales.items():
        if (name := f"{stem}_{unit}" if unit else stem) in cells.columns:
            return name, scale * cells.numbers(name)
    return "", np.full(len(cells.lines), np.nan)


def periods(cells: Cells, notes: list[str]) -> FloatArray:
    name, values = in_any_unit(cells, "period", SCALES["period"])
    if not name:
        name, values = in_any_unit(cells, "frequency", SCALES["frequency"])
        notes.append("The periods were computed from the frequencies.")
    usable = (values >= MIN_PERIOD_S) & (values <= MAX_PERIOD_S)
    cells.refuse(~usable, name, f"Give a number from {MIN_PERIOD_S:g} to {MAX_PERIOD_S:g}.")
    return values if name.startswith("period") else 1 / values


def rotations(cells: Cells) -> FloatArray:
    rotation_deg = np.nan_to_num(cells.numbers("rotation"))
    cells.refuse(np.abs(rotation_deg) > 720, "rotation", "Give degrees clockwise from north.")
    return rotation_deg


def sites_of(
    cells: Cells, fallback_name: str, notes: list[str]
) -> tuple[tuple[Site, ...], IntArray]:
    """Return the sites in order of appearance, and each row's.

    A row belongs to the last site of its name, unless their positions contradict each other.
    """
    names = _names(cells, fallback_name, notes)
    x_m, y_m, z_m, elevation_m = (
        in_any_unit(cells, stem, SCALES[stem])[1] for stem in ("x", "y", "z", "elevation")
    )
    latitude, longitude = _angles(cells, "latitude", "NS"), _angles(cells, "longitude", "EW")
    both = "Give both latitude and longitude, or neither."
    cells.refuse(np.isnan(latitude) & ~np.isnan(longitude), "latitude", both)
    cells.refuse(np.isnan(longitude) & ~np.isnan(latitude), "longitude", both)
    places = np.column_stack([x_m, y_m, z_m, latitude, longitude, elevation_m])

    first_rows: list[int] = []
    by_place: dict[tuple[str, bytes], int] = {}
    latest: dict[str, int] = {}
    index = np.empty(len(names), dtype=np.int64)
    places += 0.0  # So that −0 and 0 have the same bytes.
    for row, (name, place) in enumerate(zip(names, places, strict=True)):
        if (key := (name, place.tobytes())) in by_place:
            latest[name] = by_place[key]
        elif name in latest and not (abs(places[first_rows[latest[name]]] - place) > 0).any():
            known = places[first_rows[latest[name]]]
            known[:] = np.where(np.isnan(known), place, known)
        else:
            latest[name] = by_place[key] = len(first_rows)
            first_rows.append(row)
        index[row] = latest[name]

    sites = [_site(names[row], places[row], cells.lines[row]) for row in first_rows]
    for number, name in enumerate(distinct_names([site.name for site in sites])):
        if name != sites[number].name:
            notes.append(
                f"Site {sites[number].name} has another position at line "
                f"{cells.lines[first_rows[number]]}; that one is called {name}."
            )
            sites[number] = replace(sites[number], name=name)
    return tuple(sites), index


def _names(cells: Cells, fallback_name: str, notes: list[str]) -> list[str]:
    """Return each row's site. A name may stand on its first row alone, as in a merged cell."""
    names = cells.columns.get("site") or [fallback_name] * len(cells.lines)
    names = [name.rstrip("\ufffd") or name for name in names]  # What is left of NUL padding.
    blank = np.array([not name for name in names])
    given = [name for name in names if name]
    if blank[0] or len(set(given)) < len(given):
        cells.refuse(blank, "site", "Name the site on every row.")
    if blank.any():
        notes.append("Rows with no site were given to the site above.")
    for row in np.flatnonzero(blank):
        names[row] = names[row - 1]
    return names


def _angles(cells: Cells, name: str, hemispheres: str) -> FloatArray:
    """Return a column of decimal degrees, or of degrees, minutes and seconds."""
    try:
        return cells.numbers(name)
    except InputError:
        known: dict[str, float | None] = {}
        for line, cell in zip(cells.lines, cells.text(name), strict=True):
            if cell not in known:
                known[cell] = degrees(cell, hemispheres, f"Line {line}: {name}")
        return np.array([known[cell] for cell in cells.text(name)], dtype=np.float64)


def _site(name: str, place: FloatArray, line: int) -> Site:
    if name.startswith("'") and NEEDS_APOSTROPHE.match(name, 1):
        name = name[1:]
    x_m, y_m, z_m, latitude, longitude, elevation_m = (
        None if math.isnan(value) else value for value in place.tolist()
    )
    if latitude is None or longitude is None or latitude == longitude == 0:
        latitude = longitude = None
    else:
        latitude, longitude = check_position(latitude, longitude, f"Line {line}")
    return Site(name, x_m, y_m, z_m or 0.0, latitude, longitude, elevation_m)
