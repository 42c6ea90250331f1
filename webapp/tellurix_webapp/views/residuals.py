"""What is left unexplained: by period, by site and period, and as a histogram. Static shifts."""

import numpy as np
from bokeh.models import HoverTool, Legend, Range1d
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.residuals import residuals_by_part
from tellurix_engine.plotting.plot_style import (
    CHANGE_PALETTE,
    CURVE_COLOURS,
    DIAGONAL_COLOURS,
    TIPPER_COLOURS,
)
from tellurix_webapp.layout import column, in_pairs, row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.data.pseudosection import pseudosection
from tellurix_webapp.plots.style import (
    ACCENT,
    DISTANCE,
    INK,
    MUTED,
    finish,
    new_figure,
    plain_numbers,
    shown,
    shown_holoviews,
)

_COLOURS = dict(zip(("TE", "TM", "det"), CURVE_COLOURS.values(), strict=True))
_FURTHER = TIPPER_COLOURS | {f"Z{name}": colour for name, colour in DIAGONAL_COLOURS.items()}
_OTHER, _MOST = TIPPER_COLOURS["Ty"], 4.0


def residuals_view(result: Result) -> Viewable:
    data = result.observed
    parts = residuals_by_part(data, result.predicted())
    plot = new_figure(
        "Misfit by period",
        height=max(280, 60 + 24 * len(parts)),
        x_axis_type="log",
        x_axis_label="Period (s)",
        y_axis_label="RMS",
    )
    plot.xaxis.formatter, plot.y_range.start = plain_numbers(), 0
    plot.hspan(y=[1], color=MUTED, line_dash="dashed")
    items, maps = [], []
    for (mode, part), one in parts.items():
        colour, is_second = (_COLOURS | _FURTHER).get(mode, _OTHER), part in ("phase", "imaginary")
        at = one.by_period()
        line = plot.line(*at, color=colour, line_dash="dotted" if is_second else "solid")
        dots = plot.scatter(
            *at, marker="asterisk" if is_second else "triangle", size=8, color=colour
        )
        items.append((f"{mode} {part}", [line, dots]))
        title, colours = (
            f"{mode} {part}: (data − model) / error",
            {"cmap": CHANGE_PALETTE, "clim": (-_MOST, _MOST)},
        )
        maps.append(
            shown_holoviews(
                pseudosection(data, one.site, one.period_s, one.values, title, 240, **colours)
            )
        )
    plot.add_layout(Legend(items=items, location="top", click_policy="hide"), "right")
    finish(plot)
    plot.legend.spacing = 0
    about = (
        "Residuals should look like noise: no patches of one colour, and a histogram like the "
        "curve. A whole column of one colour in amplitude alone suggests a static shift."
    )
    every = np.concatenate([one.values for one in parts.values()])
    return column(row(shown(plot), _histogram(every)), text("hint", about), in_pairs(maps))


def _histogram(residuals: FloatArray) -> Viewable:
    edges = np.linspace(-5, 5, 41)
    counts = np.histogram(np.clip(residuals, -5, 5), edges)[0]
    plot = new_figure(
        "All residuals",
        height=280,
        x_axis_label="(data − model) / error; the end bars hold all beyond",
        y_axis_label="Count",
    )
    plot.quad(edges[:-1], edges[1:], counts, 0, color=ACCENT, line_color="white")
    x = np.linspace(-5, 5, 200)
    normal = len(residuals) * (edges[1] - edges[0]) * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    plot.line(x, normal, color=INK, legend_label="Noise alone")
    plot.y_range.start = 0
    finish(plot)
    return shown(plot, max_width=480)


def shifts_view(result: Result) -> Viewable:
    shifts = result.summary["static_shifts"]
    y_km = {site.name: (site.y_m or 0.0) / 1e3 for site in result.observed.sites}
    reach = 1.3 * max(2.0, *(max(one["factor"], 1 / one["factor"]) for one in shifts))
    plot = new_figure(
        height=320,
        y_axis_type="log",
        y_range=Range1d(1 / reach, reach),
        x_axis_label=DISTANCE,
        y_axis_label="Measured / modelled resistivity",
    )
    plot.yaxis.formatter = plain_numbers()
    plot.hspan(y=[1], color=MUTED)
    for mode, colour in _COLOURS.items():
        if own := [one for one in shifts if one["mode"] == mode]:
            source = {key: [one[key] for one in own] for key in ("site", "factor")}
            source["x"] = [y_km[name] for name in source["site"]]
            plot.scatter("x", "factor", source=source, size=8, color=colour, legend_label=mode)
    plot.add_tools(
        HoverTool(
            renderers=plot.renderers[1:],
            tooltips=[("Site", "@site"), ("Factor", "@factor{0.00}")],
            visible=False,
        )
    )
    finish(plot)
    about = (
        "The fit includes these factors. Their product is 1, as a shift of all the sites cannot "
        "be seen."
    )
    return column(shown(plot), text("hint", about))
