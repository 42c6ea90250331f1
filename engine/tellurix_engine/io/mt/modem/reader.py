"""Read ModEM's list format, 2-D or 3-D: blocks with a header of six lines and one datum a row.

Kelbert, Meqbel, Egbert and Tandon (2014), Computers & Geosciences 66, 40-53.
"""

import json
import re
from dataclasses import replace
from functools import partial

import numpy as np

from tellurix_engine.conventions import MU_0, OHM_PER_FIELD_UNIT, AnyArray
from tellurix_engine.data.geography.projection import (
    SAME_PLACE_M,
    is_located,
    locate,
    map_frame,
    project,
)
from tellurix_engine.data.table import IMPEDANCES, RESISTIVITIES, DataTable, Frame, Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CONJUGATED, check_position, distinct_names
from tellurix_engine.io.checks.phases import in_ohm_m
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.mt.modem.blocks import COMPONENTS, KIND, Block, Row, split_blocks
from tellurix_engine.io.syntax.numbers import add_note
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.prose import count, listing

NAMES_MARK = "Site names: "
"""In a comment, it is followed by a JSON object that gives the full name for a site's code."""
AXES_MARK = "Azimuth of X: "
"""In a comment, it is followed by the angle of axes that the positions and the data share.

ModEM turns its response by the header's angle, but not X and Y, so that angle is then 0.
"""
ELEVATIONS_MARK = "Z is minus the elevation."

_SIGNATURE = re.compile(rf"^[ \t]{{0,20}}>[ \t]{{0,40}}({KIND})", re.IGNORECASE | re.MULTILINE)
_OHMS_PER_UNIT = {"ohm": 1.0, "ohms": 1.0, "vmam": 1.0, "vmt": MU_0, "mvkmnt": OHM_PER_FIELD_UNIT}
_NO_ERROR_ABOVE = 1e9
"""ModEM writes 2e15 for an error that it does not know, and MTpy 1e12 to switch a datum off."""


def read(text: str, fallback_name: str) -> Reading:
    """Return the impedances, tippers, resistivities and phases of every block."""
    notes: list[str] = []
    blocks = split_blocks(text, notes)
    rows = [row for block in blocks for row in block.rows]
    if not rows:
        raise InputError(
            " ".join([*notes, "There are no impedances, tippers or resistivities. Export those."])
        )
    parts = [_converted(block, notes) for block in blocks if block.rows]
    value, error, turn_deg = map(np.concatenate, zip(*parts, strict=True))
    axes = re.search(rf"{AXES_MARK}([-+]?\d+(\.\d+)?)", text)
    axes_deg = float(axes[1]) if axes else 0.0
    rotation_deg = turn_deg + axes_deg
    if (huge := np.array([row.error for row in rows]) > _NO_ERROR_ABOVE).any():
        error[huge] = np.nan
        if not huge.all():
            value[huge] = np.nan
            notes.append(f"An error above 1e9 switches off {count(huge.sum(), 'value')}.")

    full_names = _full_names(text)
    rows = [row._replace(code=full_names.get(row.code, row.code)) for row in rows]
    first_rows = {(row.code, *row.place[2:4]): row for row in reversed(rows)}
    index: dict[tuple[str | float, ...], int] = {}
    site = np.array([index.setdefault((r.code, *r.place[2:4]), len(index)) for r in rows])
    sites = _sites([first_rows[key] for key in index], notes)
    if ELEVATIONS_MARK in text:
        sites = _with_elevations(sites)
    is_section = any(block.is_section for block in blocks)
    table = DataTable(
        sites=_with_trusted_latitudes(sites, rotation_deg[0] if is_section else None, notes),
        site=site,
        period_s=np.array([row.period_s for row in rows]),
        component=np.array([COMPONENTS[row.component] for row in rows]),
        value=value,
        error=error,
        rotation_deg=rotation_deg,
        stated_frame=None if is_section else Frame(*blocks[0].origin, axes_deg),
    )
    if rows[0].azimuth_deg is not None and turn_deg.any() and not is_located(table.sites[0]):
        table = replace(table, axes_deg=float(rotation_deg[0] - turn_deg[0]))
        notes.append(
            "The data are turned from the axes of X and Y, and there are no latitudes. They are "
            f"turned back to {table.axes_deg:g}° when they are fitted or written."
        )
    return _in_ohm_m(_with_our_phases(table, notes), notes), tuple(notes)


