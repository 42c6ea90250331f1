"""Latitude and longitude on the edges of a map that has north up. They follow the zoom."""

from bokeh.models import (
    ColumnDataSource,
    CustomJSTicker,
    CustomJSTickFormatter,
    LinearAxis,
    NoOverlap,
)
from bokeh.plotting import figure

from tellurix_engine.plotting.chart import GREY
from tellurix_engine.plotting.content.degree_fit import DegreeFit
from tellurix_webapp.visit import ASSETS

_TICKS = (ASSETS / "degrees.js").read_text(encoding="utf-8")


class Degrees:
    """Latitude on the right edge, and longitude on the top."""

    def __init__(self, plot: figure, fit: DegreeFit | None = None) -> None:
        self._edges = []
        for is_latitude in (True, False):
            source = ColumnDataSource()
            given = {"fit": source, "is_latitude": is_latitude}
            axis = LinearAxis(
                ticker=CustomJSTicker(args=given, major_code=_TICKS),
                formatter=CustomJSTickFormatter(args=given, code="return fit.labels.get(tick)"),
                major_label_orientation="parallel",
                major_label_policy=NoOverlap(),
                major_label_standoff=2,
                major_label_text_color=GREY,
                major_tick_line_color=GREY,
                major_tick_out=4,
                axis_line_color=None,
            )
            side = "right" if is_latitude else "above"
            setattr(plot, side, [axis, *getattr(plot, side)])  # Inside any legend or colour bar.
            self._edges.append((axis, source))
        self.show(fit)

    def show(self, fit: DegreeFit | None) -> None:
        """With no fit, as for sites that have no latitudes, the edges are bare."""
        for at, (axis, source) in enumerate(self._edges):
            axis.visible = fit is not None
            source.data = {
                "terms": [fit.terms[at].tolist()] if fit else [],
                "frame": [[fit.centre.real, fit.centre.imag, fit.reach]] if fit else [],
            }
