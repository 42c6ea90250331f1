"""Planned surveys: their rows, and errors scaled to a predicted response."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.data.processing.floors import apply_floors
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.settings import Settings, advanced_setting

MAX_SITES, MAX_PERIODS = 200, 100
Place = Annotated[float, Field(ge=-1e8, le=1e8)]
Period = Annotated[float, Field(ge=1e-7, le=1e7)]
_COMPONENTS = ("Zxy", "Zyx", "Ty")


class PlanSettings(Settings):
    """How to take a table as a plan, and not as measurements."""

    planned: bool = advanced_setting(
        False,
        "No data yet",
        "Use only the table's sites and periods, with the floors as errors. A table whose values "
        "do not change from row to row is taken so in any case.",
    )
    sites_m: list[Place] = advanced_setting(
        [],
        "Planned sites",
        "Places along the profile, instead of the table's sites.",
        unit="m",
        max_length=MAX_SITES,
    )
    periods_s: list[Period] = advanced_setting(
        [],
        "Planned periods",
        "Periods for every site, instead of the table's.",
        unit="s",
        max_length=MAX_PERIODS,
    )

    def plan_of(self, data: DataTable, resistivity_ohm_m: float) -> DataTable | None:
        """Return the planned rows with a half-space's response, or `None` for measured data."""
        if self.sites_m or self.periods_s:
            places = np.unique(self.sites_m or data.site_y_m)
            periods = self.periods_s or data.period_s[data.site == fullest_site(data)]
            return planned_table(places, np.unique(periods), resistivity_ohm_m)
        constant = all(
            len(np.unique(data.value[data.has(name)])) == 1 for name in np.unique(data.component)
        )
        if not (self.planned or constant):
            return None
        return over_half_space(at_every_point(data, _COMPONENTS), resistivity_ohm_m)


def planned_table(places_m: FloatArray, periods_s: FloatArray, resistivity: float) -> DataTable:
    """Return TE, TM and tipper over a half-space, at every place and period."""
    site, period, part = np.indices((len(places_m), len(periods_s), 3)).reshape(3, -1)
    sites = tuple(Site(f"P{n:02}", 0.0, y) for n, y in enumerate(places_m.tolist(), start=1))
    zeros, components = np.zeros(len(site)), np.array(_COMPONENTS)[part]
    rows = DataTable(
        sites, site, periods_s[period], components, zeros.astype(complex), zeros, zeros
    )
    return over_half_space(rows, resistivity)


def over_half_space(rows: DataTable, resistivity_ohm_m: float) -> DataTable:
    """Return rows of Zxy, Zyx and Ty with a half-space's response, and no errors."""
    z = np.sqrt(2j * math.pi / rows.period_s * MU_0 * resistivity_ohm_m)
    value = np.select([rows.has("Zxy"), rows.has("Zyx")], [z, -z])
    return replace(rows, value=value, error=np.full(len(rows), np.nan))


def at_every_point(data: DataTable, components: Sequence[str]) -> DataTable:
    """Return empty rows, in the strike frame, for each site and period that the table has."""
    _, first = np.unique(np.column_stack([data.site, data.period_s]), axis=0, return_index=True)
    rows = data.select(np.repeat(first, len(components)))
    return replace(
        rows,
        component=np.tile(np.array(components, dtype=np.str_), len(first)),
        value=np.zeros(len(rows), dtype=np.complex128),
        error=np.full(len(rows), np.nan),
        rotation_deg=np.full(len(rows), data.frame.strike_deg if data.frame else 0.0),
    )


def fullest_site(data: DataTable) -> int:
    """Return the index of the site that has the most rows."""
    return int(np.bincount(data.site).argmax())


def relative_errors(data: DataTable) -> FloatArray:
    """Return each row's error in the units of its floor: relative to |Z|, absolute for a tipper."""
    return data.error / _unit_errors(data)


def with_relative_errors(response: DataTable, shares: FloatArray) -> DataTable:
    """Return the response with errors made from relative ones, as `relative_errors` gives them.

    An error in ohms does not carry over from one earth to another: where |Z| is ten times smaller,
    a 5% error would become 50%.
    """
    return replace(response, error=shares * _unit_errors(response))


def _unit_errors(data: DataTable) -> FloatArray:
    return apply_floors(replace(data, error=np.full(len(data), np.nan)), 1.0, 1.0).error
