"""Correct reversed channels and magnetic declination."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.processing.profile_settings import Channel
from tellurix_engine.data.processing.rotation import rotate
from tellurix_engine.data.processing.selection import rows_by_site, sites_named
from tellurix_engine.data.table import DataTable

# In E = Z H and Hz = T H, a channel's sign belongs to a row or a column.
_NEGATED: dict[Channel, tuple[str, ...]] = {
    "Ex": ("Zxx", "Zxy", "phase_xy"),
    "Ey": ("Zyx", "Zyy", "phase_yx"),
    "Hx": ("Zxx", "Zyx", "phase_yx", "Tx"),
    "Hy": ("Zxy", "Zyy", "phase_xy", "Ty"),
    "Hz": ("Tx", "Ty"),
}
_MOSTLY = 0.7


def reverse_channels(
    table: DataTable, channels: Mapping[str, Sequence[Channel]], sensor_azimuth_deg: float | None
) -> tuple[DataTable, tuple[str, ...]]:
    """Change the sign of these sites' channels, in the sensors' axes if those are given.

    Determinants that were read as such are left as they are.
    """
    notes: tuple[str, ...] = ()
    if sensor_azimuth_deg is not None:
        chosen = sites_named(table, list(channels))
        turned, notes = rotate(table.select(chosen), sensor_azimuth_deg)
        table = DataTable.join([table.select(~chosen), turned])
    value, rows_of = table.value.copy(), rows_by_site(table)
    for name in channels.keys() & rows_of.keys():
        rows = rows_of[name]
        component = table.component[rows]
        odd = np.zeros(len(rows), dtype=np.bool_)
        for channel in set(channels[name]):
            odd ^= np.isin(component, _NEGATED[channel])
        own = value[rows]
        xy, yx = own.real % 360 - 180, (own.real + 180) % 360 - 360
        negated = np.select([component == "phase_xy", component == "phase_yx"], [xy, yx], -own)
        value[rows] = np.where(odd, negated, own)
    return replace(table, value=value), notes


def suspected_reversals(table: DataTable) -> dict[str, list[str]]:
    """Return, by site, the curves ("xy", "yx") that lie mostly in the opposite quadrant.

    Give the table in its stored axes. A reversed Ex or Hy does that to xy, and Ey or Hx to yx.
    """
    found: dict[str, list[str]] = {}
    for name, curve in curves(table).items():
        known = curve.part(np.isfinite(curve.phase_deg))
        opposite = np.cos(np.radians(known.phase_deg - 45)) < -np.sqrt(0.5)
        for site in np.flatnonzero(
            np.bincount(known.site, opposite) > _MOSTLY * np.bincount(known.site)
        ):
            if name != "det":
                found.setdefault(table.sites[site].name, []).append(name)
    return found


def add_declination(
    table: DataTable, declination_deg: float, by_site: Mapping[str, float]
) -> DataTable:
    """Refer the axes to true north by adding to `rotation_deg`. The values do not change."""
    angles = np.array([by_site.get(site.name, declination_deg) for site in table.sites])
    return replace(table, rotation_deg=table.rotation_deg + angles[table.site])
