"""The choice of what sections show of an anisotropic model."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.models import LinearColorMapper, LogColorMapper

from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.anisotropy import (
    GREY,
    KEY,
    LABELS,
    MEAN,
    PALETTES,
    QUANTITIES,
    Kind,
)
from tellurix_webapp.layout import row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.sections.section import Scale, Section
from tellurix_webapp.plots.style import log_ticks


def _angle_scale(palette: list[str], title: str) -> Scale:
    """Return a scale for angles: NaN (an undefined angle) is grey, and infinity (air) white."""
    mapper = LinearColorMapper(
        palette=palette, low=-90, high=90, nan_color=GREY, high_color="white"
    )
    return Scale(mapper, title, plot_style.ANGLE_TICKS)


def _scale(kind: Kind, is_change: bool) -> Scale:
    if kind == "angle" and is_change:
        return _angle_scale(plot_style.CHANGE_PALETTE, "Turn (°)")
    if kind == "angle":
        return _angle_scale(PALETTES["angle"], LABELS["angle"])
    if is_change:
        reach, palette = plot_style.LEAST_CHANGE, plot_style.CHANGE_PALETTE
        linear = LinearColorMapper(palette=palette, low=-reach, high=reach, nan_color="white")
        return Scale(linear, "Change (decades)")
    mapper = LogColorMapper(palette=PALETTES["ratio"], low=1, high=2, nan_color="white")
    return Scale(mapper, LABELS["ratio"], ticks=log_ticks(1, 1e6, (1, 2, 5)))


class QuantityChoice:
    """One list for any number of sections. It appears once one of them has an anisotropic model.

    Resistivities keep their section's colours. The other scales are shared, and only widen.
    """

    def __init__(self, *sections: Section, first: str = "mean") -> None:
        self._name = first
        self._sections: list[Section] = []
        self._scales: dict[tuple[str, bool], Scale] = {}
        self.view = row(visible=False)
        self.control(*sections)

    def control(self, *sections: Section) -> None:
        for section in sections:
            self._sections.append(section)
            section.draw_model = self._draw
            if section.quantities:
                self._draw(section)

    def _offer(self) -> None:
        options = {quantity.label: name for name, quantity in QUANTITIES.items()}
        field = pn.widgets.Select(
            label="Quantity shown", options=options, value=self._name, width=270, margin=0
        )
        field.param.watch(self._choose, "value")
        self._key = text("hint", KEY)
        self._key.align = "end"
        self.view.param.update(objects=[field, self._key], visible=True)

    def _choose(self, event: Any) -> None:
        self._name = event.new
        with pn.io.hold():
            for section in self._sections:
                self._draw(section)

    def _draw(self, section: Section) -> None:
        if not section.models:
            return
        if not self.view.visible and section.quantities:
            self._offer()
        (model, *since), quantity = section.models, QUANTITIES[self._name]
        if self.view.visible:
            self._key.visible = quantity.kind == "angle"
        values = quantity.change(model, *since) if since else quantity.values(model)
        scale = section.scale
        if quantity is not MEAN and (since or quantity.kind != "resistivity"):
            key = self._name, bool(since)
            scale = self._scales.setdefault(key, _scale(quantity.kind, bool(since)))
            mapper: Any = scale.mapper
            view = section.zoom.window
            if quantity.kind == "angle":
                values = np.where(model.is_earth, values, np.inf)
            elif since:
                reach = np.abs(plot_style.grid_in_view(values, model.mesh, view)).max(
                    initial=mapper.high
                )
                mapper.update(low=-reach, high=reach)
            else:
                mapper.high = max(mapper.high, quantity.limits([model], view)[1])
        section.use_scale(scale)
        section.show(model.mesh, values)
