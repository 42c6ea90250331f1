"""Viewers of layers, sections and volumes, behind the one interface in `base`."""

from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Kind, Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.plot_style import Window
from tellurix_webapp.views.viewers.base import Viewer
from tellurix_webapp.views.viewers.section import LayerViewer, SectionViewer
from tellurix_webapp.views.viewers.volume import VolumeViewer

_VIEWERS: dict[Kind, type[Viewer]] = {
    "layers": LayerViewer,
    "section": SectionViewer,
    "volume": VolumeViewer,
}


def viewer_class(model: Model) -> type[Viewer]:
    return _VIEWERS[model.kind]


def viewer_for(model: Model, data: DataTable, *regions: Region | None) -> Viewer:
    """Return the viewer that suits a model. It outlines the regions and keeps the first in view."""
    return viewer_class(model)(model, data, regions)


def viewer_of(result: Result, *regions: Region | None, window: Window | None = None) -> Viewer:
    """Return the viewer of a result's main model. `window` replaces a section's usual one."""
    viewer = viewer_for(result.model, result.observed, *regions)
    viewer.result = result
    if window:
        viewer.window = window
    return viewer
