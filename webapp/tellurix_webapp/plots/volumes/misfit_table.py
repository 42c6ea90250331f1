"""The misfit of an array by site and period, as a heat map."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import CustomJSTickFormatter, FixedTicker, HoverTool
from panel.viewable import Viewable

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.site_maps import NO_DATA, misfit_by_site_and_period
from tellurix_webapp.plots.style import finish, shown

_MOST_NAMED = 70


def misfit_table(result: Result, on_pick: Callable[[str], None]) -> Viewable:
    """`on_pick` gets the name of a site whose column is clicked."""
    import holoviews as hv  # It is slow to load.
    import holoviews.plotting.bokeh

    periods, field = misfit_by_site_and_period(result)
    names = [site.name for site in result.observed.sites]
    # Numbered columns: HoloViews would alter some names.
    period, site = np.indices(field.values.shape).reshape(2, -1)
    words = np.array(names)[site], np.array(periods)[period]
    columns = site, period, field.values[period, site], *words
    cells = hv.HeatMap(columns, ["column", "row"], ["rms", "site", "period"]).opts(
        backend="bokeh",
        title=field.title,
        cmap=field.palette,
        clim=(field.low, field.high),
        clipping_colors={"NaN": NO_DATA},
        colorbar=True,
        clabel=field.label,
        colorbar_opts={"width": 12, "title_text_font_style": "normal"},
        xlabel="",
        ylabel="Period",
        invert_yaxis=True,
        responsive=True,
        height=110 + 12 * len(periods),
        default_tools=[],
        tools=[HoverTool(tooltips="@site, @period: RMS @rms{0.00}", visible=False)],
        toolbar=None,
    )
    plot = hv.render(cells, backend="bokeh")
    finish(plot)
    plot.output_backend = "canvas"
    plot.xaxis.update(major_label_orientation="vertical", visible=len(names) <= _MOST_NAMED)
    for axis, labels in ((plot.xaxis, names), (plot.yaxis, periods)):
        axis.update(major_label_text_font_size="10px", **_ticks(labels))

    def tapped(event: Any) -> None:
        on_pick(names[int(np.clip(round(event.x), 0, len(names) - 1))])

    plot.on_event(Tap, tapped)
    return shown(plot)


def _ticks(labels: list[str]) -> dict[str, Any]:
    """Label whole numbers through a formatter, in whose words Bokeh reads no TeX."""
    formatter = CustomJSTickFormatter(args={"labels": labels}, code="return labels[tick] ?? ''")
    return {"ticker": FixedTicker(ticks=list(range(len(labels)))), "formatter": formatter}
