"""An ensemble as its tabs see it, whether or not its run has finished."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tellurix_engine.appraisal.methods.ensemble.statistics import Reading, cells_within, outline_of
from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Member
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_webapp.plots.sections.section import (
    Scale,
    Section,
    Zoom,
    change_scale,
    resistivity_scale,
)


@dataclass(frozen=True, eq=False)
class Ensemble:
    base: Model
    data: DataTable
    members: Sequence[Member]
    region: Region | None
    levels: Sequence[float] | None
    limit: float | None
    """A member with this RMS or less was accepted."""
    is_confined: bool
    """Whether the trials changed nothing outside the region."""

    @cached_property
    def reading(self) -> Reading:
        return Reading(self.members)

    @cached_property
    def window(self) -> plot_style.Window:
        return plot_style.window(self.base, self.data, self.region)

    @property
    def area(self) -> Region:
        """The region, or else what is in view."""
        view = self.window
        box = np.round([view.left_m, view.right_m, view.top_m, view.bottom_m], -1).tolist()
        return self.region or (box[0], box[1], box[2], box[3])

    @cached_property
    def cells(self) -> BoolArray:
        return cells_within(self.area, self.base.mesh)

    @property
    def outline(self) -> tuple[float, bool]:
        """A resistivity that outlines the body, and whether the body lies below it."""
        return outline_of(self.base, self.cells, self.levels)

    def decades(self, model: Model) -> FloatArray:
        return np.asarray(np.log10(model.resistivity_ohm_m / self.base.resistivity_ohm_m))

    def colours(self) -> Scale:
        return resistivity_scale(
            *plot_style.colour_range([plot_style.in_view(self.base, self.window)])
        )

    def changes(self) -> Scale:
        """Return one scale for every member's difference from the base."""
        reach = [np.nanmax(np.abs(self.decades(member.model))) for member in self.members[:100]]
        return change_scale(max(float(np.median(reach)), 0.1))

    def section(
        self, zoom: Zoom, scale: Scale, title: str, values: FloatArray | None = None
    ) -> Section:
        section = Section(self.data, zoom, scale, 250, title)
        section.outline(*filter(None, [self.region]))
        if values is not None:
            section.show(self.base.mesh, values)
        return section
