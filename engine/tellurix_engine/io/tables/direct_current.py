"""Schlumberger and Wenner soundings as delimited text, alone or as rows of the data table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import DECADE, FloatArray
from tellurix_engine.data.table import DC, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.syntax.cells import Cells, Header, find_header, read_cells, simplify
from tellurix_engine.io.syntax.coordinates import FOOT_M
from tellurix_engine.io.tables import long as mt_table
from tellurix_engine.io.tables.columns import name_columns
from tellurix_engine.io.tables.mixed import joined, lines_without, only
from tellurix_engine.io.tables.site_columns import has_periods, in_any_unit, sites_of

SPACING_RANGE_M = (1e-3, 1e6)
MAX_ROWS = 2000
_UNITS = {"m": 1.0, "": 1.0, "km": 1e3, "ft": FOOT_M}
_SPELLINGS = {
    "ab2": ("ab2", "halfab", "l2"),
    "ab": ("ab",),
    "mn2": ("mn2", "halfmn"),
    "mn": ("mn",),
    "a": ("a", "wennera", "aspacing", "spacinga"),
}
_SPACINGS = {
    word + spelling: f"{name}_{unit}".rstrip("_")
    for name, words in _SPELLINGS.items()
    for word in words
    for spelling, unit in ({unit: unit for unit in _UNITS} | {"feet": "ft"}).items()
}
_SOUNDING = re.compile(r"(ves|sev|vez|sounding|site|station|stn?|s)(no)?\d+[a-z]?(ohmm|ωm)?")
"""The heading of a column that holds one of several soundings, once simplified."""
_SIDE_BY_SIDE = "sounding:"


def read(text: str, fallback_name: str) -> Reading:
    """Return the rows in the file's order, any MT rows first, and notes on each repair."""
    header = _header(text)
    assert header is not None
    notes: list[str] = []
    cells = read_cells(text, header, {"site", "component"}, notes)
    if any(name.startswith(_SIDE_BY_SIDE) for name in cells.columns):
        cells = _stack_soundings(cells)
    is_dc = [simplify(word or DC) == simplify(DC) for word in cells.text("component")]
    if all(is_dc):
        return _soundings(cells, fallback_name, notes), tuple(notes)

    rows = np.flatnonzero(is_dc)
    waves, said = mt_table.read("\n".join(lines_without(text, cells, rows)), fallback_name)
    if not len(rows):
        return waves, said
    both = joined(waves, _soundings(only(cells, rows), fallback_name, notes))
    # Each reader has left out the other's columns; only those that both leave out are unused.
    said = tuple(note for note in said if not note.startswith("Did not use"))
    return both, (*notes, *said)


def name_with_spacings(headings: Sequence[str]) -> tuple[str, ...]:
    """Return each column's name, for those of any table and those of a DC sounding."""
    usual = name_columns(headings)
    names = [_SPACINGS.get(simplify(h), n) for h, n in zip(headings, usual, strict=True)]
    if not any(name.startswith(("rho", "real", "site", "period", "freq")) for name in names):
        for index, heading in enumerate(headings):
            if _SOUNDING.fullmatch(simplify(heading)):
                names[index] = _SIDE_BY_SIDE + re.sub(r"\s*[(\[].*", "", heading)
    return tuple(names)


def _header(text: str) -> Header | None:
    def accept(names: set[str]) -> bool:
        stems = {name.partition("_")[0] for name in names}
        has_values = "rho" in stems or any(name.startswith(_SIDE_BY_SIDE) for name in names)
        is_short = has_values and not has_periods(stems)
        return not stems.isdisjoint(("ab2", "ab", "a")) and (
            is_short or {"component", "real"} <= stems
        )

    return find_header(text, name_with_spacings, accept)


