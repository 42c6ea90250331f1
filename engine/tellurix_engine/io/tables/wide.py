"""Tables with a row for each period, and a column for each resistivity, phase or impedance part."""

import numpy as np

from tellurix_engine.conventions import (
    DECADE,
    OHM_PER_FIELD_UNIT,
    AnyArray,
    FloatArray,
    apparent_resistivity,
)
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.units import unit_by_size
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.rows import Rows
from tellurix_engine.io.syntax.cells import Cells, Header, find_header, read_cells
from tellurix_engine.io.syntax.coordinates import FOOT_M
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.io.tables.columns import is_bare_error, name_columns
from tellurix_engine.io.tables.site_columns import (
    has_periods,
    in_any_unit,
    periods,
    rotations,
    sites_of,
)

_DEGREES = {"": 1.0, "deg": 1.0, "rad": 180 / np.pi, "mrad": 0.18 / np.pi}
_STEMS = {f"Z{mode}": f"z_{mode}" for mode in ("xx", "xy", "yx", "yy", "det")} | {
    "Tx": "Tx",
    "Ty": "Ty",
}
_UNITS = {"": 1.0, "ohm": 1.0, "field": 1.0}
_FILLERS = (-999, -9999, -99999)
_RHO_REMEDY = 'Give Ωm, not its logarithm; or put "log10" in the heading.'


def read(text: str, fallback_name: str) -> Reading:
    if (header := _header(text)) is None:
        raise InputError("No line names the columns. Add period_s,rho_a,phase_deg.")
    notes: list[str] = []
    cells = read_cells(text, header, {"site"}, notes)
    _explain_errors(header, notes)
    sites, site = sites_of(cells, fallback_name, notes)
    period_s, rotation_deg, rows = periods(cells, notes), rotations(cells), Rows()
    curves = _complex_curves(cells, period_s, notes)
    for mode in ("xy", "yx", "det"):
        if f"Z{mode}" not in curves:
            curves |= _real_curves(cells, mode)
    for component, (value, error) in curves.items():
        rows.add(component, period_s, value, error, rotation_deg, site)
    return rows.table(sites), tuple(notes)


def _header(text: str) -> Header | None:
    def accept(names: set[str]) -> bool:
        values = ("rho", "phase", *(f"{stem}_real" for stem in _STEMS.values()))
        has_values = any(name.startswith(values) and "err" not in name for name in names)
        return has_periods(names) and has_values and "component" not in names

    return find_header(text, name_columns, accept)


def _explain_errors(header: Header, notes: list[str]) -> None:
    """Say what each bare "error" was taken for, and refuse one with no values on its left."""
    for index, (heading, name) in enumerate(zip(header.headings, header.names, strict=True)):
        if name.startswith(("err", "var")):
            raise InputError(
                f"Line {header.line}: it is ambiguous what {quoted(heading)} is the error of. Name "
                "that in the heading, as in rho_a_err."
            )
        if name and is_bare_error(heading):
            notes.append(
                f"Took {quoted(heading)} as the error of {quoted(header.headings[index - 1])}."
            )


def _column(cells: Cells, stem: str, scales: dict[str, float]) -> tuple[str, FloatArray]:
    name, values = in_any_unit(cells, stem, scales)
    if name and not name.endswith("mrad"):
        values[np.isin(cells.numbers(name), _FILLERS)] = np.nan
    return name, values


def _error(cells: Cells, stem: str, scales: dict[str, float]) -> tuple[str, FloatArray]:
    name, error = _column(cells, stem, scales)
    cells.refuse(error < 0, name, "Give a positive standard deviation, or leave the cell empty.")
    return name, error


