"""Error floors."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from tellurix_engine.conventions import MU_0, FloatArray, apparent_resistivity
from tellurix_engine.data.table import (
    COILS,
    IMPEDANCES,
    PHASES,
    RESISTIVITIES,
    TIPPERS,
    DataTable,
)
from tellurix_engine.data.tensors import gather
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count
from tellurix_engine.settings import Settings, advanced_setting, as_share, refuse_unknown, setting

_CURVES = ("xy", "yx", "det")
_FLOORED = (*IMPEDANCES, "Zdet", *TIPPERS, *RESISTIVITIES, *PHASES, *COILS)
_MAX_RHO, _MAX_DEGREES = 10, 90
USUAL_PPM = 5.0
"""The noise and drift that are left in levelled helicopter data."""


class FloorSettings(Settings):
    """The least errors that data may have."""

    error_floor: float = setting(
        0.05,
        "Error floor",
        "No error is less than this share of |Z|. 0.05 is 10% in apparent resistivity and 2.9° "
        "in phase. Of airborne data it is a share of the amplitude.",
        ge=0,
        le=1,
    )
    tipper_floor: float = advanced_setting(
        0.02, "Tipper floor", "No tipper error is less than this.", ge=0, le=1
    )
    ppm_floor: float | None = advanced_setting(
        None,
        "Airborne floor",
        "Added to the error floor's share of an airborne amplitude. By default it is "
        f"{USUAL_PPM:g} ppm where the data state no error, and nothing where they do.",
        unit="ppm",
        ge=0,
        le=1e6,
    )
    rho_floor: float | None = advanced_setting(
        None,
        "Resistivity floor",
        "No error is less than this share of the apparent resistivity. With this or the phase "
        "floor, the two are fitted in place of the impedance. By default it is twice the error "
        "floor.",
        ge=0,
        le=_MAX_RHO,
    )
    phase_floor_deg: float | None = advanced_setting(
        None,
        "Phase floor",
        "No phase error is less than this. By default it is the error floor, in radians.",
        unit="°",
        ge=0,
        le=_MAX_DEGREES,
    )
    component_floors: dict[str, Annotated[float, Field(ge=0)]] = advanced_setting(
        {},
        "Floors by component",
        'Floors that override the others, as {"Zxy": 0.1, "rho_yx": 0.2, "phase_yx": 1.5}: a share '
        "for an impedance or a resistivity, degrees for a phase, and absolute for Tx or Ty.",
    )

    @field_validator("component_floors", mode="before")
    @classmethod
    def _percentages(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: own if name in PHASES else as_share(own) for name, own in given.items()}

    @model_validator(mode="after")
    def _check_floors(self) -> Self:
        refuse_unknown(self.component_floors, _FLOORED, "component")
        for name, floor in self.component_floors.items():
            most = _MAX_DEGREES if name in PHASES else _MAX_RHO if name in RESISTIVITIES else 1
            if floor > most:
                raise ValueError(f"The floor of {name} cannot be {floor:g}: the most is {most}")
        return self

    def floor_of(self, component: str) -> float:
        """Return a component's floor: its own, else that for ρ, phase or tipper, else from Z's.

        It is a share for an impedance or a resistivity, degrees for a phase, absolute for a tipper.
        """
        if component in self.component_floors:
            return self.component_floors[component]
        kind, _, curve = component.partition("_")
        if kind == "rho":
            return 2 * self.floor_of(f"Z{curve}") if self.rho_floor is None else self.rho_floor
        if kind == "phase":
            implied = math.degrees(self.floor_of(f"Z{curve}"))
            return implied if self.phase_floor_deg is None else self.phase_floor_deg
        return self.tipper_floor if component in TIPPERS else self.error_floor

    def separates(self, curve: str) -> bool:
        """Whether the curve "xy", "yx" or "det" has floors of its own for ρ or for phase."""
        own = {f"rho_{curve}", f"phase_{curve}"} & self.component_floors.keys()
        return bool(own) or self.rho_floor is not None or self.phase_floor_deg is not None


def floored(table: DataTable, settings: FloorSettings) -> DataTable:
    """Return the rows as they are fitted, with the floors of these settings under their errors.

    An impedance with separate floors becomes a row of ρ and a row of phase. Doing all this again
    changes nothing.
    """
    table = _as_rho_and_phase(table, [curve for curve in _CURVES if settings.separates(curve)])
    return _raised(table, settings.floor_of)


def floored_airborne(table: DataTable, settings: FloorSettings) -> DataTable:
    """Return airborne rows with no error below a share of the amplitude plus some ppm."""
    share = np.where(table.has(COILS[0]), *map(settings.floor_of, COILS))
    ppm = USUAL_PPM * np.isnan(table.error) if settings.ppm_floor is None else settings.ppm_floor
    error = np.fmax(table.error, share * np.abs(table.value) + ppm)
    if len(bad := np.flatnonzero(~(error > 0))):
        raise InputError(
            f"The {table.component[bad[0]]} pair of {table.site_name[bad[0]]} at "
            f"{1 / table.period_s[bad[0]]:g} Hz has no error. Set ppm_floor above zero, or give "
            "an error in the data."
        )
    return replace(table, error=error)


def apply_floors(table: DataTable, error_floor: float, tipper_floor: float) -> DataTable:
    """Raise each error to its floor; an unknown error takes the floor.

    `error_floor` is a share of |Z|, or of sqrt(|Zxy Zyx|) for a diagonal element. To first order
    that is twice the share of an apparent resistivity, and as many radians of phase.
    `tipper_floor` is absolute.
    """
    return floored(table, FloorSettings(error_floor=error_floor, tipper_floor=tipper_floor))


def _raised(table: DataTable, floor_of: Callable[[str], float]) -> DataTable:
    names, which = np.unique(table.component, return_inverse=True)
    floor = np.array([floor_of(str(name)) for name in names])[which]
    error = np.fmax(table.error, floor * _sizes(table))
    if len(bad := np.flatnonzero(~(error > 0))):
        row = bad[0]
        name = "tipper_floor" if table.component[row] in TIPPERS else "error_floor"
        remedy = f"Set {name}, or this component's own floor, above zero"
        if floor[row] > 0:
            remedy = "Its value is zero, so mask it"
        others = f", like {count(len(bad) - 1, 'other row')}" if len(bad) > 1 else ""
        raise InputError(
            f"{table.component[row]} of site {table.site_name[row]} at {table.period_s[row]:g} s "
            f"has no error{others}. {remedy}, or give an error in the data."
        )
    return replace(table, error=error)


def _sizes(table: DataTable) -> FloatArray:
    """Return what each row's floor multiplies: |value|, 1, or √|Zxy Zyx| for a diagonal."""
    size = np.where(table.has(*PHASES, *TIPPERS), 1.0, np.abs(table.value))
    if table.has("Zxx", "Zyy").any():
        z = gather(table, (*IMPEDANCES, "rho_xy", "rho_yx"))
        from_rho = np.sqrt(np.abs(z.value[:, 4:]) * 2 * np.pi * MU_0 / z.period_s[:, None])
        xy, yx = np.where(z.present[:, 1:3], np.abs(z.value[:, 1:3]), from_rho).T
        mean = np.where(xy * yx > 0, np.sqrt(xy * yx), xy + yx)
        for rows in z.row[:, [0, 3]].T:
            known = (rows >= 0) & (mean > 0)
            size[rows[known]] = mean[known]
    return size


