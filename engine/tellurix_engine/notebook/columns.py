"""A data table as named columns with units, for DataFrames and Datasets alike."""

import numpy as np

from tellurix_engine.conventions import AnyArray, apparent_resistivity
from tellurix_engine.data.table import (
    COILS,
    COMPLEX_COMPONENTS,
    DC,
    IMPEDANCES,
    PHASES,
    RESISTIVITIES,
    TIPPERS,
    DataTable,
)
from tellurix_engine.io.models.netcdf import described

ROW_UNITS = {
    component: unit
    for unit, components in {
        "ohm": (*IMPEDANCES, "Zdet"),
        "1": TIPPERS,
        "ohm m": (*RESISTIVITIES, DC),
        "degree": PHASES,
        "ppm": COILS,
    }.items()
    for component in components
}
_ON_THE_GLOBE = {"latitude": "degrees_north", "longitude": "degrees_east"}


def unit_of(name: str) -> dict[str, str]:
    """Return the attributes of a column: its long name, and the unit that its name implies."""
    return described(name) | ({"units": _ON_THE_GLOBE[name]} if name in _ON_THE_GLOBE else {})


def site_columns(data: DataTable) -> dict[str, AnyArray]:
    """Return each site's name and place, with NaN where that is not known."""
    places = ("x_m", "y_m", "z_m", *_ON_THE_GLOBE, "elevation_m")
    return {"site": np.array([site.name for site in data.sites], np.str_)} | {
        name: np.array([getattr(site, name) for site in data.sites], np.float64) for name in places
    }


def row_columns(data: DataTable) -> dict[str, AnyArray]:
    """Return each row's own values. An impedance also has its apparent resistivity and phase."""
    period_s = np.where(np.isinf(data.period_s), np.nan, data.period_s)
    names, index = np.unique(data.component, return_inverse=True)
    columns: dict[str, AnyArray] = {
        "period_s": period_s,
        "component": data.component,
        **parts(data, data.value),
        "error": data.error,
        "unit": np.array([ROW_UNITS[name] for name in names], np.str_)[index],
        "rotation_deg": data.rotation_deg,
    }
    return columns | curve_columns(data) | dict(data.extra)


def parts(data: DataTable, value: AnyArray, prefix: str = "") -> dict[str, AnyArray]:
    """Return the real and imaginary parts of a value for each row. A real datum has no second."""
    imag = np.where(data.has(*COMPLEX_COMPONENTS, *COILS), value.imag, np.nan)
    return {f"{prefix}real": value.real, f"{prefix}imag": imag}


def curve_columns(data: DataTable, prefix: str = "") -> dict[str, AnyArray]:
    """Return the apparent resistivity and the phase of each impedance, if there are any."""
    if not (rows := data.has(*IMPEDANCES, "Zdet")).any():
        return {}
    z_ohm = np.where(rows, data.value, np.nan)
    return {
        f"{prefix}apparent_resistivity_ohm_m": apparent_resistivity(z_ohm, data.period_s),
        f"{prefix}phase_deg": np.angle(z_ohm, deg=True),
    }
