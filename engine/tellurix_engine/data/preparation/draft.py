"""The working state that the preparation steps pass along."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.geography.projection import SEA_BELOW_M
from tellurix_engine.data.preparation.smoothing import (
    Points,
    Smoothed,
    error_units,
    points_of,
    smooth,
)
from tellurix_engine.data.preparation.steps import Step, StepName
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.selection import rows_of_points
from tellurix_engine.data.table import TIPPERS, DataTable

_UNKNOWN_ERROR = 0.05
"""The relative error that is assumed where there is neither an error nor a floor."""


@dataclass(frozen=True, eq=False)
class Draft:
    """The magnetotelluric rows so far. A step returns a new draft, or the same one unchanged."""

    table: DataTable
    floors: FloorSettings
    is_isotropic: bool = True
    """Whether an isotropic earth will be fitted. If not, phases may leave their quadrant."""

    @cached_property
    def points(self) -> Points:
        return points_of(self.table)

    @cached_property
    def is_causal(self) -> BoolArray:
        """Mark the points whose phase must lie in its quadrant and follow from the amplitude.

        Near a coast, TE on the sea floor does neither.
        """
        depth_m = np.array([s.z_m or -(s.elevation_m or 0.0) for s in self.table.sites])
        is_marine = (depth_m > SEA_BELOW_M)[self.points.site] & (self.points.name != "yx")
        return np.asarray(~self.points.is_tipper & ~is_marine & self.is_isotropic)

    @cached_property
    def smoothed(self) -> Smoothed:
        return smooth(self.points, self.is_causal)

    @cached_property
    def floor(self) -> FloatArray:
        """The floor under each point's error."""
        names, which = np.unique(self.points.name, return_inverse=True)
        return np.array([self._floor_of(str(name)) for name in names])[which]

    @cached_property
    def error(self) -> FloatArray:
        """Each point's error as it would be fitted now."""
        error = np.fmax(self.points.error, self.floor)
        return np.where(error > 0, error, _UNKNOWN_ERROR)

    def rows(self, chosen: BoolArray) -> BoolArray:
        """Mark the rows of some points."""
        return self.points.mark(chosen, len(self.table))

    def maskable(self, chosen: BoolArray) -> BoolArray:
        """Mark the rows of some points, except those in the setting `unmasked`."""
        return self.rows(chosen) & ~rows_of_points(self.table, self.table.record.spared)

    def with_errors_of_at_least(self, error: FloatArray) -> DataTable:
        """Return the table with each point's error raised to this. NaN leaves it as it is."""
        least, rows = np.full(len(self.table), np.nan), self.points.rows
        least[rows[rows >= 0]] = np.column_stack([error, error])[rows >= 0]
        return replace(self.table, error=np.fmax(self.table.error, least * error_units(self.table)))

    def after(self, step: StepName, reason: str, count: int, table: DataTable) -> "Draft":
        """Return the draft of a changed table, with the step entered in its record."""
        record = self.table.record
        record = replace(record, steps=(*record.steps, Step(step, reason, int(count))))
        return replace(self, table=replace(table, record=record))

    def _floor_of(self, name: str) -> float:
        if name in TIPPERS:
            return self.floors.floor_of(name)
        phase = np.radians(self.floors.floor_of(f"phase_{name}"))
        return float(min(self.floors.floor_of(f"rho_{name}") / 2, phase))
