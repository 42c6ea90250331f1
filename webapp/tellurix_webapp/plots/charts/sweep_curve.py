"""The misfit of a sweep's runs against the variation of their models."""

from collections.abc import Sequence

from bokeh.models import ColumnDataSource, TapTool
from bokeh.plotting import figure

from tellurix_engine.conventions import Json
from tellurix_engine.plotting.chart import AMBER
from tellurix_engine.plotting.content.charts import sweep_chart
from tellurix_webapp.plots.charts.view import ChartView


def sweep_curve(
    runs: Sequence[Json], labels: list[str], is_ordered: bool
) -> tuple[figure, ColumnDataSource]:
    """Return the plot, and the source in which a click selects a run."""
    drawn = ChartView(sweep_chart(runs, labels, is_ordered), 380)
    dots = drawn.renderers[0][-1]
    dots.selection_glyph = dots.glyph.clone(fill_color=AMBER, line_color=AMBER)
    drawn.plot.add_tools(TapTool(renderers=[dots], visible=False))
    return drawn.plot, drawn.sources[0]
