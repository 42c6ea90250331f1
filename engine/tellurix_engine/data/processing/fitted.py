"""Select the rows that a method fits, and apply the error floors."""

from dataclasses import replace
from typing import Literal

import numpy as np

from tellurix_engine.data.preparation.steps import PreparationSettings
from tellurix_engine.data.processing.floors import FloorSettings, floored, floored_airborne
from tellurix_engine.data.processing.modes import select_modes
from tellurix_engine.data.table import COILS, DC, REAL_COMPONENTS, TIPPERS, DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing
from tellurix_engine.settings import Settings, advanced_setting, refuse_unknown, setting

Notes = tuple[str, ...]
SEA_OHM_M = 0.3
USUAL_MODES = ("TE", "TM")


class _Modes(Settings):
    modes: list[Literal["TE", "TM", "det", "tipper", "full"]] | None = setting(
        None,
        "Data to fit",
        "TE is Zxy and TM is Zyx, with x along strike. det is the determinant impedance, and "
        "full all four impedances. By default TE and TM, and the tipper if it is good.",
        min_length=1,
    )


class FitSettings(PreparationSettings, FloorSettings, _Modes):
    """Which data a method fits, and how closely. Every method's settings extend these."""

    sites: list[str] = advanced_setting(
        [],
        "Sites to fit",
        "Names of the sites or DC soundings to fit. By default, all. One site is fitted in 1-D.",
    )
    residuals: Literal["log", "linear"] = advanced_setting(
        "log",
        "Residuals",
        "log fits ln Z, or ln ρ and phase, so that a response that is too small costs as much as "
        "one that is too large. linear fits Z or ρ themselves, as ModEM does. Diagonals and the "
        "tipper are always linear.",
    )
    parts: Literal["both", "rho", "phase"] = advanced_setting(
        "both",
        "Parts to fit",
        "Of each impedance, the apparent resistivity, the phase, or both.",
    )
    average: bool = advanced_setting(
        False,
        "Average TE and TM (1-D)",
        "Over layers, fit (Zxy − Zyx) / 2 in place of the two modes. It is listed as Zxy.",
    )
    solve_shifts: bool | None = advanced_setting(
        None,
        "Solve for static shifts",
        "Let each site's TE and TM resistivity be off by a constant factor. The factors "
        "multiply to 1. By default they are solved for if the data show them.",
    )
    solve_distortion: bool | None = advanced_setting(
        None,
        "Solve for distortion (3-D)",
        "Let each site's impedances be multiplied by a real 2 × 2 matrix. By default they are "
        "solved for if the data show them.",
    )
    unshifted_sites: list[str] = advanced_setting(
        [],
        "Sites with a known level",
        "Their factors stay 1, and the others' need not multiply to 1. By default, the sites "
        "whose static shift was corrected by hand or from a table.",
    )
    shift_decades: float = advanced_setting(
        0.3,
        "Expected shift",
        "The standard deviation of the shifts of resistivity, and likewise of distortion.",
        unit="decades",
        ge=0.001,
        le=3,
    )
    sea_resistivity: float = advanced_setting(
        SEA_OHM_M,
        "Sea water",
        "Cells of just this resistivity at the top of a section are sea, and never change.",
        unit="Ωm",
        ge=0.01,
        le=1e3,
    )

    @property
    def fitted_modes(self) -> list[str]:
        return [*(self.modes or USUAL_MODES)]

    @property
    def is_log(self) -> bool:
        return self.residuals == "log"


def at_sites(table: DataTable, settings: FitSettings) -> DataTable:
    """Return the rows of the sites to fit."""
    refuse_unknown(settings.sites, (site.name for site in table.sites), "site")
    return table.select(np.isin(table.site_name, settings.sites)) if settings.sites else table


def for_section(
    table: DataTable, settings: FitSettings, with_tx: bool = False
) -> tuple[DataTable, Notes]:
    """Return the rows that a 2-D earth is to fit, with their floors, and notes.

    Tx is kept only `with_tx`, for an earth that is anisotropic or 3-D.
    """
    if settings.average:
        raise InputError("Setting average is for layered earths. In 2-D, set modes to det.")
    if not len(waves := table.magnetotelluric):
        if len(table.airborne):
            raise InputError(
                "Airborne data have no 2-D solver. Use the method stitched for a flight line, "
                "name one sounding in the setting sites, or invert in 3-D."
            )
        raise InputError("DC soundings are fitted in 1-D only. Give a layered model, or none.")
    chosen, notes = select_modes(waves, settings.fitted_modes, with_tx)
    if len(table.direct_current):
        notes += ("The DC soundings are left out: they are fitted in 1-D only.",)
    if len(table.airborne):
        notes += ("The airborne soundings are left out: they have no 2-D solver.",)
    return replace(_floored_part(chosen, settings), in_logarithms=settings.is_log), notes


