"""Read ModEM's list format, 2-D or 3-D: blocks with a header of six lines and one datum a row.

Kelbert, Meqbel, Egbert and Tandon (2014), Computers & Geosciences 66, 40-53.
"""

import json
import re
from dataclasses import replace

import numpy as np

from engine.conventions import MU_0, OHM_PER_FIELD_UNIT, AnyArray
from engine.data.formats.checks import CONJUGATED, check_position, distinct_names
from engine.data.formats.format import Format, Reading
from engine.data.formats.modem_blocks import COMPONENTS, KIND, Block, Row, split_blocks
from engine.data.formats.numbers import add_note
from engine.data.formats.text import quoted
from engine.data.geography import SAME_PLACE_M, is_located, locate, map_frame, project
from engine.data.prose import count, listing
from engine.data.table import IMPEDANCES, DataTable, Site
from engine.errors import InputError

NAMES_MARK = "Site names: "
"""In a comment, it is followed by a JSON object that gives the full name for a site's code."""

_SIGNATURE = re.compile(rf"^[ \t]{{0,20}}>[ \t]{{0,40}}({KIND})", re.IGNORECASE | re.MULTILINE)
_OHMS_PER_UNIT = {"ohm": 1.0, "ohms": 1.0, "vmam": 1.0, "vmt": MU_0, "mvkmnt": OHM_PER_FIELD_UNIT}
_NO_ERROR_ABOVE = 1e9
"""ModEM writes 2e15 for an error that it does not know, and MTpy 1e12 to switch a datum off."""


def recognises(text: str) -> bool:
    return bool(_SIGNATURE.search(text, 0, 500_000))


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
    value, error, rotation_deg = map(np.concatenate, zip(*parts, strict=True))
    if (huge := np.array([row.error for row in rows]) > _NO_ERROR_ABOVE).any():
        error[huge] = np.nan
        if not huge.all():
            value[huge] = np.nan
            notes.append(f"An error above 1e9 switches off {count(huge.sum(), 'value')}.")

    first_rows = {(row.code, *row.place[2:4]): row for row in reversed(rows)}
    index: dict[tuple[str | float, ...], int] = {}
    site = np.array([index.setdefault((r.code, *r.place[2:4]), len(index)) for r in rows])
    sites = _sites([first_rows[key] for key in index], _full_names(text), notes)
    is_section = any(row.component in ("TE", "TM") for row in rows)
    table = DataTable(
        sites=_with_trusted_latitudes(sites, rotation_deg[0] if is_section else None, notes),
        site=site,
        period_s=np.array([row.period_s for row in rows]),
        component=np.array([COMPONENTS[row.component] for row in rows]),
        value=value,
        error=error,
        rotation_deg=rotation_deg,
    )
    return _with_our_phases(table, notes), tuple(notes)


def _converted(block: Block, notes: list[str]) -> tuple[AnyArray, ...]:
    """Return the block's values and errors in ohms and exp(+iωt), and each row's rotation."""
    value = np.array([row.value for row in block.rows])
    error = np.array([row.error for row in block.rows])
    if "-" in block.sign.replace("\u2212", "-"):
        value = value.conj()
        add_note(notes, CONJUGATED)
    impedance = np.array([COMPONENTS[row.component] in IMPEDANCES for row in block.rows])
    if impedance.any():
        unit = _OHMS_PER_UNIT.get(re.sub("[^a-z]", "", block.units.lower().split("=")[0]))
        if unit is None:
            raise InputError(
                f"The block at line {block.line} has the units {quoted(block.units)}. Write "
                "[mV/km]/[nT], [V/m]/[T] or Ohm."
            )
        value[impedance] *= unit
        error[impedance] *= unit
    angles = [block.orientation_deg if r.azimuth_deg is None else r.azimuth_deg for r in block.rows]
    return value, error, np.array(angles)


def _full_names(text: str) -> dict[str, str]:
    try:
        return {
            code: str(name)
            for code, name in json.loads(text.partition(NAMES_MARK)[2].partition("\n")[0]).items()
            if str(name).strip() and str(name).isprintable()
        }
    except (AttributeError, ValueError, RecursionError):
        return {}


def _sites(rows: list[Row], full_names: dict[str, str], notes: list[str]) -> list[Site]:
    given = [full_names.get(row.code, row.code) for row in rows]
    sites = []
    for row, old, name in zip(rows, given, distinct_names(given), strict=True):
        if name != old:
            notes.append(f"Site {old} has another position at line {row.line}; that is {name}.")
        latitude, longitude, x_m, y_m, z_m = row.place
        site = Site(name, x_m, y_m, z_m)
        if latitude or longitude:
            latitude, longitude = check_position(latitude, longitude, f"Line {row.line}")
            site = replace(site, latitude=latitude, longitude=longitude)
        sites.append(site)
    return sites


def _with_trusted_latitudes(
    sites: list[Site], strike_deg: float | None, notes: list[str]
) -> tuple[Site, ...]:
    """Drop latitudes that say less than X and Y do. ModEM itself never reads them."""
    if not any(map(is_located, sites)):
        return tuple(sites)
    cause = ""
    if lacking := [site.name for site in sites if not is_located(site)]:
        cause = f"are zero at {listing(lacking)}"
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
    """Negate phases of exp(−iωt). Their quadrant tells, as writers ignore the header for them."""
    value = table.value.copy()
    for component in ("phase_xy", "phase_yx"):
        rows = table.has(component) & np.isfinite(value)
        if rows.any() and np.median(np.sin(np.radians(2 * value[rows].real))) < 0:
            value[rows] = -value[rows]
            add_note(notes, "The phases are those of exp(−iωt), so their signs were changed.")
    return replace(table, value=value)


FORMAT = Format("ModEM", recognises, read)
