"""A flight line's channels along its length, and a map of the lines."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Legend, LegendItem
from bokeh.plotting import figure
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.flights import lines_of
from tellurix_engine.data.geography.projection import map_places
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content import flight_lines as flight_content
from tellurix_webapp.layout import column
from tellurix_webapp.plots.style import ACCENT, DISTANCE, INK, finish, new_figure, shown

_TOOLS = "xpan,xwheel_zoom,box_zoom,reset"
_MOST_ON_MAP = 20_000


def along_line(
    observed: DataTable, predicted: DataTable | None = None, mark: ColumnDataSource | None = None
) -> Viewable:
    """Show in-phase and quadrature, and below them the misfit or else the altitude.

    A line is drawn across them all at `mark`'s `y_km`.
    """
    traces, plots = flight_content.traces(observed), list[figure]()

    def panel(label: str, height: int) -> figure:
        shared = {"x_range": plots[0].x_range} if plots else {}
        plots.append(
            new_figure("", _TOOLS, height=height, y_axis_label=label, min_border_left=62, **shared)
        )
        if mark:
            plots[-1].vspan("y_km", source=mark, line_color=INK, line_dash="dashed")
        return plots[-1]

    for part, label in flight_content.PARTS.items():
        plot, items = panel(label, 230 if plots else 265), []
        for trace in traces:
            source = ColumnDataSource(
                {
                    "y": trace.y_km,
                    "seen": getattr(observed.value[trace.rows], part),
                    "name": observed.site_name[trace.rows].tolist(),
                }
            )
            drawn = [
                plot.scatter("y", "seen", source=source, size=3, color=trace.colour, alpha=0.6)
            ]
            if predicted:
                source.data["made"] = getattr(predicted.value[trace.rows], part)
            line = plot.line(
                "y", "made" if predicted else "seen", source=source, color=trace.colour
            )
            tips = [("Sounding", "@name"), (trace.name, "@seen{0,0.0} ppm")]
            plot.add_tools(HoverTool(renderers=[*drawn], tooltips=tips, visible=False))
            items.append(LegendItem(label=trace.name, renderers=[*drawn, line]))
        if len(plots) == 1:
            plot.add_layout(Legend(items=items, orientation="horizontal"), "above")
        finish(plot)

    by_site: FloatArray
    if predicted:
        label, by_site = "RMS misfit", flight_content.rms_by(observed.site, observed, predicted)
    else:
        label, by_site = "Altitude (m)", np.empty(len(observed.sites))
        by_site[observed.site] = observed.extra["altitude_m"]
    plot, order = panel(label, 160), np.argsort(observed.site_y_m)
    plot.line(observed.site_y_m[order] / 1e3, by_site[order], color=INK)
    plot.xaxis.axis_label = DISTANCE
    return column(*map(shown, plots))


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
            "colour": [ACCENT if name == chosen else "#b9c4ce" for name in lines],
        }
    )
    labels = {"x_axis_label": "East (km)", "y_axis_label": "North (km)"}
    plot = new_figure(height=260, match_aspect=True, **labels)
    plot.xaxis.ticker.desired_num_ticks = 3  # Map coordinates are long.
    drawn = plot.multi_line("xs", "ys", source=source, color="colour", line_width=2.5)
    plot.add_tools(HoverTool(renderers=[drawn], tooltips=[("Line", "@name")], visible=False))
    return shown(plot)