def _as_rho_and_phase(table: DataTable, curves: Sequence[str]) -> DataTable:
    """Put a row of ρ and a row of phase in the place of each impedance of these curves."""
    split = table.has(*(f"Z{curve}" for curve in curves)) & (table.value != 0)
    if not split.any():
        return table
    z, names = table.value[split], np.char.lstrip(table.component[split], "Z")
    rho, share = apparent_resistivity(z, table.period_s[split]), table.error[split] / np.abs(z)
    phase = np.angle(z, deg=True)
    first = (np.cumsum(1 + split) - 2)[split]
    both = table.select(np.repeat(np.arange(len(table)), 1 + split))
    both = replace(both, component=both.component.astype(np.result_type(both.component, "U9")))
    for rows, kind, value, error in (
        (first, "rho_", rho, 2 * share * rho),
        (first + 1, "phase_", phase - 360 * ((names == "yx") & (phase > 0)), np.degrees(share)),
    ):
        both.component[rows] = np.char.add(kind, names)
        both.value[rows], both.error[rows] = value, error
    return both


def lowered_floor_warnings(applied: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """Return a warning for each `wanted` floor below one already `applied` to the errors."""
    return [
        f"The errors already have {name} = {old:g}, so {new:g} changes nothing. To lower it, give "
        "the original data."
        for name in FloorSettings.fields()
        if isinstance(old := applied.get(name), int | float)
        and isinstance(new := wanted.get(name), int | float)
        and new < old
    ]
