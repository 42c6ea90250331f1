"""Elevations as text: a line for each point, on a grid or not."""

import re
from contextlib import suppress

import numpy as np
from pyproj import CRS

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.coordinate_systems import epsg_code, grid_named_in
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.io.terrain.grids import DEGREES, Elevations, Raster, Scatter, in_metres

FOOT_M = 0.3048
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_ROW = re.compile(rf"[\s;,|]*{_NUMBER}[\s;,|]+{_NUMBER}(?:[\s;,|]|$)")
_NOTHING = re.compile(r"\s*(?:[#%!>].*|[;,|\s]*)")
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "*")
_ROLES = {
    "x": r"x|lon\w*|lng|east\w*",
    "y": r"y|lat\w*|north\w*",
    "z": r"z|h|elev\w*|height\w*|alt\w*|topo\w*|depth\w*|bathy\w*",
}
_MOST_HEADING = 100


def read_xyz(text: str) -> list[Elevations]:
    """Return the readings to try in turn. Without headings, either coordinate may come first."""
    lines = text.replace("−", "-").replace('"', "").split("\n")
    first = next((n for n, line in enumerate(lines[:_MOST_HEADING]) if _ROW.match(line)), None)
    if first is None:
        raise InputError(
            "This is no GeoTIFF or NetCDF file, and no table of longitude, latitude and elevation."
        )
    marks = "".join(lines[first : first + 5])
    mark = next((each for each in ";\t|" if each in marks), None)
    if mark is None and "," in marks and (len(lines[first].split()) < 3 or ", " in lines[first]):
        mark = ","
    while first and _is_faulty_row(lines[first - 1], lines[first], mark):
        first -= 1
    width = len(lines[first].split(mark))
    columns, metres = _headings(lines[:first], mark, width)
    if columns is None and (width < 3 or any(map(str.strip, lines[first].split(mark)[3:]))):
        raise InputError(
            f"Line {first + 1} has {width} values. Give three, or name the columns: longitude, "
            "latitude and elevation, or easting, northing and elevation."
        )
    table = _numbers(lines, first, mark, columns or [0, 1, 2])
    if not len(table := table[np.isfinite(table[:, :2]).all(axis=1)]):
        raise InputError("No line has both of its coordinates.")
    x, y, z = table.T
    orders = [(x, y)] if columns else [(x, y), (y, x)]
    named, z = grid_named_in(" ".join(lines[:first])), in_metres(z, metres)
    return [_arranged(_system(named, *order), *order, z) for order in orders]


def _is_faulty_row(line: str, row: str, mark: str | None) -> bool:
    """Whether a line above the first sound row is like it, and so is no heading."""
    cells = [cell.strip() for cell in line.split(mark)]
    numbers = sum(bool(re.fullmatch(_NUMBER, cell)) for cell in cells)
    return len(cells) == len(row.split(mark)) and numbers >= 2 and not _NOTHING.fullmatch(line)


def _numbers(lines: list[str], first: int, mark: str | None, columns: list[int]) -> FloatArray:
    """Return [row][x, y, z], with NaN for a blank."""
    lines = [line.replace(",", ".") if mark != "," else line for line in lines]
    with suppress(ValueError):  # Most files are plain, and may have millions of lines.
        return np.loadtxt(lines[first:], delimiter=mark, ndmin=2)[:, columns]
    rows, width = [], len(lines[first].split(mark))
    for number, line in enumerate(lines[first:], start=first + 1):
        if _NOTHING.fullmatch(line):
            continue
        if len(cells := [cell.strip().lower() for cell in line.split(mark)]) != width:
            raise InputError(
                f"Line {number} has {len(cells)} values, and line {first + 1} has {width}. Give "
                "the same columns on every line."
            )
        try:
            rows.append([np.nan if cells[at] in _BLANKS else float(cells[at]) for at in columns])
        except ValueError:
            raise InputError(f"Line {number} is not a row of numbers: {quoted(line)}.") from None
    return np.array(rows)


def _headings(above: list[str], mark: str | None, width: int) -> tuple[list[int] | None, float]:
    """Return the columns of x, y and z if a line names them, and the elevation of a z of 1."""
    for line in above[::-1]:
        line = re.sub(r"\s+(?=[(\[])", "", line.lower().lstrip("#%! "))
        names = [name.strip() for name in line.split(mark if mark and mark in line else None)]
        stems = [re.sub(r"[^a-z].*", "", name) for name in names[:width]]
        found = [
            [at for at, stem in enumerate(stems) if re.fullmatch(role, stem)]
            for role in _ROLES.values()
        ]
        if all(found):
            columns = [each[0] for each in found]
            name = names[columns[2]]
            metres = FOOT_M if re.search(r"(?<![a-z])(ft|feet)", name) else 1.0
            return columns, -metres if name.startswith("depth") else metres
    return None, 1.0


def _system(named: str, x: FloatArray, y: FloatArray) -> CRS:
    if max(np.abs(x).max(), np.abs(y).max()) <= 360:
        return DEGREES
    if not named:
        raise InputError(
            "The coordinates are not degrees, and their system is not named. Add a first line "
            "such as “# EPSG:32611” or “# UTM 11 north”."
        )
    try:
        return CRS.from_epsg(epsg_code(named, float(np.median(y))))
    except ValueError as error:
        raise InputError(f"The coordinate system cannot be used: {error}.") from None


def _arranged(crs: CRS, x: FloatArray, y: FloatArray, z: FloatArray) -> Elevations:
    """Return a raster if the points fill at least half of one."""
    if crs.is_geographic and np.ptp(x % 360) < np.ptp(x) - 1:  # It crosses the date line.
        x = x % 360
    (xs, column), (ys, row) = (np.unique(each, return_inverse=True) for each in (x, y))
    if len(xs) * len(ys) > 2 * len(z) or min(len(xs), len(ys)) < 2:
        return Scatter(crs, x, y, z)
    values = np.full((len(ys), len(xs)), np.nan)
    values[row, column] = z
    return Raster(crs, xs, ys, values)
