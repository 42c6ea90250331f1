"""The data as an inversion will fit them: after the preparation, and only the chosen modes."""

from dataclasses import replace

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.data.diagnostics.curves import distinct_curves
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import Chart
from tellurix_engine.plotting.content.fields import Field, resistivity_field
from tellurix_engine.plotting.content.flight_lines import line_charts
from tellurix_engine.plotting.content.pseudosections import (
    data_pseudosections,
    tipper_pseudosections,
)
from tellurix_engine.plotting.content.resolution import PALETTE
from tellurix_engine.plotting.content.site_maps import APPARENT, period_name, readings
from tellurix_engine.plotting.content.soundings import overlaid_charts
from tellurix_webapp.layout import column, row, share
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_axis import SiteAxis
from tellurix_webapp.plots.data.site_map import SiteMap
from tellurix_webapp.plots.sections.sizes import MARGIN_PX

_HEIGHT = 370
"""What a laptop has left under the page's brief."""
_AXIS_PX, _BAR_PX = 62, 72
_MOST_SITES = 120
"""Of more sites than this, an even sample is drawn."""


def data_view(model: Model, data: DataTable) -> Viewable:
    """Return a map and curves for a volume, pseudosections for a section, and else the curves."""
    axes, step = model.mesh.lateral_edges, -(-len(data.sites) // _MOST_SITES)
    if len(data.airborne) and list(axes) == ["y"]:
        return _one_above_other(*line_charts(data)[:2])
    some = data.select(data.site % step == 0) if step > 1 else data
    view = _pseudosections(some) if list(axes) == ["y"] else None
    names = plot_style.TENSOR_NAMES if "x" in axes else plot_style.CURVE_NAMES
    if view is None and (charts := overlaid_charts(some.magnetotelluric, names)):
        view = _one_above_other(*charts)
    if view is not None and step > 1:
        view = column(view, text("hint", f"One site in {step} is drawn. All are fitted."))
    if "x" in axes:
        on_map = SiteMap(model, data, _HEIGHT)
        on_map.show(_by_site(data))
        return on_map.view if view is None else row(on_map.view, view)
    return text("hint", "The Data page shows these data.") if view is None else view


def _one_above_other(upper: Chart, lower: Chart) -> Viewable:
    """Return two charts with one legend."""
    return column(ChartView(upper, _HEIGHT // 2).view, ChartView(lower, _HEIGHT // 2, None).view)


def _pseudosections(data: DataTable) -> Viewable | None:
    """Return a column for each mode and one for the tipper, with the sites named along the top."""
    rows = data_pseudosections(data)
    for charts, part in zip(rows, next(iter(tipper_pseudosections(data)), ()), strict=False):
        charts.append(replace(part, title=part.title.partition(",")[0] + " (tipper)"))
    if not rows[0]:
        return None
    width, every = len(rows[0]), [*rows[0], *rows[1]]
    views = [ChartView(chart, _HEIGHT // 2) for chart in every]
    modes = sum("tipper" not in chart.title for chart in rows[0])
    for at, view in enumerate(views):
        place, plot = at % width, view.plot
        if place < modes - 1:  # The last mode's colour bar serves.
            plot.right = []
        left, right = MARGIN_PX if place else _AXIS_PX, _BAR_PX if plot.right else 0
        plot.update(min_border_left=left, min_border_right=right)
        plot.yaxis.visible, view.view.styles = not place, {**plot.styles, **share(1, left + right)}
        if at < width:
            plot.xaxis.visible = False
            SiteAxis(view).show(data.sites, data.site_y_m / 1e3)
    panes = [view.view for view in views]
    return column(*(row(*own, styles={}) for own in (panes[:width], panes[width:])))


def _by_site(data: DataTable) -> Field:
    """Return each site's mean apparent resistivity, or else its first reading."""
    found = distinct_curves(data).values()
    site, ohm_m = (
        np.concatenate([[], *(getattr(own, name) for own in found)])
        for name in ("site", "rho_ohm_m")
    )
    if (known := np.isfinite(ohm_m)).any():
        at, size = site[known].astype(np.int64), len(data.sites)
        counts = np.bincount(at, minlength=size)
        mean = np.exp(
            np.bincount(at, np.log(ohm_m[known]), size) / np.where(counts, counts, np.nan)
        )
        limits = plot_style.colour_range([mean[counts > 0]])
        field = resistivity_field("Mean at each site", mean, limits)
        return replace(field, label=APPARENT)
    label, values = next(iter(readings(data, data.component[0], data.period_s[0]).items()))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    title = f"At {period_name(data, data.period_s[0])}"
    return Field(title, values, label, PALETTE, low, high if high > low else low + 1)
