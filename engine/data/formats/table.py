"""The data table as delimited text, and the shorter table of one site's resistivity and phase."""

import math
import re
from dataclasses import replace

import numpy as np

from engine.conventions import FloatArray, IntArray
from engine.data.formats.cells import Cells, Header, find_header, read_cells, simplify
from engine.data.formats.checks import MAX_PERIOD_S, MIN_PERIOD_S, check_position, distinct_names
from engine.data.formats.format import Format
from engine.data.table import COMPLEX_COMPONENTS, COMPONENTS, DataTable, Site
from engine.errors import InputError

_SPELLINGS = {
    "site": ("station", "site_name", "station_name"),
    "x_m": (),
    "y_m": (),
    "z_m": (),
    "latitude": ("lat", "latitude_deg"),
    "longitude": ("lon", "long", "longitude_deg"),
    "elevation_m": ("elevation", "elev"),
    "rotation_deg": ("rotation",),
    "period_s": ("period",),
    "frequency_hz": ("frequency", "freq", "freq_hz"),
    "component": (),
    "real": (),
    "imag": ("imaginary",),
    "error": ("err",),
    "rho_a": ("rho_a_ohm_m",),
    "rho_a_err": ("rho_a_error",),
    "phase_deg": ("phase",),
    "phase_err_deg": ("phase_err", "phase_error"),
}
_ALIASES = {simplify(a): name for name, others in _SPELLINGS.items() for a in (name, *others)}
_COMPONENTS = {simplify(component): component for component in COMPONENTS}
_PLACE_COLUMNS = ("x_m", "y_m", "z_m", "latitude", "longitude", "elevation_m")

# A spreadsheet takes a cell that begins so for a formula, unless an apostrophe comes first.
# A name's own apostrophe gets one too, so that reading can always take one away.
_NEEDS_APOSTROPHE = re.compile(r"[-=+@'\s]")


def recognises(text: str) -> bool:
    """Whether the text has the header of a table of MT data, even an incomplete one."""
    return _header(text) is not None


def read(text: str, fallback_name: str) -> tuple[DataTable, tuple[str, ...]]:
    """Return the rows in the file's order, and notes on each repair."""
    header = _header(text)
    if header is None:
        raise InputError("No line names the columns. Add site,period_s,component,real,imag,error.")
    names = set(header.names)
    long_form = not names.isdisjoint(("component", "real"))
    for name in ("period_s", "component", "real") if long_form else ("period_s",):
        if name not in names and not (name == "period_s" and "frequency_hz" in names):
            raise InputError(f"Line {header.line}: the header has no column {name}. Add it.")

    notes: list[str] = []
    cells = read_cells(text, header, {"site", "component"}, notes)
    sites, site = _sites(cells, fallback_name, notes)
    source, component, real, imag, error = _long_rows(cells) if long_form else _short_rows(cells)
    rotation_deg = np.nan_to_num(cells.numbers("rotation_deg"))
    cells.refuse(np.abs(rotation_deg) > 720, "rotation_deg", "Give degrees clockwise from north.")
    value = real.astype(np.complex128)
    value.imag = imag
    table = DataTable(
        sites=sites,
        site=site[source],
        period_s=_periods(cells)[source],
        component=np.array(component),
        value=value,
        error=np.where(error > 0, error, np.nan),
        rotation_deg=rotation_deg[source],
    )
    return table, tuple(notes)


def write_table(table: DataTable) -> str:
    """Return the table as CSV, with as many digits as give every number back exactly."""
    extras = [
        name
        for name in _PLACE_COLUMNS[3:]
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
        _number_cells(table.period_s),
        table.component.tolist(),
        _number_cells(table.value.real),
        _number_cells(np.where(table.has(*COMPLEX_COMPONENTS), table.value.imag, np.nan)),
        _number_cells(table.error),
        *([ends[index][column] for index in table.site] for column in range(len(extras))),
    ]
    names = ["site,x_m,y_m,z_m,period_s,component,real,imag,error", *extras]
    if rotated:
        names.append("rotation_deg")
        columns.append(_number_cells(table.rotation_deg))
    return "".join(",".join(row) + "\n" for row in (names, *zip(*columns, strict=True)))


def _name_cell(name: str) -> str:
    if _NEEDS_APOSTROPHE.match(name):
        name = "'" + name
    return '"' + name.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', name) else name


