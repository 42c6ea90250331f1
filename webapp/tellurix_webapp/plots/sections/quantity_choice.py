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
from tellurix_webapp.plots.sections.section import Scale, Section, change_scale
from tellurix_webapp.plots.style import log_ticks


def ratio_scale(high: float = 2.0) -> Scale:
    mapper = LogColorMapper(palette=PALETTES["ratio"], low=1, high=high, nan_color="white")
    return Scale(mapper, LABELS["ratio"], ticks=log_ticks(1, 1e6, (1, 2, 5)))


def _angle_scale(palette: list[str], title: str) -> Scale:
    """An angle that means little is NaN, so air has to be infinite."""
    mapper = LinearColorMapper(
        palette=palette, low=-90, high=90, nan_color=GREY, high_color="white"
    )
    return Scale(mapper, title, "0", plot_style.ANGLE_TICKS)


def _scale(kind: Kind, is_change: bool) -> Scale:
    if kind != "angle":
        return change_scale(plot_style.LEAST_CHANGE) if is_change else ratio_scale()
    if is_change:
        return _angle_scale(plot_style.CHANGE_PALETTE, "Turn (°)")
    return _angle_scale(PALETTES["angle"], LABELS["angle"])


class QuantityChoice:
    """One list for any number of sections. It appears once one of them has an anisotropic model.

    Resistivities keep their section's colours. The other scales are shared, and only widen.
    """

    def __init__(self, *sections: Section, first: str = "mean") -> None:
        self._name = first
        self._sections: list[Section] = []
        self._scales: dict[tuple[str, bool], Scale] = {}
        self.view = row(visible=False)
        self.govern(*sections)

    def govern(self, *sections: Section) -> None:
        for section in (each for each in sections if not each.zoom.window.is_layered):
            self._sections.append(section)
            section.draw_model = self._draw
            if section.shown and any(m and m.is_anisotropic for m in section.shown):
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
        if section.shown is None:
            return
        (model, since), quantity = section.shown, QUANTITIES[self._name]
        if not self.view.visible and any(m and m.is_anisotropic for m in section.shown):
            self._offer()
        if self.view.visible:
            self._key.visible = quantity.kind == "angle"
        values = quantity.change(model, since) if since else quantity.values(model)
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
        section.wear(scale)
        section.show(model.mesh, values)
