"""Where a model fits worse than another: on a map of an array, and by site and period."""

from bokeh.models import CustomJSTickFormatter, FixedTicker
from panel.viewable import Viewable

from tellurix_engine.plotting.content.misfit_change import MisfitChange
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_map import SiteMap

_HEIGHT = 360


def misfit_change_view(change: MisfitChange) -> Viewable:
    result, (chart, names) = change.result, change.by_site_and_period()
    table = ChartView(chart, _HEIGHT)
    table.plot.xaxis.update(  # Bokeh reads no TeX in a formatter's words.
        ticker=FixedTicker(ticks=list(range(len(names)))),
        formatter=CustomJSTickFormatter(args={"names": names}, code="return names[tick] ?? ''"),
        major_label_orientation="vertical",
        major_label_text_font_size="10px",
    )
    if "x" not in result.model.mesh.lateral_edges:
        return column(text("label", change.title), table.view)
    on_map = SiteMap(result.model, result.observed, _HEIGHT)
    on_map.show(change.by_site())
    return row(column(on_map.view, max_width=480), table.view)
