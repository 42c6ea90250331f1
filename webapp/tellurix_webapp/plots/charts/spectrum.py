"""The singular values, with the cuts on them."""

from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.plotting.content.charts import spectrum_chart
from tellurix_webapp.plots.charts.view import ZOOM_TOOLS, ChartView


def spectrum_plot(singular_values: FloatArray, cuts: Json, height: int) -> Viewable:
    chart = spectrum_chart(singular_values, cuts)
    drawn = ChartView(chart, height, tools=ZOOM_TOOLS, y_axis_label="Singular value s")
    drawn.plot.hover.mode, drawn.plot.legend.ncols = "vline", 3
    return drawn.view
