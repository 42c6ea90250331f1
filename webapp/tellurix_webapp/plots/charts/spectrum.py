"""The singular values, with the cuts on them."""

import numpy as np
from bokeh.models import HoverTool, Range1d
from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.spectrum import CUT_NAMES
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.plotting.methods.spectrum import CUT_LINES
from tellurix_webapp.plots.style import ACCENT, finish, new_figure, plain_numbers, shown


def spectrum_plot(singular_values: FloatArray, cuts: Json, height: int) -> Viewable:
    s = singular_values[singular_values > 0]
    ends = [float(s[-1]) / 2, float(s[0]) * 2]
    plot = new_figure(
        tools="pan,box_zoom,reset,save",
        height=height,
        y_axis_type="log",
        y_range=Range1d(*ends),
        x_axis_label="Number (left of a cut: seen by the data; right of it: nullspace)",
        y_axis_label="Singular value s",
    )
    plot.yaxis.formatter = plain_numbers()
    values = {"x": np.arange(1, len(s) + 1), "y": s, "epsilon": (s / s[0]) ** 2}
    curve = plot.line(source=values, color=ACCENT, line_width=2.5)
    tips = [("Number", "@x"), ("s", "@y"), ("ε = (s / s₁)²", "@epsilon{%.2g}")]
    plot.add_tools(
        HoverTool(renderers=[curve], tooltips=tips, formatters={"@epsilon": "printf"}, mode="vline")
    )
    for name, cut in cuts.items():
        colour, dashes = CUT_LINES[name]
        plot.line(
            [cut["rank"] + 0.5] * 2,
            ends,
            color=colour,
            line_dash=dashes,
            line_width=2,
            legend_label=CUT_NAMES[name],
        )
    plot.legend.orientation = "horizontal"
    plot.add_layout(plot.legend[0], "above")
    finish(plot)
    return shown(plot)
