"""The viewer of a 3-D model: each field is three slices that meet at a cursor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.anisotropy.settings import AnisotropySettings
from tellurix_engine.earth.depth_maps import is_rock
from tellurix_engine.earth.meshing.design import MeshSettings
from tellurix_engine.earth.meshing.editing import EditSettings
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.comparison.volumes import laid_together
from tellurix_engine.plotting.content import site_maps
from tellurix_engine.plotting.content import volumes as content
from tellurix_engine.plotting.content.fields import Field, resistivity_field
from tellurix_engine.plotting.content.resolution import importance_curves
from tellurix_engine.plotting.content.volumes import X, Y, Z
from tellurix_engine.plotting.plot_style import Window
from tellurix_engine.prose import Unit
from tellurix_webapp.forms.settings_form import kept_choice
from tellurix_webapp.layout import at_once, column, in_pairs, row
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_map import SiteMap
from tellurix_webapp.plots.growing import growing
from tellurix_webapp.plots.volumes.line_slice import LineSlice
from tellurix_webapp.plots.volumes.slices import Cursor, Slices
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.distortion import distortion_view
from tellurix_webapp.views.fit_maps import FitMaps
from tellurix_webapp.views.viewers.base import Fields, Layout, Panels, Picture, Viewer
from tellurix_webapp.views.viewers.depth_maps import DepthMaps
from tellurix_webapp.views.viewers.kept import kept_number
from tellurix_webapp.views.viewers.scene import SceneView
from tellurix_webapp.views.viewers.volume_panels import LIST, VolumePanels
from tellurix_webapp.widgets.region_drawer import RegionDrawer
from tellurix_webapp.widgets.volume_drawer import VolumeDrawer

_DRAW = "Drag on the map to draw or move the line. Click to move the dashed cuts."
_FADED_SHARE, _NEVER_FADED = 0.05, 0.03
"""At a diagonal of 0.03, an estimate averages over about three cells each way."""


class _Explorer(Picture):
    """A depth slice, two sections, and a section along a line."""

    def __init__(self, viewer: "VolumeViewer", height: int) -> None:
        self._viewer, cursor = viewer, viewer.cursor()
        self.axes, self.depth_unit = ("x", "y", "z"), cursor.unit
        self._slices, self._height = Slices(cursor, viewer.data, height, 272), height
        self._line: LineSlice | None = LineSlice(self._slices, viewer.data, height - 62)
        self.outline(*viewer.regions, labels=viewer.labels)
        self._field: Field | None = None
        self._automatic_cell = cursor.cell
        self._low, self._high = (
            kept_number(key, label, self._draw)
            for key, label in (("low", "Colours from"), ("high", "Colours to"))
        )
        bottom = kept_number(
            "depth", f"Down to ({cursor.unit.name})", lambda: cursor.show_down_to(bottom.value)
        )
        cursor.show_down_to(bottom.value)
        self._hint, panes = text("hint", _DRAW), self._slices.panes
        self._hint.align = "end"
        named = pn.widgets.Checkbox(
            label="Site names", value=True, align="end", margin=(0, 0, 8, 0)
        )
        named.param.watch(lambda to: self._slices.names.update(visible=to.new), "value")
        controls = row(named, bottom, self._low, self._high, self._hint)
        self._upper, self._lower = row(panes[Z], self._line.view), row(panes[X], panes[Y])
        self.view: pn.Column = column(cursor.view, self._upper, controls, self._lower)

    def show_model(
        self, model: Model, like: Model | None = None, holding: FloatArray | None = None
    ) -> None:
        """Show a model. Until the user moves it, the cursor goes to each new strongest anomaly."""
        ends, cursor = self._viewer.colour_range([like or model]), self._slices.cursor
        if holding is not None:
            ends = float(holding.min(initial=ends[0])), float(holding.max(initial=ends[1]))
        self._field = resistivity_field("Model", model.resistivity_ohm_m, ends)
        self._draw()
        is_new = model is not self._viewer.model and like in (None, model) and holding is None
        if is_new and cursor.cell == self._automatic_cell:
            self._automatic_cell = self._viewer.focus(model)
            cursor.go_to(self._automatic_cell)

    def outline(self, *regions: Region, labels: Sequence[str] = ()) -> None:
        self._slices.outline(*regions, labels=labels)
        if self._line:
            self._line.outline(*regions, labels=labels)

    def drawer(self, region: Region | None, on_change: Callable[[], None]) -> RegionDrawer:
        if self._line:  # The sections, on which a region is drawn too, take its place.
            self._line.leave_the_map()
            self._line, self._hint.object = None, ""
            for axis in (X, Y):
                self._slices.plots[axis].update(**growing(self._height // 2))
            self.view.remove(self._lower)
            self._upper[1] = column(*self._lower)
        body_at = self._viewer.known_bodies.region_at
        return VolumeDrawer(self._slices, self.outline, body_at, region, on_change)

    def _draw(self) -> None:
        if self._field is not None:
            with at_once():
                self._slices.show(field := self._field.between(self._low.value, self._high.value))
                if self._line:
                    self._line.show(field)


class VolumeViewer(Viewer):
    can_fade = True
    unused_settings = frozenset(
        {
            *MeshSettings.fields(),
            *ReliefSettings.fields(),
            *AnisotropySettings.fields(),
            *(EditSettings.fields().keys() - {"paint"}),
            *("tears", "sea_resistivity", "solve_shifts", "shift_decades", "sensitivities"),
            *("prepare", "skip_steps", "unshifted_sites"),
        }
    )
    body_definitions = (
        "Top and bottom are its outer cell edges. Bulk resistivity is 1 / mean conductivity."
    )
    curve_heights: ClassVar[Mapping[str, int]] = {"rms": 190, "stabilizer": 125, "functional": 125}

    @staticmethod
    def placed(data: DataTable, settings: Json) -> DataTable:
        return data

    @cached_property
    def view_m(self) -> FloatArray:
        """[axis][from, to] of the part that is in view."""
        return content.view_box(self.model, self.data, self.region)

    @cached_property
    def window(self) -> Window:
        return Window(*self.view_m[Y:].ravel().tolist())

    @property
    def depth_unit(self) -> Unit:
        return content.unit_of(self.model)

    def focus(self, model: Model) -> content.Cell:
        return content.first_cell(model, self.data, self.region)

    def candidates(self, field: Field, box_m: FloatArray) -> FloatArray:
        """Return the values that may form a body: those in a box, and not of the sea."""
        cells = content.cells_in_box(self.model, box_m)
        values = np.full(field.values.shape, np.nan)
        values[cells] = np.where(self.model.is_free & is_rock(self.model), field.values, np.nan)[
            cells
        ]
        return values

    def usual_cut(self, field: Field, is_below: bool | None) -> tuple[float, bool]:
        """Propose a cut-off. On a mesh with padding, values count as within the field's colours."""
        values = self.candidates(field, self.view_m)
        values = values if self.model.background else values.clip(field.low, field.high)
        return content.usual_cut(replace(field, values=values), is_below)

    def cursor(self) -> Cursor:
        return Cursor(self.model, self.data, self.focus(self.model), self.view_m)

    def models(self, *names: str) -> dict[str, Field]:
        """Return the fields of the result's models, with their misfits in their titles."""
        result = self.result
        assert result
        titles = {
            n: plot_style.model_title(n, result.settings) for n in names if n in result.models
        }
        if "model" in titles and len(result.predictions) == 1 and "history" in result.summary:
            titles["model"] = "Model"  # That of an inversion is no base of anything.
        return {name: self.fitted(title, result, name) for name, title in titles.items()}

    def _with_the_rest(self, fields: Fields) -> Fields:
        """Add the result's other models on the same cells, and its grids, for a list to offer."""
        if not (result := self.result):
            return fields
        alike = (n for n, m in result.models.items() if m.mesh.shape == self.model.mesh.shape)
        rest = self.models(*alike) | {name: self.grid(result.grids, name) for name in result.grids}
        return {**fields, **{name: field for name, field in rest.items() if name not in fields}}

    def panels(self, fields: Fields, layout: Layout = Layout()) -> Panels:  # noqa: B008
        offered = self._with_the_rest({**fields, **layout.more})
        return VolumePanels(self, offered, replace(layout, rows=layout.rows or list(fields)[:3]))

    def picture(self, height: int, quantity: str | None = "mean") -> Picture:
        explorer = _Explorer(self, max(height, 400))
        explorer.show_model(self.model)
        return explorer

    def solid_tab(self, fields: Fields, first: str) -> Tabs:
        def build() -> Viewable:
            offered = self._with_the_rest(fields)
            titles = {name: field.title for name, field in offered.items()}
            which = kept_choice("shown", "Shown", titles, first, **LIST)
            scene = SceneView(self, offered[which.value], which)
            which.param.watch(lambda to: scene.show(offered[to.new]), "value")
            return scene.view

        return {"In 3-D": build}

    def fade_level(self, name: str, in_view: FloatArray) -> float:
        """A cell's diagonal shrinks with its volume, so no one level suits every mesh.

        The faded cells hold at most a small share of the combinations that are resolved in view.
        """
        rising = np.sort(in_view[in_view > 0])
        if name not in ("resolution", "truncated_resolution") or not rising.size:
            return super().fade_level(name, in_view)
        level = rising[np.searchsorted(rising.cumsum(), _FADED_SHARE * rising.sum())]
        return min(_NEVER_FADED, float(f"{level:.2g}"))

    def _depth_maps(self) -> Viewable:
        ohm_m, _ = self.usual_cut(self.resistivity("", self.model), is_below=True)
        return DepthMaps(self.model, self.data, self.view_m, ohm_m).view

    def facts(self) -> list[tuple[str, str]]:
        return content.facts(self.model)

    def in_view(self, grid: FloatArray) -> FloatArray:
        values = grid[content.cells_in_box(self.model, self.view_m)]
        return np.asarray(values[np.isfinite(values)])

    def colour_range(self, models: Sequence[Model]) -> tuple[float, float]:
        return content.resistivity_range(models, content.cells_in_box(self.model, self.view_m))

    @property
    def region_in_view(self) -> Region:
        x0, x1, y0, y1, z0, z1 = self.view_m.ravel().tolist()
        return x0, x1, y0, y1, z0, z1

    def box_of(self, region: Region) -> FloatArray:
        return content.box_of(region, self.model)

    def lateral_words(self, box_m: FloatArray) -> str:
        unit = self.depth_unit
        x, y = (" to ".join(f"{at:.4g}" for at in ends) for ends in box_m / unit.metres)
        return f"x {x}, y {y} {unit.name}"

    def on_one_mesh(self, results: Sequence[Result]) -> list[Model]:
        return laid_together(results)

    def drawable(self, results: Sequence[Result]) -> list[Model]:
        return laid_together(results)

    def body_threshold(self, levels: Sequence[float] | None) -> tuple[float, bool]:
        if levels and len(levels) > 1:
            return float(f"{np.sqrt(levels[-2] * levels[-1]):.2g}"), levels[-2] <= levels[-1]
        return self.usual_cut(self.resistivity("", self.model), is_below=True)

    def body_labels(self) -> list[str]:
        return content.body_labels(self.model)

    def bodies(
        self, models: Sequence[Model], region: Region, ohm_m: float, is_below: bool
    ) -> list[dict[str, float]]:
        return [body for m in models if (body := content.body_in(m, region, ohm_m, is_below))]

    def fit_tabs(self, run: RunRecord, result: Result) -> Tabs:
        tabs: Tabs = {"Fit": lambda: FitMaps(result).view}
        if result.summary.get("distortion"):
            tabs["Distortion"] = lambda: distortion_view(result)
        tabs |= self.solid_tab(self.models("model"), "model")
        return tabs | {"Conductance and depth": self._depth_maps}

    def misfit_by_site(self, result: Result, labels: Mapping[str, str]) -> Viewable:
        names = (name for name in labels if name in result.predictions)
        fields = (site_maps.misfit_field(result, labels[name], name) for name in names)
        return in_pairs([self._site_map(result, field, 300) for field in fields])

    def importance(self, result: Result) -> Viewable:
        by_site = self._site_map(result, site_maps.importance_field(result, "By site"), 380)
        return row(by_site, ChartView(importance_curves(result)[-1], 380).view)

    def _site_map(self, result: Result, field: Field, height: int) -> Viewable:
        drawn = SiteMap(self.model, result.observed, height)
        drawn.show(field)
        return drawn.view