def for_airborne(table: DataTable, settings: FitSettings) -> tuple[DataTable, Notes]:
    """Return the airborne rows, of any number of soundings, with their floors, and notes."""
    if not len(flown := table.airborne):
        raise InputError("There are no airborne data. Give a line file or an airborne table.")
    if len(flown) < len(table):
        others = listing(table.component[~table.has(*COILS)])
        return floored_airborne(flown, settings), (f"{others} are left out of an airborne fit.",)
    if settings.parts != "both" or settings.average or settings.solve_shifts:
        raise InputError(
            "Settings parts, average and solve_shifts are for impedances. Leave them out for "
            "airborne data."
        )
    return floored_airborne(flown, settings), ()


def for_layers(table: DataTable, settings: FitSettings) -> tuple[DataTable, Notes]:
    """Return the rows that layered earths are to fit, with their floors, and notes."""
    if settings.solve_shifts:
        raise InputError("Layers cannot tell a static shift from depth. Leave solve_shifts out.")
    parts, notes = [], []
    if len(waves := table.magnetotelluric):
        modes = USUAL_MODES if settings.average else settings.fitted_modes
        waves, said = select_modes(waves, modes)
        notes += [note for note in said if not note.endswith("that mode is left out.")]
        if (blind := waves.has("Zxx", "Zyy", *TIPPERS)).all():
            raise InputError("Layers have no tipper. Set modes to TE, TM or det.")
        if blind.any():
            notes.append(f"Over layers {listing(waves.component[blind])} are zero, and left out.")
        waves = waves.select(~blind)
        waves = _averaged(waves) if settings.average else waves
        parts.append(_floored_part(waves, settings))
    if len(dc := table.direct_current):
        parts.append(_floored_dc(dc, settings.floor_of("rho_dc")))
    if len(flown := table.airborne):
        parts.append(
            floored_airborne(flown, settings) if parts else for_airborne(flown, settings)[0]
        )
    joined = replace(DataTable.join(parts), frame=table.frame, in_logarithms=settings.is_log)
    return joined, tuple(notes)


def _floored_dc(table: DataTable, share: float) -> DataTable:
    error = np.fmax(table.error, share * table.value.real)
    if len(bad := np.flatnonzero(~(error > 0))):
        raise InputError(
            f"{DC} of {table.site_name[bad[0]]} at AB/2 = {table.extra['ab2_m'][bad[0]]:g} m has "
            "no error. Set error_floor above zero, or give an error in the data."
        )
    return replace(table, error=error)


def _averaged(table: DataTable) -> DataTable:
    """Return (Zxy − Zyx) / 2 as Zxy wherever both are known. A table of one mode stays as it is."""
    z = gather(table, ("Zxy", "Zyx"))
    if not z.complete.any():
        if table.has("rho_xy", "phase_xy").any() and table.has("rho_yx", "phase_yx").any():
            raise InputError(
                "Setting average needs the impedances Zxy and Zyx at the same periods. Leave it "
                "out, and both curves are fitted together."
            )
        return table
    value, error = z.value[z.complete], z.error[z.complete]
    mean = table.select(z.row[z.complete, 0])
    return replace(mean, value=(value[:, 0] - value[:, 1]) / 2, error=np.hypot(*error.T) / 2)


def _floored_part(table: DataTable, settings: FitSettings) -> DataTable:
    """Put the floors under the errors, and keep the resistivity or the phase alone if asked."""
    if settings.parts == "both":
        return floored(table, settings)
    # Explicit floors for ρ and phase, even unchanged ones, make `floored` split each impedance.
    own = {name: settings.floor_of(name) for name in REAL_COMPONENTS}
    apart = settings.model_copy(update={"component_floors": settings.component_floors | own})
    other = [name for name in REAL_COMPONENTS if not name.startswith(settings.parts)]
    if table.has(*other).all():
        raise InputError(
            f"Setting parts is {settings.parts}, which these data lack. Set it to both."
        )
    table = floored(table.select(~table.has(*other)), apart)
    return table.select(~table.has(*other))
