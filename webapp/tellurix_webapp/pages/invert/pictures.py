"""The Invert page's two pictures: the data to fit, and the mesh with the start on it."""

from collections.abc import Callable

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.runs.job import Job
from tellurix_webapp.layout import LazyTabs, column
from tellurix_webapp.pages.invert.brief import is_flat
from tellurix_webapp.pages.invert.data_view import data_view
from tellurix_webapp.pages.invert.previews import Host, Preview, preview_class, regions_drawn

_MESH = 1


class Pictures:
    """Only the open tab is drawn. The mesh's opens by itself once there is something on it."""

    def __init__(self, host: Callable[[], Host], mesh_title: str) -> None:
        self._host, self._previews = host, dict[type[Preview], Preview]()
        self._shown: tuple[Job, Model] | None = None
        self._data: tuple[DataTable, Viewable] | None = None
        self._is_plain = True
        self._tabs = LazyTabs({"Data to fit": self._data_tab, mesh_title: self._mesh_tab})
        self.view = self._tabs.view

    def show(self, job: Job, model: Model) -> None:
        was_plain = self._is_plain
        self._is_plain = is_flat(model) and not (model.background or regions_drawn(job))
        if was_plain and not self._is_plain:
            self._shown = None  # So that the tab is drawn once, below.
            self.view.active = _MESH
        self._shown = job, model
        self._tabs.refresh()

    def require_applied(self) -> None:
        """Refuse to start while something that is drawn is not among the settings, and show it."""
        try:
            for preview in self._previews.values():
                preview.require_applied()
        except InputError:
            self.view.active = _MESH
            raise

    def _data_tab(self) -> Viewable:
        if self._shown is None:
            return column()
        job, model = self._shown
        data = job.setup.observed
        if not (self._data and _same_values(self._data[0], data)):
            self._data = data, data_view(model, data)
        return self._data[1]

    def _mesh_tab(self) -> Viewable:
        if self._shown is None:
            return column()
        job, model = self._shown
        if (suited := preview_class(model)) not in self._previews:
            self._previews[suited] = suited(self._host(), model, job.setup.observed)
        self._previews[suited].show(job, model)
        return self._previews[suited].view


def _same_values(one: DataTable, other: DataTable) -> bool:
    names = ("site", "period_s", "value")
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)
