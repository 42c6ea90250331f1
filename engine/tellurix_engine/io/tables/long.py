"""The data table as delimited text: a row for each site, period and component."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import OHM_PER_FIELD_UNIT, ComplexArray, FloatArray, StrArray
from tellurix_engine.data.table import (
    COILS,
    COMPLEX_COMPONENTS,
    COMPONENTS,
    IMPEDANCES,
    TIPPERS,
    DataTable,
)
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import CHECK
from tellurix_engine.io.checks.units import MOST_IN_OHMS, level_ohm_m, unit_by_size
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.syntax.cells import Cells, Header, find_header, read_cells, simplify
from tellurix_engine.io.tables.columns import name_columns
from tellurix_engine.io.tables.site_columns import (
    NEEDS_APOSTROPHE,
    has_periods,
    in_any_unit,
    periods,
    rotations,
    sites_of,
)
from tellurix_engine.prose import listing, rounded

_COMPONENTS = {simplify(component): component for component in COMPONENTS}
_COMPONENTS |= {"tzx": "Tx", "tzy": "Ty", "zte": "Zxy", "ztm": "Zyx"}
_UNITS = {"": 1.0, "ohm": 1.0, "field": 1.0}
_PROPOSED_MASKS = "site,period_s,component,reason\n"
"""The header of a table that `tellurix inspect` writes, perhaps into the folder of the data."""
_OHMS = {
    **dict.fromkeys(("ohm", "ohms", "ω", "si", "vmam"), 1.0),
    **dict.fromkeys(("field", "mvkmnt"), OHM_PER_FIELD_UNIT),
}


def recognises(text: str) -> bool:
    """Whether the text has the header of a data table, even an incomplete one."""
    return _header(text) is not None and not text.startswith(_PROPOSED_MASKS)


def read(text: str, fallback_name: str, is_exact: bool = False) -> Reading:
    """Return the rows in the file's order, and notes on each repair.

    A result's table `is_exact`: its impedances are in ohms, whatever their size.
    """
    header = _header(text)
    if header is None:
        raise InputError("No line names the columns. Add site,period_s,component,real,imag,error.")
    stems = {name.partition("_")[0] for name in header.names}
    for name in ("period_s", "component", "real"):
        if not (has_periods(stems) if name == "period_s" else name in stems):
            raise InputError(f"Line {header.line}: the header has no column {name}. Add it.")

    notes: list[str] = []
    cells = read_cells(text, header, {"site", "component", "unit"}, notes)
    sites, site = sites_of(cells, fallback_name, notes)
    component = _components(cells)
    value, error = _values(cells, component)
    if np.isnan(value).all():
        raise InputError("No row has a value. Fill them in; a template can hold zeros.")
    table = DataTable(sites, site, periods(cells, notes), component, value, error, rotations(cells))
    if not is_exact:
        table = _in_ohms(table, cells, notes)
    is_tipper = table.has(*TIPPERS)
    flat = np.setdiff1d(site[is_tipper], site[is_tipper & (value != 0)])
    if len(flat) and value.any():
        notes.append(
            f"The tipper is all zeros at {listing(sites[index].name for index in flat)}. A data "
            "table keeps its zeros, so remove those rows if it was not measured."
        )
    return table, tuple(notes)


def write_table(table: DataTable) -> str:
    """Return the table as CSV, with as many digits as give every number back exactly."""
    extras = [
        name
        for name in ("latitude", "longitude", "elevation_m")
        if any(getattr(site, name) is not None for site in table.sites)
    ]
    rotated = "latitude" in extras or bool(table.rotation_deg.any())
    starts = [
        ",".join([_name_cell(site.name), *map(_number_cell, (site.x_m, site.y_m, site.z_m))])
        for site in table.sites
    ]
    ends = [[_number_cell(getattr(site, name)) for name in extras] for site in table.sites]
    columns = [
        [starts[index] for index in table.site],
        _number_cells(np.where(np.isinf(table.period_s), np.nan, table.period_s)),
        table.component.tolist(),
        _number_cells(table.value.real),
        _number_cells(np.where(table.has(*COMPLEX_COMPONENTS, *COILS), table.value.imag, np.nan)),
        _number_cells(table.error),
        *([ends[index][column] for index in table.site] for column in range(len(extras))),
    ]
    names = ["site,x_m,y_m,z_m,period_s,component,real,imag,error", *extras]
    if rotated:
        names.append("rotation_deg")
        columns.append(_number_cells(table.rotation_deg))
    if level_ohm_m(table) > MOST_IN_OHMS:  # Reading would otherwise doubt the unit.
        names.append("unit")
        columns.append(np.where(table.has(*IMPEDANCES, "Zdet"), "ohm", "").tolist())
    names += table.extra
    columns += map(_number_cells, table.extra.values())
    return "".join(",".join(row) + "\n" for row in (names, *zip(*columns, strict=True)))


def _name_cell(name: str) -> str:
    if NEEDS_APOSTROPHE.match(name):
        name = "'" + name
    return '"' + name.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', name) else name


def _number_cell(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else repr(float(value))


def _number_cells(values: FloatArray) -> list[str]:
    return [_number_cell(value) for value in values.tolist()]


def _header(text: str) -> Header | None:
    def accept(names: set[str]) -> bool:
        stems = {name.partition("_")[0] for name in names}
        if "component" in stems:
            return has_periods(stems) or "real" in stems
        return has_periods(stems) and "real" in stems and stems.isdisjoint(("rho", "phase"))

    def name(headings: Sequence[str]) -> tuple[str, ...]:
        usual = zip(headings, name_columns(headings), strict=True)
        return tuple("unit" if simplify(h) in ("unit", "units") else n for h, n in usual)

    return find_header(text, name, accept)


def _components(cells: Cells) -> StrArray:
    given = cells.text("component")
    known = {cell: _COMPONENTS.get(simplify(cell), "") for cell in set(given)}
    component = np.array([known[cell] for cell in given])
    remedy = "Airborne rows need the columns separation_m and altitude_m. Add them."
    cells.refuse(np.isin(given, COILS), "component", remedy)
    cells.refuse(component == "", "component", f"Use one of: {', '.join(COMPONENTS)}.")
    return component


def _values(cells: Cells, component: StrArray) -> tuple[ComplexArray, FloatArray]:
    (real_name, real), (imag_name, imag), (error_name, error) = (
        in_any_unit(cells, stem, _UNITS) for stem in ("real", "imag", "err")
    )
    if not error_name:
        error_name, error = in_any_unit(cells, "var", _UNITS)
    is_complex = np.isin(component, COMPLEX_COMPONENTS)
    both = "An impedance or tipper needs both real and imag; leave both empty if it is missing."
    cells.refuse(is_complex & np.isnan(imag) & ~np.isnan(real), imag_name or "imag", both)
    cells.refuse(is_complex & np.isnan(real) & ~np.isnan(imag), real_name, both)
    cells.refuse(~is_complex & (np.abs(imag) > 0), imag_name, "Leave it empty for rho and phase.")
    remedy = "Give the apparent resistivity in Ωm, not its logarithm."
    cells.refuse(np.char.startswith(component, "rho") & (real < 0), real_name, remedy)
    remedy = "Give a positive standard deviation, or leave the cell empty."
    cells.refuse(error < 0, error_name, remedy)

    value = real.astype(np.complex128)
    value.imag = np.where(is_complex, imag, 0)
    if error_name.startswith("var"):
        error = np.sqrt(error)
    return value, error


def _in_ohms(table: DataTable, cells: Cells, notes: list[str]) -> DataTable:
    """Convert the impedances: by the column unit, else by the headings, else by their size."""
    headed = {
        stem: _OHMS[unit]
        for stem, _, unit in (name.partition("_") for name in cells.columns)
        if stem in ("real", "imag", "err", "var") and unit
    }
    if len(of_values := {headed[stem] for stem in ("real", "imag") if stem in headed}) > 1:
        raise InputError("The real and the imaginary parts are in different units. Use one unit.")
    is_impedance = table.has(*IMPEDANCES, "Zdet")
    words = np.array([simplify(cell) for cell in cells.text("unit")])
    unit = np.array([_OHMS.get(word, np.nan) for word in words])
    cells.refuse(is_impedance & np.isnan(unit) & (words != ""), "unit", "Give ohm or mV/km/nT.")
    if (unstated := is_impedance & np.isnan(unit)).any():
        remedy = "Head the column real (ohm) or real (mV/km/nT)."
        level = level_ohm_m(table.select(unstated))
        unit[unstated] = min(of_values) if of_values else unit_by_size(level, remedy)
        if not of_values and unit[unstated][0] != 1:
            notes.append(
                f"In ohms the impedances give about {rounded(level)} Ωm, so they were read as "
                f"mV/km/nT. If they are in ohms, head the column real (ohm). {CHECK}"
            )
    error_unit = headed.get("err") or headed.get("var") or unit
    return replace(
        table,
        value=np.where(is_impedance & (unit != 1), unit * table.value, table.value),
        error=np.where(is_impedance, error_unit * table.error, table.error),
    )


FORMAT = Format("data table", recognises, read, verbatim=True, generic=True)
