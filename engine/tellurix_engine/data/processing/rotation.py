"""Rotate impedances and tippers."""

import math
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.table import COILS, DC, IMPEDANCES, MODES, TIPPERS, DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing

SAME_ANGLE_DEG = 1e-9

# After a quarter turn x' = y and y' = −x: what each component becomes, and its sign.
QUARTER_TURN = {
    "Zxx": ("Zyy", 1),
    "Zxy": ("Zyx", -1),
    "Zyx": ("Zxy", -1),
    "Zyy": ("Zxx", 1),
    "Tx": ("Ty", -1),
    "Ty": ("Tx", 1),
    "rho_xy": ("rho_yx", 1),
    "rho_yx": ("rho_xy", 1),
    "phase_xy": ("phase_yx", 1),
    "phase_yx": ("phase_xy", 1),
}


def rotate(table: DataTable, azimuth_deg: float) -> tuple[DataTable, tuple[str, ...]]:
    """Return the table with its x axis at this azimuth, and notes on what had to be left out.

    Z' = R Z Rᵀ and T' = T Rᵀ, with R = [[cos, sin], [−sin, cos]] of the clockwise turn. Variances
    add as if the elements were independent; an unknown one counts as the largest of its tensor,
    so that a gap does not wipe out the others. Multiples of 90° only rename rows and change signs;
    any other turn needs the whole tensor, or both elements of the tipper. Sites do not move.
    """
    if not math.isfinite(azimuth_deg):
        raise InputError(f"The azimuth cannot be {azimuth_deg}. Give degrees clockwise from north.")
    is_flown = table.has(*COILS)  # A heading shares its axes with x and y, which stay.
    is_still = is_flown | table.has(*MODES["det"], DC)
    turn_deg = np.where(is_still, 0.0, azimuth_deg - table.rotation_deg)
    quarters = np.round(turn_deg / 90)
    exact = np.abs(turn_deg - 90 * quarters) <= SAME_ANGLE_DEG
    turned = _turn_quarters(table, np.where(exact, quarters % 4, 0))

    kept = exact.copy()
    for components in (IMPEDANCES, TIPPERS):
        tensors = gather(table, components)
        chosen = tensors.complete & ~exact[tensors.first_row]
        rotation_of = tensor_rotation if components is IMPEDANCES else _vector_rotation
        matrix = rotation_of(turn_deg[tensors.first_row[chosen]])
        rows = tensors.row[chosen]
        turned.value[rows] = np.einsum("nij,nj->ni", matrix, tensors.value[chosen])
        error = tensors.error[chosen]
        error = np.where(np.isnan(error), np.fmax.reduce(error, axis=1, keepdims=True), error)
        turned.error[rows] = np.sqrt(np.einsum("nij,nj->ni", matrix**2, error**2))
        kept[rows] = True

    rotation_deg = np.where(is_flown, table.rotation_deg, azimuth_deg)
    turned = replace(turned, rotation_deg=rotation_deg, axes_deg=None)
    if kept.all():
        return turned, ()
    cause = "that needs all four impedances, or both tipper elements, at a period"
    if not kept.any():
        raise InputError(
            f"The data cannot be turned to {azimuth_deg:g}°: {cause}, and they hold only "
            f"{listing(table.component)}. Keep their rotation of {table.rotation_deg[0]:g}°, or "
            "turn by a multiple of 90° from it."
        )
    note = (
        f"Left out {count((~kept).sum(), 'row')} at {listing(table.site_name[~kept])} that could "
        f"not be turned to {azimuth_deg:.4g}°: {cause}."
    )
    return turned.select(kept), (note,)


def tensor_rotation(turn_deg: FloatArray) -> FloatArray:
    """Return [angle][4][4]: the matrices that rotate (xx, xy, yx, yy) to axes turned clockwise."""
    matrix = _vector_rotation(turn_deg)
    return np.asarray(np.einsum("nik,njl->nijkl", matrix, matrix).reshape(-1, 4, 4))


def _vector_rotation(turn_deg: FloatArray) -> FloatArray:
    cos, sin = np.cos(np.radians(turn_deg)), np.sin(np.radians(turn_deg))
    return np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)


def to_axes_of_sites(table: DataTable) -> tuple[DataTable, tuple[str, ...]]:
    """Turn the data to the axes of the sites' x and y, if their file says that those differ."""
    if table.axes_deg is None:
        return table, ()
    turned, lost = rotate(table, table.axes_deg)
    return turned, (f"The data were turned to {table.axes_deg:g}°, the axes of x and y.", *lost)


def _turn_quarters(table: DataTable, quarters: FloatArray) -> DataTable:
    """Return a copy with each row turned by its number of quarter turns, from 0 to 3."""
    component, value = table.component.copy(), table.value.copy()
    odd: BoolArray = quarters % 2 == 1
    for old, (new, sign) in QUARTER_TURN.items():
        rows = odd & (table.component == old)
        component[rows] = new
        if sign < 0:
            value[rows] = -value[rows]
    value[odd & table.has("phase_xy")] -= 180
    value[odd & table.has("phase_yx")] += 180
    reversed_ = (quarters >= 2) & table.has(*TIPPERS)
    value[reversed_] = -value[reversed_]
    return replace(table, component=component, value=value, error=table.error.copy())
