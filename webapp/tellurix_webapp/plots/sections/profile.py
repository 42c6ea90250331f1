"""The values of a layered model as a curve over its section, on the colour scale's own axis."""

from typing import Any

import numpy as np
from bokeh.models import (
    ColorMapper,
    ColumnDataSource,
    LinearAxis,
    LinearScale,
    LogAxis,
    LogColorMapper,
    LogScale,
    Range1d,
)

from tellurix_engine.conventions import AnyArray, FloatArray
from tellurix_engine.plotting.chart import INK
from tellurix_webapp.plots.style import finish, plain_numbers

_RANGE = "value"
_MARGIN = 0.03
"""The share of the axis beyond each colour limit, so that a curve at a limit can be seen."""


class Profile:
    """A step curve whose axis replaces the distance axis and follows the mapper's limits."""

    def __init__(self, plot: Any, mapper: ColorMapper, title: str) -> None:
        is_log = isinstance(mapper, LogColorMapper)
        values = Range1d()
        plot.xaxis.visible = False
        plot.extra_x_ranges[_RANGE] = values
        plot.extra_x_scales[_RANGE] = LogScale() if is_log else LinearScale()
        axis = (LogAxis if is_log else LinearAxis)(x_range_name=_RANGE, axis_label=title)
        plot.add_layout(axis, "below")
        axis.formatter, plot.yaxis.formatter = plain_numbers(), plain_numbers()
        finish(plot)
        self._curve = ColumnDataSource({"x": [], "y": []})
        for colour, width in (("white", 4.5), (INK, 2)):
            plot.line(source=self._curve, x_range_name=_RANGE, color=colour, line_width=width)

        def follow(attr: str, old: object, new: object) -> None:
            ends = np.array([mapper.low, mapper.high], dtype=np.float64)
            ends = np.log(ends) if is_log else ends
            ends += _MARGIN * np.ptp(ends) * np.array([-1, 1])
            start, end = (np.exp(ends) if is_log else ends).tolist()
            values.update(start=start, end=end, reset_start=start, reset_end=end)

        for name in ("low", "high"):
            mapper.on_change(name, follow)
        follow("", None, None)

    def show(self, edges_km: FloatArray, values: AnyArray) -> None:
        self._curve.data = {"x": np.repeat(values, 2), "y": np.repeat(edges_km, 2)[1:-1]}
