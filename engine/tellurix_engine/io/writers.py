"""Write data in other programs' formats, with notes on what a format cannot hold."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.data.geography.projection import SEA_BELOW_M, is_located, map_frame, place
from tellurix_engine.data.processing.floors import FloorSettings, floored, floored_airborne
from tellurix_engine.data.processing.rotation import rotate, to_axes_of_sites
from tellurix_engine.data.table import DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import distinct_names
from tellurix_engine.io.mt.edi import writer as edi_writer
from tellurix_engine.io.mt.modem import writer as modem_writer
from tellurix_engine.io.mt.occam2d import writer as occam2d_writer
from tellurix_engine.io.rows import ELEMENTS
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.prose import count, listing
from tellurix_engine.settings import refuse_unknown

Files = list[tuple[str, bytes]]
_SAME_AXES_DEG = 3.0
"""Another program's map, such as UTM, may have its north this far from ours."""


@dataclass(frozen=True)
class DataWriter:
    title: str
    holds: str
    suffix: str
    encode: Callable[[DataTable, list[str]], Files]
    needs_profile: bool = False
    """Whether the data must be in the strike frame, with each site's place along the line."""

    def write(self, table: DataTable, notes: list[str]) -> Files:
        """Return one file with no name, or a named file for each site, and add to the notes."""
        # No format that we write can state the axes of x and y apart from those of the data.
        table, turned = to_axes_of_sites(table)
        notes += turned
        return self.encode(table, notes)


def data_writer(name: str) -> DataWriter:
    refuse_unknown([name], DATA_WRITERS, "data format")
    return DATA_WRITERS[name]


def with_floors(table: DataTable, floors: FloorSettings) -> DataTable:
    """Return the data with their errors as an inversion would have them."""
    waves, dc, flown = table.magnetotelluric, table.direct_current, table.airborne
    parts = [floored(waves, floors) if len(waves) else waves, dc, floored_airborne(flown, floors)]
    return replace(DataTable.join(parts), frame=table.frame)


def _csv(table: DataTable, notes: list[str]) -> Files:
    return [("", write_table(table).encode())]


def _edi(table: DataTable, notes: list[str]) -> Files:
    table = _only(table, edi_writer.HOLDS, "EDI", notes)
    if unplaced := [s.name for s in table.sites if not is_located(s) and s.y_m is not None]:
        notes.append(
            f"EDI holds latitudes, not distances, so only Tellurix will find the position of "
            f"{listing(unplaced, 3)}."
        )
    # Lower case, because some disks take A.edi and a.edi for one file.
    stems = [re.sub(r"[^\w+-]", "_", site.name)[:60] for site in table.sites]
    unique = distinct_names([stem.lower() for stem in stems])
    files = []
    for index, (stem, name) in enumerate(zip(stems, unique, strict=True)):
        site = table.select(table.site == index)
        if site.has("Zxy", "Zyx").any():
            site = _only(_as_impedances(site, notes), ELEMENTS, "EDI beside Z", notes)
        files.append(
            (f"{stem}{name[len(stem.lower()) :]}.edi", edi_writer.write_edi(site).encode())
        )
    return files


def _modem_3d(table: DataTable, notes: list[str]) -> Files:
    table = _only(table, _held(modem_writer.BLOCKS_3D), "ModEM", notes)
    if np.ptp(table.rotation_deg) > 0:
        table, dropped = rotate(table, 0.0)
        notes += ["ModEM takes one pair of axes, so the data were turned to north.", *dropped]
    if all(map(is_located, table.sites)):
        table = _in_the_axes_of_its_data(table)
    if len(table.sites) > 1 and (lost := [s.name for s in table.sites if s.y_m is None]):
        raise InputError(
            f"ModEM needs X and Y for every site, but {listing(lost)} cannot be placed. Give all "
            "sites a latitude and longitude, or leave out those that have none."
        )
    if angle_deg := float(table.rotation_deg[0]):
        notes.append(
            f"X, Y and the data are in axes turned by {angle_deg:g}°, so ModEM's mesh must be too. "
            "The header states 0, or ModEM would turn its response a second time."
        )
        if len(table.sites) > 1 and not is_located(table.sites[0]):
            notes.append("The sites have no latitudes, so x and y are taken as in those axes.")
    return _modem(table, modem_writer.BLOCKS_3D, _depths_m(table, notes), notes)


def _in_the_axes_of_its_data(table: DataTable) -> DataTable:
    """Project the sites into the data's axes. Keep x and y that already have those axes."""
    axes = replace(map_frame(table.sites), strike_deg=float(table.rotation_deg[0]))
    placed = place(table, axes)
    if np.isnan(table.site_y_m).any():
        return placed
    old, new = (each.site_places_m @ np.array([1, 1j]) for each in (table, placed))
    turn_deg = np.angle(np.vdot(old - old.mean(), new - new.mean()), deg=True)
    if table.frame:
        turn_deg = table.frame.strike_deg - axes.strike_deg
    return table if abs(turn_deg) < (1e-6 if table.frame else _SAME_AXES_DEG) else placed


