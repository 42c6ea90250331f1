"""The colours of a field on a map or a slice: its mapper, its colour bar and its tooltip."""

from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    BasicTickFormatter,
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    LinearColorMapper,
)
from bokeh.plotting import figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.plotting.content.fields import Field
from tellurix_webapp.plots.sections.cells import Cells, TurnedCells
from tellurix_webapp.plots.style import bar_ticks, colour_bar, three_figures

_VALUE = "@value{three figures}"
_POWERS = "return String(Number((10 ** tick).toPrecision(3)))"


class Colours:
    """A mapper and colour bar that can switch fields. A logarithmic field is mapped as log₁₀."""

    def __init__(self) -> None:
        self.mapper = LinearColorMapper(palette=["white"], low=0, high=1, nan_color="white")
        self.bar = colour_bar(self.mapper, "")
        self.fill: Any = {"field": "shade", "transform": self.mapper}
        self._scale: object = None
        self._hovers: list[Any] = []

    def cells(self, plot: figure, turn_deg: float = 0) -> Cells:
        """Add cells in these colours to a plot, turned clockwise if it is a map."""
        drawn = TurnedCells(plot, self.fill, turn_deg)
        drawn.hover.tooltips = []
        self.name_in(drawn.hover)
        return drawn

    def name_in(self, hover: HoverTool) -> None:
        """End a tooltip with the value under the pointer, by the label of the colour bar."""
        own: Any = hover
        own.tooltips = [*own.tooltips, (self.bar.title, _VALUE)]
        own.formatters["@value"] = three_figures()
        self._hovers.append(own)

    def wear(self, field: Field) -> None:
        """Take the palette, limits and label of a field."""
        scale = field.palette, field.low, field.high, field.is_log, field.label
        if scale == self._scale:
            return
        self._scale = scale
        low, high = np.log10(scale[1:3]) if field.is_log else scale[1:3]
        self.mapper.update(palette=field.palette, low=float(low), high=float(high))
        ticker, formatter = BasicTicker(), BasicTickFormatter()
        if field.is_log:
            ticker = FixedTicker(ticks=np.log10(bar_ticks(field.low, field.high)).tolist())
            formatter = CustomJSTickFormatter(code=_POWERS)
        self.bar.update(title=field.label, ticker=ticker, formatter=formatter)
        for hover in self._hovers:
            hover.tooltips = [*hover.tooltips[:-1], (field.label, _VALUE)]

    @staticmethod
    def columns(field: Field, values: FloatArray) -> dict[str, Any]:
        """Return `value`, to read under the pointer, and `shade`, for the mapper."""
        held = np.clip(values, field.low, field.high)
        both = {"value": np.clip(values, -1e30, 1e30), "shade": held}
        if field.is_log:
            both["shade"] = np.log10(held)
        return {name: part.astype(np.float32).ravel() for name, part in both.items()}
