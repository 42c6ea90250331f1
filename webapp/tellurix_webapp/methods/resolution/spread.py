"""The point-spread function of whichever cell is clicked, or typed."""

import math
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, LinearColorMapper

from tellurix_engine.appraisal.methods.resolution.measures import point_spread
from tellurix_engine.conventions import BoolArray
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.prose import KILOMETRES, count, length, plain
from tellurix_webapp.forms.places import PlaceFields
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.charts.resolution import FINE_NUMBERS
from tellurix_webapp.plots.sections.controls import SectionControls
from tellurix_webapp.plots.sections.section import Scale, Section, model_section
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.plots.style import INK, finish

_HEIGHT = 340


class SpreadView:
    def __init__(self, result: Result) -> None:
        self._result, self._mesh = result, result.model.mesh
        model = model_section(result.model, result.observed, _HEIGHT)
        model.plot.title = "Click a cell"
        finish(model.plot)
        palette = plot_style.CHANGE_PALETTE[::-1]
        mapper = LinearColorMapper(palette=palette, low=-1, high=1, nan_color="white")
        scale = Scale(mapper, "Share of the change", FINE_NUMBERS)
        title = "Where the inversion puts a change in that cell"
        self._spread = Section(result.observed, model.zoom, scale, _HEIGHT, title, Veil())
        self._mark = ColumnDataSource({"x": [], "y": []})
        for section in (model, self._spread):
            section.plot.scatter(
                source=self._mark, size=10, fill_color="white", line_color=INK, line_width=2
            )
            section.plot.on_event(Tap, self._tapped)
        self._about = text()
        view = model.zoom.window
        depth = 0.75 * view.top_m + 0.25 * view.bottom_m
        depth = math.sqrt(view.top_m * view.bottom_m) if view.is_layered else depth
        middle = (view.left_m + view.right_m) / 2
        self._place = PlaceFields(
            {"Cell at": (middle, KILOMETRES), "Its depth": (depth, view.depth_unit)}, self._show
        )
        self._place.fields[0].visible = not view.is_layered
        self.view = column(
            row(*self._place.fields, self._about),
            row(model.view, self._spread.view),
            SectionControls(model).view,
        )

    def _tapped(self, event: Any) -> None:
        if event.x is not None and event.y is not None:
            self._place.move(1e3 * event.x, 1e3 * event.y)

    def _show(self, y_m: float, z_m: float) -> None:
        mesh = self._mesh
        layer = int(np.searchsorted(mesh.z_edges_m[1:-1], z_m))
        along = int(np.searchsorted(mesh.y_edges_m[1:-1], y_m))
        y_km, z_km = mesh.y_centres_m[along] / 1e3, mesh.z_centres_m[layer] / 1e3
        spread = point_spread(self._result, (layer, along))
        self._mark.data = {"x": [y_km], "y": [z_km]}
        self._spread.show(mesh, spread)
        along_km = "" if self._result.model.is_layered else f"at {plain(y_km)} km, "
        cell = f"the cell {along_km}{length(mesh.z_centres_m[layer])} deep"
        if np.isnan(spread[layer, along]):
            words = f"The inversion cannot change {cell}: it is air, or locked."
        elif not (peak := float(np.nanmax(np.abs(spread)))):
            words = f"The data see nothing of {cell}."
        else:
            self._spread.scale.mapper.update(low=-peak, high=peak)
            words = (
                f"Of a change in {cell}, {plain(100 * spread[layer, along])}% comes back in that "
                f"cell. {self._extent(np.abs(spread) >= peak / 2)}"
            )
        self._about.object = html("hint", words)

    def _extent(self, strong: BoolArray) -> str:
        layers, columns = np.nonzero(strong)
        y0, y1 = map(plain, self._mesh.y_edges_m[[columns.min(), columns.max() + 1]] / 1e3)
        depths = length(*self._mesh.z_edges_m[[layers.min(), layers.max() + 1]])
        along = "" if self._result.model.is_layered else f"{y0} to {y1} km along the profile and "
        return (
            f"Its image reaches half its peak in {count(len(layers), 'cell')}, from "
            f"{along}{depths} deep."
        )