def _number_cell(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else repr(float(value))


def _number_cells(values: FloatArray) -> list[str]:
    return [_number_cell(value) for value in values.tolist()]


def _header(text: str) -> Header | None:
    def accept(names: set[str]) -> bool:
        has_period = not names.isdisjoint(("period_s", "frequency_hz"))
        has_values = not names.isdisjoint(("component", "real", "rho_a", "phase_deg"))
        return (has_period and has_values) or names >= {"component", "real"}

    return find_header(text, _ALIASES, accept)


def _periods(cells: Cells) -> FloatArray:
    name = "period_s" if "period_s" in cells.columns else "frequency_hz"
    values = cells.numbers(name)
    usable = (values >= MIN_PERIOD_S) & (values <= MAX_PERIOD_S)
    cells.refuse(~usable, name, f"Give a number from {MIN_PERIOD_S:g} to {MAX_PERIOD_S:g}.")
    return values if name == "period_s" else 1 / values


_Rows = tuple[IntArray, list[str], FloatArray, FloatArray, FloatArray]
"""For each datum: its row of cells, its component, and its real part, imaginary part and error."""


def _long_rows(cells: Cells) -> _Rows:
    given = cells.text("component")
    known = {cell: _COMPONENTS.get(simplify(cell), "") for cell in set(given)}
    component = [known[cell] for cell in given]
    names = np.array(component)
    cells.refuse(names == "", "component", f"Use one of: {', '.join(COMPONENTS)}.")
    real, imag = cells.numbers("real"), cells.numbers("imag")
    is_complex = np.isin(names, COMPLEX_COMPONENTS)
    both = "An impedance or tipper needs both real and imag; leave both empty if it is missing."
    cells.refuse(is_complex & np.isnan(imag) & ~np.isnan(real), "imag", both)
    cells.refuse(is_complex & np.isnan(real) & ~np.isnan(imag), "real", both)
    cells.refuse(~is_complex & (np.abs(imag) > 0), "imag", "Leave it empty for rho and phase.")
    cells.refuse(np.char.startswith(names, "rho") & (real < 0), "real", _RHO_REMEDY)
    imag[~is_complex] = 0
    return np.arange(len(real)), component, real, imag, _errors(cells, "error")


_RHO_REMEDY = "Give the apparent resistivity in Ωm, not its logarithm."


def _short_rows(cells: Cells) -> _Rows:
    rho = cells.numbers("rho_a")
    cells.refuse(rho < 0, "rho_a", _RHO_REMEDY)
    real = np.column_stack([rho, cells.numbers("phase_deg")]).ravel()
    error = np.column_stack([_errors(cells, "rho_a_err"), _errors(cells, "phase_err_deg")]).ravel()
    source = np.repeat(np.arange(len(rho)), 2)
    return source, ["rho_xy", "phase_xy"] * len(rho), real, np.zeros(len(real)), error


def _errors(cells: Cells, name: str) -> FloatArray:
    error = cells.numbers(name)
    cells.refuse(error < 0, name, "Give a positive standard deviation, or leave the cell empty.")
    return error


def _sites(cells: Cells, fallback_name: str, notes: list[str]) -> tuple[tuple[Site, ...], IntArray]:
    """Return the sites in order of appearance, and each row's.

    A row with an empty position belongs to the last site of its name.
    """
    names = cells.columns.get("site") or [fallback_name] * len(cells.lines)
    cells.refuse(np.array([not name for name in names]), "site", "Name the site on every row.")
    places = np.column_stack([cells.numbers(name) for name in _PLACE_COLUMNS])
    both = "Give both latitude and longitude, or neither."
    cells.refuse(np.isnan(places[:, 3]) & ~np.isnan(places[:, 4]), "latitude", both)
    cells.refuse(np.isnan(places[:, 4]) & ~np.isnan(places[:, 3]), "longitude", both)

    sites: list[Site] = []
    by_place: dict[tuple[str, bytes], int] = {}
    latest: dict[str, int] = {}
    index = np.empty(len(names), dtype=np.int64)
    stated = np.count_nonzero(~np.isnan(places), axis=1)
    for row, (name, place) in enumerate(zip(names, places + 0.0, strict=True)):
        if stated[row] or name not in latest:
            latest[name] = by_place.setdefault((name, place.tobytes()), len(sites))
            if latest[name] == len(sites):
                sites.append(_site(name, places[row], cells.lines[row]))
        index[row] = latest[name]

    for number, name in enumerate(distinct_names([site.name for site in sites])):
        if name != sites[number].name:
            notes.append(
                f"Site {sites[number].name} has another position at line "
                f"{cells.lines[int(np.argmax(index == number))]}; that one is called {name}."
            )
            sites[number] = replace(sites[number], name=name)
    return tuple(sites), index


def _site(name: str, place: FloatArray, line: int) -> Site:
    if name.startswith("'") and _NEEDS_APOSTROPHE.match(name, 1):
        name = name[1:]
    x_m, y_m, z_m, latitude, longitude, elevation_m = (
        None if math.isnan(value) else value for value in place.tolist()
    )
    if latitude is None or longitude is None or latitude == longitude == 0:
        latitude = longitude = None
    else:
        latitude, longitude = check_position(latitude, longitude, f"Line {line}")
    return Site(name, x_m, y_m, z_m or 0.0, latitude, longitude, elevation_m)


FORMAT = Format("data table", recognises, read, verbatim=True, generic=True)
