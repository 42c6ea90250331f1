"""Roses of strike, several to one plot."""

import math
from collections.abc import Sequence

from bokeh.plotting import figure

from tellurix_engine.data.diagnostics.roses import Rose
from tellurix_engine.plotting.content.charts import rose_chart
from tellurix_webapp.plots.charts.view import ChartView

_MAX_COLUMNS, _ROW_PIXELS = 6, 215


def rose_plot(roses: Sequence[Rose], strike_deg: float | None) -> figure:
    rows = math.ceil(len(roses) / _MAX_COLUMNS)
    chart = rose_chart(roses, strike_deg, math.ceil(len(roses) / rows))
    return ChartView(chart, 30 + _ROW_PIXELS * rows).plot