def _converted(block: Block, notes: list[str]) -> tuple[AnyArray, ...]:
    """Return the block's values and errors in ohms and exp(+iωt), and each row's rotation."""
    kind, sign, units, *_ = block.header
    value = np.array([row.value for row in block.rows])
    error = np.array([row.error for row in block.rows])
    if "-" in sign.replace("\u2212", "-"):
        value = value.conj()
        add_note(notes, CONJUGATED)
    impedance = np.array([COMPONENTS[row.component] in IMPEDANCES for row in block.rows])
    if impedance.any():
        unit = _OHMS_PER_UNIT.get(re.sub("[^a-z]", "", units.lower().split("=")[0]))
        if unit is None:
            raise InputError(
                f"The block at line {block.line} has the units {quoted(units)}. Write "
                "[mV/km]/[nT], [V/m]/[T] or Ohm."
            )
        value[impedance] *= unit
        error[impedance] *= unit
    if kind.lower().startswith("tzy"):  # Mod2DMT's tipper is −Hz/Hy.
        value = -value
    return value, error, block.orientation_deg + np.array([r.azimuth_deg or 0 for r in block.rows])


def _full_names(text: str) -> dict[str, str]:
    try:  # ModEM repeats the comment in its responses, and adds the date.
        names = json.JSONDecoder().raw_decode(text.partition(NAMES_MARK)[2].partition("\n")[0])[0]
        return {
            code: str(name)
            for code, name in names.items()
            if str(name).strip() and str(name).isprintable()
        }
    except (AttributeError, ValueError, RecursionError):
        return {}


def _sites(rows: list[Row], notes: list[str]) -> list[Site]:
    given = [row.code for row in rows]
    sites = []
    for row, old, name in zip(rows, given, distinct_names(given), strict=True):
        if name != old:
            notes.append(f"Site {old} has another position at line {row.line}; that is {name}.")
        latitude, longitude, x_m, y_m, z_m = row.place
        site = Site(name, x_m, y_m, z_m)
        if abs(latitude) > 90 or abs(longitude) > 360:
            add_note(notes, "Some latitudes and longitudes are not on the globe, and were ignored.")
        elif latitude or longitude:
            latitude, longitude = check_position(latitude, longitude, f"Line {row.line}")
            site = replace(site, latitude=latitude, longitude=longitude)
        sites.append(site)
    return sites


def _with_elevations(sites: list[Site]) -> list[Site]:
    """Restore the elevations that Tellurix wrote as Z. Only marine surveys keep their depths."""
    is_marine = any(site.z_m > 0 for site in sites)
    return [replace(s, z_m=s.z_m if is_marine else 0.0, elevation_m=0.0 - s.z_m) for s in sites]


def _with_trusted_latitudes(
    sites: list[Site], strike_deg: float | None, notes: list[str]
) -> tuple[Site, ...]:
    """Drop latitudes that are less reliable than X and Y. ModEM itself never reads them."""
    if not any(map(is_located, sites)):
        return tuple(sites)
    cause = ""
    if lacking := [site.name for site in sites if not is_located(site)]:
        cause = f"are lacking at {listing(lacking)}"
    elif len({(s.latitude, s.longitude) for s in sites}) < len({(s.x_m, s.y_m) for s in sites}):
        cause = "do not tell the sites apart"
    elif strike_deg is not None:
        y_m = np.array([site.y_m for site in sites], dtype=np.float64)
        frame = replace(map_frame(sites), strike_deg=strike_deg)
        x_m, mapped = project(sites, frame).T
        # Three decimals of a degree place a site to 55 m.
        if np.ptp(mapped - y_m) > 0.02 * np.ptp(y_m) + 150:
            cause = f"do not agree with Y across a strike of {strike_deg:g}°"
        elif np.ptp(mapped - y_m) > SAME_PLACE_M:
            notes.append("The latitudes and longitudes were adjusted to agree with Y exactly.")
            exact = (
                locate(frame, *at) for at in zip(x_m, y_m + np.mean(mapped - y_m), strict=True)
            )
            return tuple(
                replace(site, latitude=latitude, longitude=longitude)
                for site, (latitude, longitude) in zip(sites, exact, strict=True)
            )
    if not cause:
        return tuple(sites)
    notes.append(f"The latitudes and longitudes {cause}, so only X and Y are kept.")
    return tuple(replace(site, latitude=None, longitude=None) for site in sites)


def _with_our_phases(table: DataTable, notes: list[str]) -> DataTable:
    """Negate phases of exp(−iωt), found by quadrant, as writers ignore the header for them."""
    value = table.value.copy()
    for component in ("phase_xy", "phase_yx"):
        rows = table.has(component) & np.isfinite(value)
        if rows.any() and np.median(np.sin(np.radians(2 * value[rows].real))) < 0:
            value[rows] = -value[rows]
            add_note(notes, "The phases are those of exp(−iωt), so their signs were changed.")
    return replace(table, value=value)


def _in_ohm_m(table: DataTable, notes: list[str]) -> DataTable:
    """Convert ln ρ, which older versions of ModEM store under the same header, to Ωm."""
    table = in_ohm_m(table, notes)
    if (negative := table.has(*RESISTIVITIES) & (table.value.real < 0)).any():
        raise InputError(
            f"Site {table.site_name[negative][0]} has a negative resistivity. Give Ωm, not a "
            "logarithm."
        )
    return table


FORMAT = Format("ModEM", partial(_SIGNATURE.search, endpos=500_000), read)
