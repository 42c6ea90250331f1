"""A flight line's channels along its length, and a map of the lines."""

from bokeh.models import ColumnDataSource, HoverTool
from panel.viewable import Viewable

from tellurix_engine.conventions import Json
from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.geography.projection import map_places
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.chart import BLUE, INK
from tellurix_engine.plotting.content.flight_lines import line_charts
from tellurix_webapp.layout import column
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.style import new_figure, shown

_TOOLS = "xpan,xwheel_zoom,box_zoom,reset"
_MOST_ON_MAP = 20_000


def along_line(
    observed: DataTable, predicted: DataTable | None = None, mark: ColumnDataSource | None = None
) -> Viewable:
    """Show in-phase and quadrature, and below them the misfit or else the altitude.

    A line is drawn across them all at `mark`'s `y_km`.
    """
    drawn: list[ChartView] = []
    for chart, height in zip(line_charts(observed, predicted), (265, 230, 160), strict=True):
        options: Json = {"tools": _TOOLS, "min_border_left": 62}
        if drawn:
            options |= {"x_range": drawn[0].plot.x_range, "legend": None}
        drawn.append(ChartView(chart, height, **options))
        if mark:
            drawn[-1].plot.vspan("y_km", source=mark, line_color=INK, line_dash="dashed")
    for upper in drawn[:-1]:
        upper.plot.xaxis.axis_label = None
    return column(*(each.view for each in drawn))


def line_map(data: DataTable, chosen: str) -> Viewable:
    """Show every line from above, with one of them marked."""
    north_km, east_km = map_places(data.sites).T / 1e3
    step = 1 + len(data.sites) // _MOST_ON_MAP
    lines = {name: rows[::step] for name, rows in lines_of(data).items()}
    source = ColumnDataSource(
        {
            "xs": [east_km[rows] for rows in lines.values()],
            "ys": [north_km[rows] for rows in lines.values()],
            "name": list(lines),
            "colour": [BLUE if name == chosen else "#b9c4ce" for name in lines],
        }
    )
    labels = {"x_axis_label": "East (km)", "y_axis_label": "North (km)"}
    plot = new_figure(height=260, match_aspect=True, **labels)
    plot.xaxis.ticker.desired_num_ticks = 3  # Map coordinates are long.
    drawn = plot.multi_line("xs", "ys", source=source, color="colour", line_width=2.5)
    plot.add_tools(HoverTool(renderers=[drawn], tooltips=[("Line", "@name")], visible=False))
    return shown(plot)
