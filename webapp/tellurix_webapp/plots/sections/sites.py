"""The sites on top of a section: a mark for each, and the names that have room."""

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, HoverTool, Title
from bokeh.plotting import figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.plotting.chart import INK
from tellurix_webapp.plots.site_names import name_sites

_MARK_PX = 9
_ROOM_PX = 12
"""On a low plot the names rise this far above the frame."""


class SectionSites:
    def __init__(self, plot: figure, data: DataTable) -> None:
        """The plot needs some room above the ground. Soundings on flight lines are not named."""
        self._names = np.array([site.name for site in data.sites])
        self._source = ColumnDataSource({"x": [], "y": [], "name": []})
        # As text, a marker can stand on the ground and hide none of it.
        marks = plot.text(
            source=self._source,
            text=value("▼"),
            anchor="bottom_center",
            y_offset=2,
            text_font_size="11px",
            text_color=INK,
        )
        tips = [("Site", "@name")]
        plot.add_tools(
            HoverTool(renderers=[marks], tooltips=tips, visible=False, attachment="above")
        )
        if not data.has(*COILS).any():
            name_sites(plot, self._source, _MARK_PX, "above")
            plot.add_layout(Title(text=" ", text_font_size="1px", standoff=_ROOM_PX), "above")

    def show(self, along: FloatArray, ground: FloatArray) -> None:
        """Put each site at its place in the plot's units, unless `along` is NaN."""
        order = np.argsort(along)[: np.isfinite(along).sum()]
        self._source.data = {
            "x": along[order],
            "y": ground[order],
            "name": self._names[order].tolist(),
        }
