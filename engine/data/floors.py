"""Choose the rows that an inversion fits, and put floors under their errors."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.conventions import FloatArray
from engine.data.prose import count, listing
from engine.data.table import COMPONENTS, IMPEDANCES, MODES, TIPPERS, DataTable
from engine.data.tensors import determinants, gather
from engine.errors import InputError
from engine.settings import Settings, refuse_unknown, setting

_RESISTIVITIES = ("rho_xy", "rho_yx", "rho_det")
_PHASES = ("phase_xy", "phase_yx", "phase_det")


class FloorSettings(Settings):
    """The least errors that data may have."""

    error_floor: float = setting(
        0.05,
        "Error floor",
        "No error is less than this share of |Z|. 0.05 is 10% in apparent resistivity and 2.9° "
        "in phase.",
        ge=0,
        le=1,
    )
    tipper_floor: float = setting(
        0.02, "Tipper floor", "No tipper error is less than this.", advanced=True, ge=0, le=1
    )


def floored(table: DataTable, settings: FloorSettings) -> DataTable:
    """Return the rows as they are fitted, with the floors of these settings under their errors."""
    return apply_floors(table, settings.error_floor, settings.tipper_floor)


def select_modes(table: DataTable, modes: Sequence[str]) -> tuple[DataTable, tuple[str, ...]]:
    """Return the rows of these modes, in their order, and notes on what was left out."""
    refuse_unknown(modes, MODES, "mode")
    if not modes:
        raise InputError(f"No mode is chosen. Set modes to one or more of: {', '.join(MODES)}.")
    source = _with_determinants(table) if "det" in modes else table
    wanted = source.has(*(component for mode in modes for component in MODES[mode]))
    zero = source.has(*IMPEDANCES, "Zdet", *_RESISTIVITIES) & (source.value == 0)
    chosen = source.select(wanted & ~zero)
    if not len(chosen):
        raise InputError(_nothing_to_fit(table, modes, all_zero=bool(wanted.any())))

    notes = [
        f"There are no {mode} data, so that mode is left out."
        for mode in dict.fromkeys(modes)
        if not chosen.has(*MODES[mode]).any()
    ]
    if (dropped := wanted & zero).any():
        notes.append(
            f"Left out {count(dropped.sum(), 'row')} with an impedance or resistivity of zero, "
            f"at {listing(source.site_name[dropped])}."
        )
    return chosen, tuple(notes)


def apply_floors(table: DataTable, error_floor: float, tipper_floor: float) -> DataTable:
    """Raise each error to its floor; an unknown error takes the floor.

    `error_floor` is a share of |Z|, or of sqrt(|Zxy Zyx|) for a diagonal element. To first order
    that is twice the share of an apparent resistivity, and as many radians of phase.
    `tipper_floor` is absolute.
    """
    floor = error_floor * _sizes(table)
    floor[table.has(*_RESISTIVITIES)] *= 2
    floor[table.has(*_PHASES)] = math.degrees(error_floor)
    floor[table.has(*TIPPERS)] = tipper_floor
    error = np.fmax(table.error, floor)
    if len(bad := np.flatnonzero(~(error > 0))):
        row = bad[0]
        name, given = ("error_floor", error_floor)
        if table.component[row] in TIPPERS:
            name, given = ("tipper_floor", tipper_floor)
        remedy = "Its value is zero, so mask it" if given > 0 else f"Set {name} above zero"
        others = f", like {count(len(bad) - 1, 'other row')}" if len(bad) > 1 else ""
        raise InputError(
            f"{table.component[row]} of site {table.site_name[row]} at {table.period_s[row]:g} s "
            f"has no error{others}. {remedy}, or give an error in the data."
        )
    return replace(table, error=error)


def _sizes(table: DataTable) -> FloatArray:
    """Return |value|; for a diagonal, the geometric mean of the off-diagonals that it has."""
    size = np.abs(table.value)
    if table.has("Zxx", "Zyy").any():
        z = gather(table, IMPEDANCES)
        xy, yx = np.abs(z.value[:, 1:3]).T
        mean = np.where(xy * yx > 0, np.sqrt(xy * yx), xy + yx)
        for rows in z.row[:, ::3].T:
            known = (rows >= 0) & (mean > 0)
            size[rows[known]] = mean[known]
    return size


def _with_determinants(table: DataTable) -> DataTable:
    """Put a Zdet row before the first row of each tensor."""
    source, value, error = determinants(table)
    order = np.argsort(np.concatenate([source, np.arange(len(table))]), kind="stable")
    return replace(
        table.select(np.concatenate([source, np.arange(len(table))])[order]),
        component=np.concatenate([np.full(len(source), "Zdet"), table.component])[order],
        value=np.concatenate([value, table.value])[order],
        error=np.concatenate([error, table.error])[order],
    )


def _nothing_to_fit(table: DataTable, modes: Sequence[str], all_zero: bool) -> str:
    if all_zero:
        return f"Every {listing(modes)} value is zero. Give measured data, or choose other modes."
    held = [component for component in COMPONENTS if table.has(component).any()]
    usable = [mode for mode in MODES if mode != "full" and set(MODES[mode]) & set(held)]
    remedy = f"Set modes to one or more of: {', '.join(usable)}." if usable else "Give other data."
    return (
        f"There are no data for {listing(modes)}: the table holds "
        f"{listing(held, len(COMPONENTS)) or 'nothing'}. {remedy}"
    )