def _real_curves(cells: Cells, mode: str) -> dict[str, tuple[AnyArray, FloatArray]]:
    curves: dict[str, tuple[AnyArray, FloatArray]] = {}
    name, rho = _column(cells, f"rho_{mode}", {"": 1.0, "log": 1.0, "ohmft": FOOT_M})
    if name:
        own = FOOT_M if name.endswith("ohmft") else 1.0
        scales = {"": own, "ohmft": FOOT_M, "log": DECADE, "pct": 0.01}
        error_name, error = _error(cells, f"rho_{mode}_err", scales)
        if name.endswith("log"):
            cells.refuse(
                np.abs(rho) > 12, name, 'Give a logarithm, or take "log" from the heading.'
            )
            rho = 10**rho
            if error_name.endswith("err"):  # An error beside a logarithm is in its units.
                error = error * DECADE * rho
        cells.refuse(rho < 0, name, _RHO_REMEDY)
        curves[f"rho_{mode}"] = rho, error * rho if error_name.endswith(("log", "pct")) else error
    name, phase = _column(cells, f"phase_{mode}", _DEGREES)
    if name:
        remedy = 'Give degrees, or put "mrad" in the heading.'
        cells.refuse(np.abs(phase) > 360, name, remedy)
        unit = _DEGREES.get(name.rpartition("_")[2], 1.0)
        curves[f"phase_{mode}"] = (
            phase,
            _error(cells, f"phase_{mode}_err", _DEGREES | {"": unit})[1],
        )
    return curves


def _complex_curves(
    cells: Cells, period_s: FloatArray, notes: list[str]
) -> dict[str, tuple[AnyArray, FloatArray]]:
    curves: dict[str, tuple[AnyArray, FloatArray]] = {}
    for component, stem in _STEMS.items():
        (real_name, real), (imag_name, imag) = (
            _column(cells, f"{stem}_{part}", _UNITS) for part in ("real", "imag")
        )
        if bool(real_name) != bool(imag_name):
            raise InputError(
                f"{component} has only one of its real and imaginary parts. Add the other."
            )
        if real_name:
            parts = [_error(cells, f"{stem}_{p}err", _UNITS)[1] for p in ("", "real_", "imag_")]
            parts.append(np.sqrt(_error(cells, f"{stem}_var", _UNITS)[1]))
            curves[component] = real + 1j * imag, np.fmax.reduce(parts)
    if impedances := {name: curve[0] for name, curve in curves.items() if name[0] == "Z"}:
        unit = _ohms(cells, impedances, period_s, notes)
        curves |= {name: (unit * curves[name][0], unit * curves[name][1]) for name in impedances}
    return curves


def _ohms(
    cells: Cells, impedances: dict[str, AnyArray], period_s: FloatArray, notes: list[str]
) -> float:
    """Return the unit of the impedances: as headed, or as the resistivities that follow show."""
    stated = {name.rpartition("_")[2] for name in cells.columns} & {"ohm", "field"}
    if len(stated) > 1:
        raise InputError("Some impedances are in ohms and some in mV/km/nT. Use one unit.")
    if stated:
        return OHM_PER_FIELD_UNIT if "field" in stated else 1.0
    as_ohms = apparent_resistivity(np.fmax.reduce(np.abs(list(impedances.values()))), period_s)
    rho = in_any_unit(cells, "rho_xy", {"": 1.0})[1]
    if (both := as_ohms * rho > 0).any():
        in_ohms = float(np.median(rho[both] / as_ohms[both])) > OHM_PER_FIELD_UNIT
    else:
        middle = float(np.median(as_ohms[as_ohms > 0])) if (as_ohms > 0).any() else 0.0
        in_ohms = unit_by_size(middle, "Put (ohm) or (mV/km/nT) in their headings.") == 1
    notes.append(
        f"By their size, the impedances are in {'ohms' if in_ohms else 'mV/km/nT'}. If they are "
        "not, put (ohm) or (mV/km/nT) in their headings."
    )
    return 1.0 if in_ohms else OHM_PER_FIELD_UNIT


FORMAT = Format("table of curves", _header, read, generic=True)
