"""Data in the formats of other programs: what each can hold, and what had to be left out."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from engine.conventions import MU_0
from engine.data.floors import FloorSettings, floored, floored_airborne
from engine.data.formats import edi_writer, modem_writer, occam2d_writer
from engine.data.formats.checks import distinct_names
from engine.data.formats.rows import ELEMENTS
from engine.data.formats.table import write_table
from engine.data.geography import is_located, map_frame, place
from engine.data.prose import count, listing
from engine.data.rotation import rotate
from engine.data.table import DataTable
from engine.data.tensors import gather
from engine.errors import InputError
from engine.settings import refuse_unknown

Files = list[tuple[str, bytes]]


@dataclass(frozen=True)
class DataWriter:
    title: str
    holds: str
    suffix: str
    write: Callable[[DataTable, list[str]], Files]
    """Returns one file with no name, or a named file for each site. It adds to the notes."""
    needs_profile: bool = False
    """Whether the data must be in the strike frame, with each site's place along the line."""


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
            f"EDI holds latitudes, not distances, so {listing(unplaced, 3)} will have no position."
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
    if turned := np.ptp(table.rotation_deg) > 0:
        table, dropped = rotate(table, 0.0)
        notes += ["ModEM takes one pair of axes, so the data were turned to north.", *dropped]
    if all(map(is_located, table.sites)) and (turned or np.isnan(table.site_y_m).any()):
        axes = replace(map_frame(table.sites), strike_deg=float(table.rotation_deg[0]))
        table = place(table, axes)
    if len(table.sites) > 1 and (lost := [s.name for s in table.sites if s.y_m is None]):
        raise InputError(
            f"ModEM needs X and Y for every site, but {listing(lost)} cannot be placed. Give all "
            "sites a latitude and longitude, or leave out those that have none."
        )
    return _modem(table, modem_writer.BLOCKS_3D, notes)


def _modem_2d(table: DataTable, notes: list[str]) -> Files:
    table = _only(_as_impedances(table, notes), _held(modem_writer.BLOCKS_2D), "ModEM 2-D", notes)
    return _modem(table, modem_writer.BLOCKS_2D, notes)


def _held(blocks: modem_writer.Blocks) -> list[str]:
    return [component for block in blocks.values() for component in block]


def _modem(table: DataTable, blocks: modem_writer.Blocks, notes: list[str]) -> Files:
    return [("", modem_writer.write_modem(_with_errors(table, notes), blocks).encode())]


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
