"""Write data in ModEM's list format."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import OHM_PER_FIELD_UNIT
from tellurix_engine.data.geography.projection import is_located, locate, map_frame
from tellurix_engine.data.table import IMPEDANCES, REAL_COMPONENTS, DataTable
from tellurix_engine.io.checks.common import distinct_names
from tellurix_engine.io.mt.modem.reader import AXES_MARK, ELEVATIONS_MARK, NAMES_MARK

Blocks = Mapping[str, Mapping[str, str]]
BLOCKS_3D: Blocks = {
    "Full_Impedance": {name: name.upper() for name in IMPEDANCES},
    "Full_Vertical_Components": {"Tx": "TX", "Ty": "TY"},
    "Off_Diagonal_Rho_Phase": {
        "rho_xy": "RHOXY",
        "phase_xy": "PHSXY",
        "rho_yx": "RHOYX",
        "phase_yx": "PHSYX",
    },
}
BLOCKS_2D: Blocks = {"TE_Impedance": {"Zxy": "TE"}, "TM_Impedance": {"Zyx": "TM"}}
_LONGEST_CODE = 12


def write_modem(table: DataTable, blocks: Blocks, has_elevations: bool = False) -> str:
    """Return the text for a table with one rotation, known errors, and x and y at every site.

    A site's code has no spaces and at most 12 letters, so the first comment holds full names.
    The 3-D program would turn its response by an angle in the header, though X and Y are in the
    data's axes already, so there the comment holds the angle too.
    """
    codes = _codes([site.name for site in table.sites])
    changed = {code: s.name for code, s in zip(codes, table.sites, strict=True) if code != s.name}
    title, angle_deg = "# Written by Tellurix.", float(table.rotation_deg[0])
    if blocks is BLOCKS_3D and angle_deg:
        title, angle_deg = f"{title} {AXES_MARK}{angle_deg:.10f} deg.", 0.0
    if has_elevations:
        title += f" {ELEVATIONS_MARK}"
    if changed:
        title += f" {NAMES_MARK}{json.dumps(changed)}"
    starts = [
        f"{code:<{_LONGEST_CODE}} {site.latitude or 0:13.8f} {site.longitude or 0:13.8f} "
        f"{site.x_m or 0:13.3f} {site.y_m or 0:13.3f} {site.z_m:10.3f}"
        for code, site in zip(codes, table.sites, strict=True)
    ]
    lines = []
    order = np.lexsort((table.period_s, table.site))
    for kind, names in blocks.items():
        rows = order[table.has(*names)[order]]
        if not len(rows):
            continue
        if kind == "Full_Impedance" and not table.has("Zxx", "Zyy").any():
            kind = "Off_Diagonal_Impedance"
        unit = OHM_PER_FIELD_UNIT if kind.endswith("Impedance") else 1.0
        is_real = table.component[rows[0]] in REAL_COMPONENTS
        lines += [
            title,
            "# Period(s) Code GG_Lat GG_Lon X(m) Y(m) Z(m) Component "
            + ("Value Error" if is_real else "Real Imag Error"),
            f"> {kind}",
            "> exp(+i\\omega t)",
            "> [mV/km]/[nT]" if kind.endswith("Impedance") else "> []",
            f"> {angle_deg:.10g}",
            "> {:.8f} {:.8f}".format(*_origin(table)),
            f"> {len(set(table.period_s[rows]))} {len(set(table.site[rows]))}",
        ]
        for row in rows:
            value, error = table.value[row] / unit, table.error[row] / unit
            numbers = (value.real, error) if is_real else (value.real, value.imag, error)
            lines.append(
                f"{table.period_s[row]:.10E} {starts[table.site[row]]} "
                f"{names[table.component[row]]:<5} " + " ".join(f"{n:17.10E}" for n in numbers)
            )
    return "\n".join([*lines, ""])


def _codes(names: list[str]) -> list[str]:
    plain = [re.sub(r"[^\w.+-]", "_", name, flags=re.ASCII) for name in names]
    codes = distinct_names(plain)
    if max(map(len, codes)) <= _LONGEST_CODE:
        return codes
    return distinct_names([c if len(c) <= _LONGEST_CODE else c[:7] for c in codes])


def _origin(table: DataTable) -> tuple[float, float]:
    """Return the latitude and longitude of X = Y = 0, or zeros if they are not known."""
    if not all(map(is_located, table.sites)):
        return 0.0, 0.0
    if table.frame:
        return locate(table.frame, 0.0, 0.0)
    x_m, y_m = table.site_places_m.mean(axis=0)
    centre = replace(map_frame(table.sites), strike_deg=float(table.rotation_deg[0]))
    return locate(centre, -x_m, -y_m)
