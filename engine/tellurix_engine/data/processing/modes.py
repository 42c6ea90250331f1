"""Choose the rows of the modes that a method fits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import BoolArray
from tellurix_engine.data.table import (
    COMPONENTS,
    IMPEDANCES,
    MODES,
    RESISTIVITIES,
    TIPPERS,
    DataTable,
)
from tellurix_engine.data.tensors import determinants
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count, listing
from tellurix_engine.settings import refuse_unknown


def select_modes(
    table: DataTable, modes: Sequence[str], with_tx: bool = False
) -> tuple[DataTable, tuple[str, ...]]:
    """Return the rows of these modes, in their order, and notes on what was left out.

    Tx belongs to the tipper only `with_tx`: over an isotropic 2-D earth it is zero.
    """
    refuse_unknown(modes, MODES, "mode")
    if not modes:
        raise InputError(f"No mode is chosen. Set modes to one or more of: {', '.join(MODES)}.")
    source = _with_determinants(table) if "det" in modes else table
    # Separate floors leave the off-diagonals of the full tensor as ρ and phase.
    implied = [*modes, "TE", "TM"] if "full" in modes else modes
    wanted = source.has(*(component for mode in implied for component in MODES[mode]))
    wanted |= source.has("Tx") & (with_tx and "tipper" in modes)
    zero = source.has(*IMPEDANCES, "Zdet", *RESISTIVITIES) & (source.value == 0)
    blank = _blank_tippers(source)
    chosen = source.select(wanted & ~zero & ~blank)
    if not len(chosen):
        raise InputError(_nothing_to_fit(table, modes, all_zero=bool(wanted.any())))

    notes = [
        f"There are no {mode} data, so that mode is left out."
        for mode in dict.fromkeys(modes)
        if not chosen.has(*MODES[mode]).any()
    ]
    if (dropped := wanted & blank).any():
        notes.append(
            f"The tipper is all zeros at {listing(source.site_name[dropped])}, and is left out."
        )
    if (dropped := wanted & zero).any():
        notes.append(
            f"Left out {count(dropped.sum(), 'row')} with an impedance or resistivity of zero, "
            f"at {listing(source.site_name[dropped])}."
        )
    return chosen, tuple(notes)


def _blank_tippers(table: DataTable) -> BoolArray:
    """Mark the tipper rows of the sites where both Tx and Ty are zero at every period."""
    tipper = table.has(*TIPPERS)
    measured = np.bincount(table.site, tipper & (table.value != 0), len(table.sites)) > 0
    return np.asarray(tipper & ~measured[table.site])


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
