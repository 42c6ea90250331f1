"""What an ensemble's tabs show, whether or not its run has finished."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tellurix_engine.appraisal.methods.ensemble.statistics import Reading
from tellurix_engine.conventions import BoolArray
from tellurix_engine.core.method import Member
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.content.anisotropy import Quantity, further_quantities
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.volumes import cells_within
from tellurix_webapp.views.viewers.base import Fields, Layout, Panels, Viewer


@dataclass(frozen=True, eq=False)
class Ensemble:
    viewer: Viewer
    """That of the base model, with the ensemble's region."""
    members: Sequence[Member]
    levels: Sequence[float] | None
    limit: float | None
    """A member with this RMS or less was accepted."""
    is_confined: bool
    """Whether the trials changed nothing outside the region."""

    @cached_property
    def reading(self) -> Reading:
        return Reading(self.members)

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        """What can be drawn of the members besides their mean resistivity."""
        return further_quantities(*(member.model for member in self.members[:1]))

    @property
    def area(self) -> Region:
        """The region, or else what is in view."""
        return self.viewer.region or self.viewer.region_in_view

    @cached_property
    def cells(self) -> BoolArray:
        return cells_within(self.area, self.viewer.model)

    @cached_property
    def _usual_change(self) -> float:
        """The median over members of the greatest change from the base, in decades."""
        base = self.viewer.model.resistivity_ohm_m
        changes = (np.log10(m.model.resistivity_ohm_m / base) for m in self.members[:100])
        return max(float(np.median([np.nanmax(np.abs(change)) for change in changes])), 0.1)

    def change(self, title: str, member: Member) -> Field:
        """Return a member's difference from the base, on the scale that all members share."""
        return self.viewer.change(title, member.model, self.viewer.model, self._usual_change)

    def panels(
        self, fields: Fields, height: int, rows: Sequence[str] = (), **more: Field
    ) -> Panels:
        """Show fields two to a row, zoomed to the region. One such row is a tab's main picture."""
        more["base"] = self.viewer.resistivity("Base model", self.viewer.model)
        layout = Layout.large(self.viewer.region, height, has_controls=False, rows=rows, more=more)
        panels = self.viewer.panels(fields, replace(layout, is_large=len(fields) <= 2))
        panels.zoom_to(self.viewer.region)
        return panels