def _depths_m(table: DataTable, notes: list[str]) -> FloatArray | None:
    """Return each site's depth below sea level, if the sites have elevations but no depths."""
    elevation_m = np.array([site.elevation_m for site in table.sites], dtype=np.float64)
    if any(site.z_m for site in table.sites) or not np.nan_to_num(elevation_m).any():
        return None
    notes.append(
        "Z is the depth below sea level, so ModEM's model needs the same relief. Over a flat "
        "model, set Z to the depth of its surface."
    )
    if (unknown := np.isnan(elevation_m)).any():
        places = table.site_places_m @ np.array([1, 1j])
        nearest = np.abs(places[unknown, None] - places[~unknown]).argmin(axis=1)
        elevation_m[unknown] = elevation_m[~unknown][nearest]
        names = listing(table.sites[index].name for index in np.flatnonzero(unknown))
        notes.append(f"The elevation of {names} is not known, and is that of the nearest site.")
    return 0.0 - elevation_m


def _modem_2d(table: DataTable, notes: list[str]) -> Files:
    table = _only(_as_impedances(table, notes), _held(modem_writer.BLOCKS_2D), "ModEM 2-D", notes)
    # The 2-D mesh has no origin, so a survey on land stays on its top, at Z = 0.
    is_marine = any((site.elevation_m or 0.0) < -SEA_BELOW_M for site in table.sites)
    depths_m = _depths_m(table, notes) if is_marine else None
    if table.has("Zyx").any() and (depths_m is not None or any(s.z_m > 0 for s in table.sites)):
        notes.append(
            "Mod2DMT crashes in TM on any site with Z > 0, and this file has such sites. Give it "
            "the TE block alone, or sites at Z = 0."
        )
    return _modem(table, modem_writer.BLOCKS_2D, depths_m, notes)


def _held(blocks: modem_writer.Blocks) -> list[str]:
    return [component for block in blocks.values() for component in block]


def _modem(
    table: DataTable, blocks: modem_writer.Blocks, depths_m: FloatArray | None, notes: list[str]
) -> Files:
    if depths_m is not None:
        sites = (replace(s, z_m=z) for s, z in zip(table.sites, depths_m.tolist(), strict=True))
        table = replace(table, sites=tuple(sites))
    text = modem_writer.write_modem(_with_errors(table, notes), blocks, depths_m is not None)
    return [("", text.encode())]


def _occam2d(table: DataTable, notes: list[str]) -> Files:
    table = _only(table, occam2d_writer.HOLDS, "Occam2D", notes)
    if (zero := table.has("Zxy", "Zyx", "rho_xy", "rho_yx") & (table.value == 0)).any():
        raise InputError(
            f"Site {table.site_name[zero][0]} has a resistivity of zero, and Occam2D takes its "
            "logarithm. Remove that row."
        )
    return [("", occam2d_writer.write_occam2d(_with_errors(table, notes)).encode())]


def _only(table: DataTable, held: Collection[str], title: str, notes: list[str]) -> DataTable:
    if (kept := table.has(*held)).all():
        return table
    cause = f"{title} does not hold {listing(table.component[~kept])}"
    if not kept.any():
        raise InputError(f"{cause}, and there is nothing else. Write a CSV table instead.")
    notes.append(f"{cause}: left out {count((~kept).sum(), 'row')}.")
    return table.select(kept)


def _with_errors(table: DataTable, notes: list[str]) -> DataTable:
    """Give the default floor to values with no error, as an inversion here would."""
    if not (unknown := np.isnan(table.error)).any():
        return table
    floors = FloorSettings()
    notes.append(
        f"The format needs errors, so {count(unknown.sum(), 'value')} without one took the floor "
        f"of {floors.error_floor:.0%}."
    )
    return replace(table, error=np.where(unknown, floored(table, floors).error, table.error))


def _as_impedances(table: DataTable, notes: list[str]) -> DataTable:
    """Join each resistivity and its phase into an impedance, with the larger of their errors."""
    component, value, error = table.component.copy(), table.value.copy(), table.error.copy()
    kept = np.ones(len(table), dtype=np.bool_)
    for part in ("xy", "yx"):
        pairs = gather(table, (f"rho_{part}", f"phase_{part}"))
        rho, phase = pairs.row[pairs.complete & (pairs.value[:, 0].real > 0)].T
        size = np.sqrt(value[rho].real * 2 * np.pi * MU_0 / table.period_s[rho])
        error[rho] = size * np.fmax(error[rho] / value[rho].real / 2, np.radians(error[phase]))
        value[rho] = size * np.exp(1j * np.radians(value[phase].real))
        component[rho], kept[phase] = f"Z{part}", False
    if not kept.all():
        notes.append("Resistivity and phase were joined into impedances, with the larger error.")
    return replace(table, component=component, value=value, error=error).select(kept)


DATA_WRITERS = {
    "csv": DataWriter("Table (CSV)", "Everything", ".csv", _csv),
    "edi": DataWriter("EDI (zip)", "One file for each site", ".zip", _edi),
    "modem": DataWriter(
        "ModEM 3-D", "Impedances and tipper, in one pair of axes", ".dat", _modem_3d
    ),
    "modem2d": DataWriter("ModEM 2-D", "TE and TM", ".dat", _modem_2d, needs_profile=True),
    "occam2d": DataWriter(
        "Occam2D", "TE, TM and the tipper Ty", ".dat", _occam2d, needs_profile=True
    ),
}
