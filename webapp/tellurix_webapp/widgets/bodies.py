"""The bodies of a model on a page, remembered so that a click finds its body at once."""

from collections.abc import Sequence

import numpy as np

from tellurix_engine.appraisal.methods.overview.bodies import Body, find_bodies, under_the_sites
from tellurix_engine.appraisal.methods.overview.picking import body_at
from tellurix_engine.appraisal.methods.overview.settings import BodySettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.errors import InputError


def point_of(region: object) -> Sequence[float] | None:
    """Return the point of a region that was picked as a body."""
    return region.get("body") if isinstance(region, dict) else None


class Bodies:
    def __init__(self, model: Model, data: DataTable) -> None:
        self._model, self._data = model, data
        self._main: list[Body] | None = None
        self._picked: dict[tuple[float, ...], Body | None] = {}

    def look_ahead(self) -> None:
        """Find the summary's bodies before any is clicked. In a volume that takes a second."""
        if self._main is None:
            area = under_the_sites(self._model, self._data) & self._model.is_free
            contrast = BodySettings.fields()["contrast"].default
            self._main = find_bodies(self._model, self._data, area, contrast)

    def at(self, *point_m: float) -> Body | None:
        """Return the body that the engine picks at (x,) y and z, if there is one."""
        if point_m not in self._picked:
            try:
                found = self._holding(point_m) or body_at(self._model, self._data, point_m)
            except InputError:
                found = None
            self._picked[point_m] = found
        return self._picked[point_m]

    def region_at(self, *point_m: float) -> Region | None:
        return body.region if (body := self.at(*point_m)) else None

    def _holding(self, point_m: Sequence[float]) -> Body | None:
        mesh = self._model.mesh
        if len(point_m) != len(mesh.shape):
            return None
        along = zip(mesh.edges_m[::-1], point_m[::-1], strict=True)
        cell = tuple(int(np.searchsorted(edges, at)) - 1 for edges, at in along)
        is_inside = all(0 <= at < size for at, size in zip(cell, mesh.shape, strict=True))
        return next((own for own in self._main or () if is_inside and own.cells[cell]), None)
