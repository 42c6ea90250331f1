"""A flight line's channels along its length, and a map of the lines."""

from bokeh.models import ColumnDataSource, HoverTool
from panel.viewable import Viewable

from tellurix_engine.conventions import Json
from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.geography.projection import map_places
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.chart import BLUE, INK
from tellurix_engine.plotting.content.degree_fit import fit_of_sites
from tellurix_engine.plotting.content.flight_lines import line_charts
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.survey import label_map
from tellurix_webapp.plots.data.zooming import stacked
from tellurix_webapp.plots.degrees import Degrees
from tellurix_webapp.plots.site_names import name_sites
from tellurix_webapp.plots.style import new_figure, shown

_MOST_ON_MAP = 20_000


def along_line(
    observed: DataTable, predicted: DataTable | None = None, mark: ColumnDataSource | None = None
) -> Viewable:
    """Show in-phase and quadrature, and below them the misfit or else the altitude.

    A line is drawn across them all at `mark`'s `y_km`.
    """
    drawn: list[ChartView] = []
    for chart, height in zip(line_charts(observed, predicted), (240, 190, 150), strict=True):
        options: Json = {"min_border_left": 62}
        if drawn:
            options |= {"x_range": drawn[0].plot.x_range, "legend": None}
        drawn.append(ChartView(chart, height, **options))
        if mark:
            drawn[-1].plot.vspan("y_km", source=mark, line_color=INK, line_dash="dashed")
    drawn[0].plot.legend.ncols = 4
    for upper in drawn[:-1]:
        upper.plot.xaxis.axis_label = None
    return stacked([each.plot for each in drawn])


def line_map(data: DataTable, chosen: str) -> Viewable:
    """Show every line from above, with its name at its start, and one of them marked."""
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
    plot = new_figure(height=260, match_aspect=True)
    label_map(plot, data.sites)
    Degrees(plot, fit_of_sites(data.sites))
    plot.below[0].ticker.desired_num_ticks = 3  # Map coordinates are long.
    drawn = plot.multi_line("xs", "ys", source=source, color="colour", line_width=2.5)
    plot.add_tools(HoverTool(renderers=[drawn], tooltips=[("Line", "@name")], visible=False))
    named = sorted(lines, key=lambda name: name != chosen)
    starts = [lines[name][0] for name in named]
    name_sites(plot, ColumnDataSource({"x": east_km[starts], "y": north_km[starts], "name": named}))
    return shown(plot)
