"""The bodies of a model on a page, remembered so that a click finds its body at once."""

from collections.abc import Sequence

from tellurix_engine.appraisal.methods.overview.bodies import Body
from tellurix_engine.appraisal.methods.overview.picking import body_at, main_bodies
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
            self._main = main_bodies(self._model, self._data)

    def at(self, *point_m: float) -> Body | None:
        """Return the body that the engine picks at (x,) y and z, if there is one."""
        if point_m not in self._picked:
            self.look_ahead()
            try:
                found = body_at(self._model, self._data, point_m, self._main)
            except InputError:
                found = None
            self._picked[point_m] = found
        return self._picked[point_m]

    def region_at(self, *point_m: float) -> Region | None:
        return body.region if (body := self.at(*point_m)) else None