def _stack_soundings(cells: Cells) -> Cells:
    """Turn a column for each sounding into a row for each of its readings."""
    soundings = [name for name in cells.columns if name.startswith(_SIDE_BY_SIDE)]
    found = [
        (name, row) for name in soundings for row in np.flatnonzero(~np.isnan(cells.numbers(name)))
    ]
    if not found:
        raise InputError("Every value is empty. Fill them in, or export the file again.")
    stacked = only(cells, np.array([row for _, row in found]))
    columns = {name: column for name, column in stacked.columns.items() if name not in soundings}
    columns["site"] = [name.removeprefix(_SIDE_BY_SIDE) for name, _ in found]
    columns["rho_xy"] = [cells.columns[name][row] for name, row in found]
    return replace(stacked, columns=columns, headings=cells.headings | {"rho_xy": "a resistivity"})


def _soundings(cells: Cells, fallback_name: str, notes: list[str]) -> DataTable:
    if (rows := len(cells.lines)) > MAX_ROWS:
        raise InputError(f"It has {rows:,} DC rows; the limit is {MAX_ROWS:,}. Split it by site.")
    sites, site = sites_of(cells, fallback_name, notes)
    ab2_m, mn2_m = _electrodes(cells, notes)
    rho, error = _values(cells)
    return DataTable(
        sites,
        site,
        np.full(rows, np.inf),
        np.full(rows, DC),
        rho.astype(np.complex128),
        error,
        np.zeros(rows),
        extra={"ab2_m": ab2_m, "mn2_m": mn2_m},
    )


def _electrodes(cells: Cells, notes: list[str]) -> tuple[FloatArray, FloatArray]:
    """Return AB/2 and MN/2. A Wenner array of spacing a has 3a/2 and a/2."""

    def first(shares: dict[str, float]) -> tuple[str, FloatArray]:
        for stem, share in shares.items():
            name, values = in_any_unit(cells, stem, _UNITS)
            if name:
                return name, share * values
        return name, values

    outer, ab2_m = first({"ab2": 1.0, "ab": 0.5, "a": 1.5})
    low, high = SPACING_RANGE_M
    cells.refuse(~((ab2_m >= low) & (ab2_m <= high)), outer, f"Give {low:g} to {high:g} m.")
    if outer.partition("_")[0] == "a":
        notes.append("Read as a Wenner sounding, as the spacing is called a.")
        return ab2_m, ab2_m / 3
    inner, mn2_m = first({"mn2": 1.0, "mn": 0.5})
    if inner in ("mn2", "mn"):  # With no unit of its own, it has that of AB.
        mn2_m = mn2_m * _UNITS[outer.partition("_")[2]]
    if not inner:
        notes.append("Read as a Schlumberger sounding with M and N close together.")
    cells.refuse((mn2_m < 0) | (mn2_m > 0.9 * ab2_m), inner, "MN/2 must lie from 0 to 0.9 AB/2.")
    return ab2_m, np.nan_to_num(mn2_m)


def _values(cells: Cells) -> tuple[FloatArray, FloatArray]:
    held = cells.columns
    names = ("real", "rho_xy", "rho_xy_log", "rho_xy_ohmft")
    name: str | None = next((n for n in names if n in held), None)
    if name is None:
        raise InputError("No column holds the apparent resistivity. Call it rho_a.")
    unit = FOOT_M if name.endswith("ohmft") else 1.0
    rho = 10 ** cells.numbers(name) if name.endswith("log") else unit * cells.numbers(name)
    cells.refuse(rho <= 0, name, "Give the apparent resistivity in Ωm, above zero.")
    scales: dict[str, FloatArray | float] = {
        "err": unit,
        "rho_xy_err": unit,
        "rho_xy_err_ohmft": FOOT_M,
        "rho_xy_err_pct": rho / 100,
        "rho_xy_err_log": DECADE * rho,
    }
    name = next((n for n in scales if n in held), "err")
    error = cells.numbers(name)
    cells.refuse(error < 0, name, "Give a positive standard deviation, or leave the cell empty.")
    return rho, error * scales[name]


FORMAT = Format("DC sounding table", _header, read, verbatim=True)
