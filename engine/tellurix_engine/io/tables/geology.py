"""Borehole logs and horizons from a table: CSV, TSV or the sheets of a workbook."""

import re
from itertools import pairwise

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geology import Borehole, Geology, Horizon, Interval
from tellurix_engine.data.table import Site
from tellurix_engine.earth.mesh import centres
from tellurix_engine.errors import InputError, prefixed
from tellurix_engine.io.sources import FileReport, from_uploads, unpack
from tellurix_engine.io.syntax.cells import Cells, find_header, read_cells
from tellurix_engine.io.syntax.coordinates import FOOT_M, position
from tellurix_engine.io.syntax.text import decode, quoted
from tellurix_engine.io.tables.site_columns import in_any_unit

MAX_BYTES = 5_000_000
MAX_ROWS = 50_000
MAX_NAMES = 200
"""Of boreholes and horizons together, in one table."""
_MAX_LABEL = 60
_MAX_M = 1e7
_UNITS = {"m": 1.0, "km": 1e3, "ft": FOOT_M, "": 1.0}
_LENGTHS = {
    "distance": "distance dist y offset",
    "top": "top from depthfrom fromdepth topdepth",
    "bottom": "bottom base to depthto todepth bottomdepth",
    "depth": "depth z",
    "elevation": "elevation elev",
}
_WORDS = {
    "borehole": "borehole boreholeid hole holeid drillhole well wellname bhid",
    "horizon": "horizon surface interface reflector",
    "unit": "unit lithology lith formation rock rocktype",
    "colour": "colour color",
    "latitude": "latitude lat latitudedeg",
    "longitude": "longitude lon long longitudedeg",
}
_ALIASES = {
    **{word: name for name, words in _WORDS.items() for word in words.split()},
    **{w + u: "resistivity" for w in ("resistivity", "rho", "res") for u in ("", "ohmm", "ωm")},
    **{
        word + unit: f"{name}_{unit}".rstrip("_")
        for name, words in _LENGTHS.items()
        for word in words.split()
        for unit in _UNITS
    },
}
_COLOUR = re.compile("#[0-9a-fA-F]{6}")
_FORM = (
    "It needs a column borehole or horizon; latitude and longitude, or distance_km; and top_m and "
    "bottom_m, or depth_m."
)


def read_geology(name: str, content: bytes) -> tuple[Geology, tuple[str, ...]]:
    """Return what a file holds, and notes on each repair."""
    if len(content) > MAX_BYTES:
        raise InputError(f"{name}: is over {MAX_BYTES / 1e6:g} MB. Thin its logs.")
    holes: list[Borehole] = []
    horizons: list[Horizon] = []
    notes: list[str] = []
    rows = 0
    for file in unpack(from_uploads([(name, content)])):
        if isinstance(file, FileReport):
            raise InputError(f"{file.name}: {' '.join(file.notes)}")
        text, said = decode(file[1])
        if not text or not (header := find_header(text, _ALIASES, _is_geology)):
            notes.append(f"Skipped {file[0]}, which has no boreholes or horizons.")
            continue
        notes += said
        with prefixed(f"{file[0]}:"):
            if (rows := rows + text.count("\n")) > MAX_ROWS:
                raise InputError(f"It has over {MAX_ROWS:,} rows. Thin its logs.")
            table = _Table(read_cells(text, header, set(_WORDS), notes), notes)
            holes += table.boreholes()
            horizons += table.horizons()
    if not (holes or horizons):
        raise InputError(f"{name}: is no table of boreholes or horizons. {_FORM}")
    if len(holes) + len(horizons) > MAX_NAMES:
        raise InputError(
            f"{name}: has over {MAX_NAMES} boreholes and horizons. Keep those near the line."
        )
    return Geology(tuple(holes), tuple(horizons)), tuple(dict.fromkeys(notes))


def _is_geology(names: set[str]) -> bool:
    stems = {name.partition("_")[0] for name in names}
    return bool(stems & {"borehole", "horizon"} and stems & _LENGTHS.keys())


