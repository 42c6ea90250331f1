"""The names of the sites, along the top of a section."""

import numpy as np
from bokeh.models import CustomJSTickFormatter, FixedTicker, LinearAxis, NoOverlap
from bokeh.plotting import figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.plotting.chart import INK


class SiteNames:
    """An axis with a tick at each site. The browser writes the names that have room at its zoom.

    Soundings along flight lines are not named.
    """

    def __init__(self, plot: figure, data: DataTable, has_ticks: bool = False) -> None:
        self._names = [] if data.has(*COILS).any() else [site.name for site in data.sites]
        self._ticker = FixedTicker(ticks=[])
        # Bokeh reads no TeX in a formatter's words.
        self._words = CustomJSTickFormatter(code="return names[places.indexOf(tick)] ?? ''")
        axis = LinearAxis(
            name="sites",
            ticker=self._ticker,
            formatter=self._words,
            major_label_policy=NoOverlap(min_distance=5),
            major_label_standoff=1,
            major_label_text_color=INK,
            major_label_text_font="system-ui, sans-serif",
            major_label_text_font_size="10px",
            major_tick_in=0,
            major_tick_out=5 if has_ticks else 0,
            major_tick_line_width=2,
            axis_line_color=None,
        )
        if self._names:
            plot.above = [axis, *plot.above]

    def show(self, along: FloatArray) -> None:
        """Name each site at its place on the plot's horizontal axis, unless that is NaN."""
        order = np.argsort(along)[: np.isfinite(along).sum() if self._names else 0]
        places = along[order].tolist()
        self._words.args = {"places": places, "names": [self._names[at] for at in order]}
        self._ticker.ticks = places
