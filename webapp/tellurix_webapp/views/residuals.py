"""What is left unexplained: by period, by site and period, and as a histogram. Static shifts."""

from dataclasses import replace

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.residuals import residuals_by_part
from tellurix_engine.plotting.chart import (
    DISTANCE,
    GREY,
    INK,
    Axis,
    Chart,
    Mark,
    Rules,
    Series,
    histogram,
    points,
)
from tellurix_engine.plotting.content.charts import MODE_COLOURS, misfit_chart
from tellurix_engine.plotting.content.fields import signed_field
from tellurix_engine.plotting.content.pseudosections import pseudosection
from tellurix_engine.plotting.content.soundings import PERIOD
from tellurix_engine.plotting.plot_style import DIAGONAL_COLOURS, TIPPER_COLOURS
from tellurix_engine.prose import listing, plain
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_axis import pairs_under_sites, under_sites

_FURTHER = TIPPER_COLOURS | {f"Z{name}": colour for name, colour in DIAGONAL_COLOURS.items()}
_OTHER, _MOST = TIPPER_COLOURS["Ty"], 4.0
_SHIFTS_NAMED = 3


def residuals_view(result: Result) -> Viewable:
    data = result.observed
    parts = residuals_by_part(data, result.predicted())
    series, maps = [], []
    for (mode, part), one in parts.items():
        colour, name = (MODE_COLOURS | _FURTHER).get(mode, _OTHER), f"{mode} {part}"
        own = Series(*one.by_period(), name, colour, width=1, marker="triangle", size=8)
        is_second = part in ("phase", "imaginary")
        series.append(replace(own, line="dotted", marker="asterisk") if is_second else own)
        field = signed_field(f"{name}: (data − model) / error", one.values, _MOST)
        maps.append(pseudosection(data, one.site, one.period_s, field))
    chart = misfit_chart(PERIOD, series, "Misfit by period", "RMS")
    by_period = ChartView(chart, max(280, 60 + 24 * len(parts)), "right", can_hide=True).view
    about = (
        "Residuals should look like noise: no patches of one colour, and a histogram like the "
        "curve. A whole column of one colour in amplitude alone suggests a static shift."
    )
    every = np.concatenate([one.values for one in parts.values()])
    return column(
        row(by_period, _histogram(every)), text("hint", about), pairs_under_sites(maps, 260, data)
    )


def _histogram(residuals: FloatArray) -> Viewable:
    edges, x = np.linspace(-5, 5, 41), np.linspace(-5, 5, 200)
    bars = histogram(*np.histogram(np.clip(residuals, -5, 5), edges))
    normal = len(residuals) * (edges[1] - edges[0]) * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    axes = (
        Axis("(data − model) / error; the end bars hold all beyond"),
        Axis("Count", limits=(0, None)),
    )
    chart = Chart(*axes, [bars, Series(x, normal, "Noise alone", INK, width=1)], "All residuals")
    return ChartView(chart, 280, max_width=480).view


def shifts_view(result: Result) -> Viewable:
    """Name the largest static shifts, and plot them all under the names of their sites."""
    data, shifts = result.observed, result.summary["static_shifts"]
    y_km = {site.name: (site.y_m or 0.0) / 1e3 for site in data.sites}
    largest = sorted(shifts, key=lambda one: -abs(np.log(one["factor"])))[:_SHIFTS_NAMED]
    reach = 1.3 * max(2.0, *(max(one["factor"], 1 / one["factor"]) for one in largest))
    marks: list[Mark] = [Rules(y=[1], colour=GREY, line="solid")]
    for mode, colour in MODE_COLOURS.items():
        if own := {one["site"]: one["factor"] for one in shifts if one["mode"] == mode}:
            x, hover = [y_km[site] for site in own], [f"{site}: {own[site]:.2f}" for site in own]
            marks.append(points(x, list(own.values()), mode, colour, size=8, hover=hover))
    y = Axis("Measured / modelled resistivity", log=True, limits=(1 / reach, reach))
    chart = under_sites(Chart(Axis(DISTANCE), y, marks), 400, data)
    named = listing(f"{one['site']} ({one['mode']} × {plain(one['factor'])})" for one in largest)
    about = (
        "A factor above 1 means that the measured curve lies too high. The fit includes these "
        "factors. Their product is 1, because a shift that all the sites share cannot be seen."
    )
    return column(
        text("data.lead", f"The largest shifts are at {named}."), chart, text("hint", about)
    )
