"""Airborne data with a row for each sounding and channel, alone or as rows of the data table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.data.flights import ALTITUDE_RANGE_M, SEPARATION_RANGE_M
from tellurix_engine.data.table import COILS, COMPONENTS, DC, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.syntax.cells import Cells, Header, find_header, read_cells, simplify
from tellurix_engine.io.tables import direct_current as dc_table
from tellurix_engine.io.tables import long as mt_table
from tellurix_engine.io.tables.columns import name_columns
from tellurix_engine.io.tables.mixed import joined, lines_without, only
from tellurix_engine.io.tables.site_columns import has_periods, periods, rotations, sites_of

_SPELLINGS = {
    "separation_m": "separationm separation",
    "altitude_m": "altitudem altitude",
    "heading_deg": "headingdeg heading",
    "component": "coils",
    "real": "inphaseppm inphase totalinphaseppm",
    "imag": "quadratureppm quadrature totalquadratureppm",
    "err": "errorppm",
}
_NAMES = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_GROUND = {simplify(component) for component in (*COMPONENTS, DC)}
_OWN_COLUMNS = ("separation_m", "altitude_m", "heading_deg")
_RANGES_M = {"separation_m": SEPARATION_RANGE_M, "altitude_m": ALTITUDE_RANGE_M}


def read(text: str, fallback_name: str) -> Reading:
    """Return the rows in the file's order, any others first, and notes on each repair."""
    header = _header(text)
    assert header is not None
    notes: list[str] = []
    cells = read_cells(text, header, {"site", "component"}, notes)
    words = [simplify(word) for word in cells.text("component")]
    rows = np.flatnonzero(np.isin(words, COILS))
    if _GROUND.isdisjoint(words) and (
        len(rows) or simplify(cells.headings["component"]) == "coils"
    ):
        return _soundings(cells, fallback_name, notes), tuple(notes)

    lines = lines_without(text, cells, rows)
    for name in {*_OWN_COLUMNS} & cells.headings.keys():  # They take an altitude for an elevation.
        lines[header.line - 1] = lines[header.line - 1].replace(cells.headings[name], "airborne")
    rest = "\n".join(lines)
    others, said = (dc_table if dc_table.FORMAT.recognises(rest) else mt_table).read(
        rest, fallback_name
    )
    said = tuple(note for note in said if not note.startswith(("Did not use", "Skipped")))
    if not len(rows):
        return others, (*notes, *said)
    return joined(others, _soundings(only(cells, rows), fallback_name, notes)), (*notes, *said)


def _header(text: str) -> Header | None:
    def name(headings: Sequence[str]) -> tuple[str, ...]:
        usual = name_columns(headings)
        known = _NAMES if "site" in usual else _NAMES | {"model": "site"}
        return tuple(known.get(simplify(h), n) for h, n in zip(headings, usual, strict=True))

    def accept(names: set[str]) -> bool:
        return {"component", "real", "separation_m"} <= names and has_periods(names)

    return find_header(text, name, accept)


def _soundings(cells: Cells, fallback_name: str, notes: list[str]) -> DataTable:
    component = np.array([simplify(word) for word in cells.text("component")])
    cells.refuse(~np.isin(component, COILS), "component", "Use coplanar or coaxial.")
    extra = {name: cells.numbers(name) for name in _OWN_COLUMNS}
    for name, (low, high) in _RANGES_M.items():
        if name not in cells.columns:
            raise InputError(f"Airborne rows need the column {name}. Add it.")
        is_usable = (extra[name] >= low) & (extra[name] <= high)
        cells.refuse(~is_usable, name, f"Give {low:g} to {high:g} m.")
    if np.isnan(extra["heading_deg"]).any():
        notes.append("Where there is no heading_deg, the coils are taken to lie along y.")
        extra["heading_deg"] = np.nan_to_num(extra["heading_deg"], nan=90.0)
    real, imag, error = map(cells.numbers, ("real", "imag", "err"))
    both = "A pair needs both in-phase and quadrature; leave both empty if it is missing."
    cells.refuse(np.isnan(imag) & ~np.isnan(real), "imag", both)
    cells.refuse(np.isnan(real) & ~np.isnan(imag), "real", both)
    cells.refuse(error < 0, "err", "Give a positive standard deviation, or leave the cell empty.")
    is_coaxial = component == "coaxial"
    if np.sum(is_coaxial & (real > 0) & (imag > 0)) > 0.75 * is_coaxial.sum():
        raise InputError(
            "The coaxial values are positive, but this table holds 10⁶ (H − H₀) / H₀, which is "
            "negative for a coaxial pair. Reverse both signs, and divide by 4 if the values were "
            "scaled up to match a coplanar pair."
        )
    sites, site = sites_of(_named(cells, fallback_name), fallback_name, notes)
    period_s = periods(cells, notes)
    value = real + 1j * imag
    return DataTable(sites, site, period_s, component, value, error, rotations(cells), extra=extra)


def _named(cells: Cells, fallback_name: str) -> Cells:
    """Number the places of a table that does not name its soundings."""
    held = [name for name in cells.columns if name.startswith(("x_", "y_", "lat", "long"))]
    if "site" in cells.columns or not held:
        return cells
    places = list(zip(*map(cells.text, held), strict=True))
    number = {place: at for at, place in enumerate(dict.fromkeys(places), 1)}
    names = [f"{fallback_name}-{number[place]}" for place in places]
    return replace(cells, columns={**cells.columns, "site": names})


FORMAT = Format("airborne table", _header, read, verbatim=True)
