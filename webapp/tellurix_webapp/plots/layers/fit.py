"""A sounding's data, MT, DC or airborne, under the response of a layered model."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Range1d

from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content import layers as layer_content
from tellurix_webapp.layout import column
from tellurix_webapp.plots.style import finish, log_ticks, new_figure, plain_numbers, shown


class LayerFit:
    """A panel for each kind of datum that the sounding has. Only the response can change."""

    def __init__(self, data: DataTable, height: int) -> None:
        seen = layer_content.series(data)
        self._lines: dict[str, list[ColumnDataSource]] = {panel: [] for panel in seen}
        plots = []
        for panel, held in seen.items():
            x_label, y_label = layer_content.PANELS[panel]
            # The phase has the periods of the resistivity above it, or says so with its own axis.
            kin = [
                s.x for name in seen if layer_content.PANELS[name][0] == x_label for s in seen[name]
            ]
            x, values = np.concatenate(kin), np.concatenate([s.value for s in held])
            if panel == "phase":
                y_range = min(0, values.min() - 5), max(90, values.max() + 5)
            elif panel == "ppm":  # With room for the legend.
                y_range = (
                    min(0, 1.3 * values.min()) - 1,
                    max(0, values.max()) + np.ptp([0, *values]) / 3,
                )
            else:
                y_range = layer_content.resistivity_range([values])
            plot = new_figure(
                held[0].name if panel == "rho" and len(held) == 1 else "",
                height=height // len(seen),
                x_axis_type="log",
                y_axis_type="linear" if panel in layer_content.LINEAR else "log",
                x_range=Range1d(x.min() / 1.5, x.max() * 1.5),
                y_range=Range1d(*y_range),
                x_axis_label=x_label,
                y_axis_label=y_label.replace("Apparent resistivity", "ρa").replace(
                    "apparent resistivity", "ρa"
                )
                if len(seen) > 2
                else y_label,
                min_border_left=58,
            )
            plot.xaxis.formatter = plain_numbers()
            plot.xaxis.visible = panel != "rho" or "phase" not in seen
            if panel == "phase":
                plot.yaxis.ticker = list(range(-180, 271, 15 if len(seen) < 3 else 45))
            elif panel != "ppm":
                plot.yaxis.update(formatter=plain_numbers(), ticker=log_ticks(*y_range))
            for one in held:
                points = ColumnDataSource(
                    {key: getattr(one, key) for key in ("x", "value", "low", "high")}
                )
                plot.segment("x", "low", "x", "high", source=points, color=one.colour, alpha=0.7)
                is_named = len(held) > 1 and panel in ("rho", "ppm")
                named = {"legend_label": one.name} if is_named else {}
                dots = plot.scatter("x", "value", source=points, size=6, color=one.colour, **named)
                tips = [(x_label, "@x{0,0.[0000]}"), (y_label, "@value{0,0.[00]}")]
                plot.add_tools(HoverTool(renderers=[dots], tooltips=tips, visible=False))
                line = ColumnDataSource({"x": [], "value": []})
                plot.line("x", "value", source=line, color=layer_content.MODEL, line_width=2)
                if panel == "ppm":  # A lone coaxial channel makes no line.
                    plot.scatter(
                        "x", "value", source=line, marker="dash", size=14, color=layer_content.MODEL
                    )
                self._lines[panel].append(line)
            for legend in plot.legend:
                legend.update(orientation="horizontal", location="top_left")
                legend.ncols = 2 if panel == "ppm" else "auto"
            finish(plot)
            plots.append(shown(plot))
        self.view = column(*plots)

    def show(self, response: DataTable) -> None:
        for panel, held in layer_content.series(response).items():
            for line, one in zip(self._lines[panel], held, strict=True):
                line.data = {"x": one.x, "value": one.value}
