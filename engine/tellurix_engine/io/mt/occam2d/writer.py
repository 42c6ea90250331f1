"""Write a profile as an Occam2D data file."""

import numpy as np

from tellurix_engine.conventions import DECADE, apparent_resistivity
from tellurix_engine.data.table import DataTable
from tellurix_engine.io.mt.occam2d.reader import LOG_RHO, PHASE, REAL_PART

HOLDS = ("Zxy", "Zyx", "Ty", *LOG_RHO.values(), *PHASE.values())
_CODES = {name: code for code, name in (LOG_RHO | PHASE | REAL_PART).items()}


def write_occam2d(table: DataTable) -> str:
    """Return the text for a profile with known errors: log10 resistivity, phase and tipper."""
    periods, period = np.unique(table.period_s, return_inverse=True)
    rows = sorted(
        (int(table.site[row]) + 1, int(period[row]) + 1, *datum)
        for row in range(len(table))
        for datum in _data(table, row)
    )
    # Occam2D reads each heading's value from column 19.
    lines = [
        f"{'FORMAT:':<18}OCCAM2MTDATA_1.0",
        f"{'TITLE:':<18}Written by Tellurix, Strike={table.rotation_deg[0]:.6f} deg",
        f"{'SITES:':<18}{len(table.sites)}",
        *(f"   {' '.join(site.name.splitlines())}" for site in table.sites),
        "OFFSETS (M):",
        *(f"   {y_m:.3f}" for y_m in table.site_y_m),
        f"{'FREQUENCIES:':<18}{len(periods)}",
        *(f"   {1 / period_s:.10e}" for period_s in periods),
        f"{'DATA BLOCKS:':<18}{len(rows)}",
        "SITE  FREQ  TYPE              DATUM              ERROR",
        *("{:4d} {:5d} {:5d} {:18.10e} {:18.10e}".format(*row) for row in rows),
    ]
    return "\n".join([*lines, ""])


def _data(table: DataTable, row: int) -> list[tuple[int, float, float]]:
    """Return the type, datum and error of each real number that a row makes."""
    component, value, error = str(table.component[row]), table.value[row], table.error[row]
    if component == "Ty":
        return [(_CODES["Ty"], value.real, error), (_CODES["Ty"] + 1, value.imag, error)]
    if component.startswith("rho"):
        return [(_CODES[component], np.log10(value.real), error / value.real / DECADE)]
    if component.startswith("phase"):
        return [(_CODES[component], value.real + 180 * (component == "phase_yx"), error)]
    part, share = component[1:], error / abs(value)
    log_rho = float(np.log10(apparent_resistivity(value, table.period_s[row])))
    phase_deg = float(np.angle(value if part == "xy" else -value, deg=True))
    return [
        (_CODES[f"rho_{part}"], log_rho, 2 * share / DECADE),
        (_CODES[f"phase_{part}"], phase_deg, np.degrees(share)),
    ]