class _Table:
    """A row that names a horizon is a point of it; any other belongs to its borehole."""

    def __init__(self, cells: Cells, notes: list[str]) -> None:
        self._cells = cells
        self._lengths: dict[str, FloatArray] = {}
        for stem in _LENGTHS:
            name, self._lengths[stem] = in_any_unit(cells, stem, _UNITS)
            cells.refuse(np.abs(self._lengths[stem]) > _MAX_M, name, "Check its unit.")
            if name == stem:
                notes.append(f"Took {quoted(cells.headings[name])} as metres.")
        self._holes, self._horizons = self._labels("borehole"), self._labels("horizon")
        nameless = np.array(
            [not (a or b) for a, b in zip(self._holes, self._horizons, strict=True)]
        )
        kind = "borehole" if "borehole" in cells.columns else "horizon"
        cells.refuse(nameless, kind, "Name the borehole or the horizon in every row.")
        self._degrees = cells.text("latitude"), cells.text("longitude")
        self._collars: dict[str, Site] = {}
        for row, hole in enumerate(self._holes):
            place = self._given_place(row, hole) if hole else None
            if place and self._collars.setdefault(hole, place) != place:
                raise self._error(
                    row, f"{hole} has a second position. Holes are drawn vertical: give one."
                )

    def boreholes(self) -> list[Borehole]:
        cells = self._cells
        top, bottom, depth = (self._lengths[name] for name in ("top", "bottom", "depth"))
        ohm_m = cells.numbers("resistivity")
        units = self._labels("unit")
        colours = cells.text("colour")
        ohm_m[ohm_m == -999.25] = np.nan  # A wireline log's mark for no reading.
        cells.refuse(ohm_m <= 0, "resistivity", "Give Ωm above zero, or leave the cell empty.")
        odd = np.array([bool(word) and not _COLOUR.fullmatch(word) for word in colours])
        cells.refuse(odd, "colour", "Write a colour as #rrggbb, or leave the cell empty.")
        names = ["" if on else hole for hole, on in zip(self._holes, self._horizons, strict=True)]
        holes = []
        for name, rows in _rows_of(names).items():
            ends = {row: (top[row], bottom[row]) for row in rows if np.isnan(depth[row])}
            # Each reading of a wireline log reaches halfway to its neighbours.
            if readings := sorted(set(rows) - set(ends), key=lambda row: (depth[row], row)):
                at = depth[readings]
                edges = [at[0], *centres(at), at[-1]]
                ends |= dict(zip(readings, pairwise(edges), strict=True))
            parts = []
            for row, (upper, lower) in ends.items():
                if not 0 <= upper <= lower:
                    raise self._error(
                        row, "give top_m and a greater bottom_m, or depth_m, down from the collar."
                    )
                value = None if np.isnan(ohm_m[row]) else float(ohm_m[row])
                parts.append(Interval(float(upper), float(lower), units[row], value, colours[row]))
            parts.sort(key=lambda part: part.top_m)
            holes.append(Borehole(self._place(rows[0], name), tuple(parts)))
        return holes

    def horizons(self) -> list[Horizon]:
        depth, top, elevation = (self._lengths[name] for name in ("depth", "top", "elevation"))
        depth = np.where(np.isnan(depth), top, depth)
        horizons = []
        for name, rows in _rows_of(self._horizons).items():
            by_elevation = bool(np.isnan(depth[rows]).all())
            points = []
            for row in rows:
                if np.isnan(level := float((elevation if by_elevation else depth)[row])):
                    raise self._error(row, f"give {name} depth_m throughout, or elevation_m.")
                p = self._place(row, name)
                z_m, elevation_m = (0.0, level) if by_elevation else (level, None)
                points.append(Site(name, None, p.y_m, z_m, p.latitude, p.longitude, elevation_m))
            horizons.append(Horizon(name, tuple(points), by_elevation))
        return horizons

    def _labels(self, column: str) -> list[str]:
        words = (" ".join(cell.split()) for cell in self._cells.text(column))
        return ["".join(filter(str.isprintable, word[:_MAX_LABEL])) for word in words]

    def _given_place(self, row: int, name: str) -> Site | None:
        north, east = (column[row] for column in self._degrees)
        if (north or east) and (at := position(north, east, f"Line {self._cells.lines[row]}")):
            return Site(name, latitude=at[0], longitude=at[1])
        distance = float(self._lengths["distance"][row])
        return None if np.isnan(distance) else Site(name, y_m=distance)

    def _place(self, row: int, name: str) -> Site:
        """Return a row's position. A borehole needs one in only one of its rows."""
        if place := self._collars.get(self._holes[row]) or self._given_place(row, name):
            return place
        raise self._error(row, f"give {name} a latitude and longitude, or distance_km.")

    def _error(self, row: int, words: str) -> InputError:
        return InputError(f"Line {self._cells.lines[row]}: {words}")


def _rows_of(names: list[str]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    return {name: own for name, own in rows.items() if name}
