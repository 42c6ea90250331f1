"""The viewers of a 2-D section and of layers: each field is one slice."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import ColumnDataSource
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.comparison.models import agreement
from tellurix_engine.appraisal.methods.ensemble import statistics
from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.misfit import GROUPS, misfit_by_mode
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content.anisotropy import at_issue
from tellurix_engine.plotting.content.charts import site_misfit_chart
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.pseudosections import pseudosection
from tellurix_engine.plotting.content.resolution import (
    PALETTE,
    importance_by_site,
    importance_curves,
)
from tellurix_engine.prose import KILOMETRES, plain
from tellurix_webapp.forms.places import PlaceFields
from tellurix_webapp.layout import column, row, share
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.data.site_axis import pairs_under_sites, under_sites
from tellurix_webapp.plots.labels import Labels
from tellurix_webapp.plots.layers.fit import LayerFit
from tellurix_webapp.plots.sections.cells import Outlines, staircase
from tellurix_webapp.plots.sections.controls import section_controls
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import Scale, Section, Zoom, model_section, section_on
from tellurix_webapp.plots.sections.sizes import share_furniture
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.fit import fit_view
from tellurix_webapp.views.fit_sheets import sheet_tabs
from tellurix_webapp.views.layers import model_and_fit
from tellurix_webapp.views.residuals import residuals_view, shifts_view
from tellurix_webapp.views.viewers.base import (
    ROOM,
    Fields,
    Index,
    Layout,
    Panels,
    Picture,
    Viewer,
    scale_of,
)
from tellurix_webapp.widgets.region_drawer import RegionDrawer


class _Labels:
    """The labels of a section's regions. A section that has none gets nothing more to draw."""

    def __init__(self, section: Section) -> None:
        self._section = section
        self._drawn: Labels | None = None

    def show(self, regions: Sequence[Region], labels: Sequence[str]) -> None:
        if labels or self._drawn:
            self._drawn = self._drawn or Labels(self._section.plot)
            self._drawn.show(list(map(self._section.zoom.window.ring_km, regions)), labels, -1)


class SectionPanels(Panels):
    """A grid of sections on one zoom, with one toolbar. Neighbours share a colour bar."""

    def __init__(self, viewer: Viewer, fields: Fields, layout: Layout, zoom: Zoom) -> None:
        self._mesh, self.zoom = viewer.model.mesh, zoom
        self.sections, parts = {}, []
        zoom.around(layout.around, ROOM)
        for name, field in fields.items():
            caption = [layout.captions[name]] if name in layout.captions else []
            title, sites = "" if caption else field.title, layout.sites.get(name, viewer.data)
            veil = Veil() if field.is_measure else layout.veils.get(name)
            # Each has its own scale: Bokeh repaints every plot of a shared one when any changes.
            section = section_on(sites, zoom, Scale.of(field), layout.height, title, veil)
            self.sections[name] = section
            hint = [text("hint", field.meaning)] if field.meaning else []
            parts.append([*caption, section.view, *hint])
        sections, width = list(self.sections.values()), min(layout.columns, len(parts))
        scales = list(map(scale_of, fields.values()))
        margins = share_furniture([section.plot for section in sections], scales, width)
        first = at_issue(viewer.result.settings) if viewer.result else "mean"
        if layout.has_controls:
            controls = section_controls(*sections, first=first)
        else:
            controls = QuantityChoice(*sections, first=first).view
        self._labels = [_Labels(section) for section in sections]
        self.update(fields)
        self.outline(*viewer.regions, labels=viewer.labels)
        cells = [
            column(*own, styles=share(1, margins[at % width]))
            for at, own in enumerate(parts + [[]] * (-len(parts) % width))
        ]
        self._gaps = cells[len(parts) :]
        rows = (row(*cells[at : at + width]) for at in range(0, len(cells), width))
        self.view = column(*rows, controls)

    def update(self, fields: Fields) -> None:
        for name in (name for name in fields if name in self.sections):
            self.sections[name].show_field(fields[name], self._mesh)

    def outline(self, *regions: Region, labels: Sequence[str] = ()) -> None:
        for section in self.sections.values():
            section.outline(*regions)
        for own in self._labels:
            own.show(regions, labels)

    def add(self, part: Viewable) -> None:
        (self._gaps.pop(0) if self._gaps else self.view).append(part)

    def draw_surface(self, depths_m: FloatArray) -> None:
        for section in self.sections.values():
            Outlines(section.plot, 1.5).show([staircase(self._mesh.y_edges_m, depths_m) / 1e3])

    def pick_cell(self, show: Callable[[Index], None]) -> list[Viewable]:
        view, mesh, mark = self.zoom.window, self._mesh, ColumnDataSource({"x": [], "y": []})
        for section in self.sections.values():
            section.plot.scatter(source=mark, size=10, fill_color="white", color=INK, line_width=2)

        def picked(y_m: float, z_m: float) -> None:
            z, y = _cell_at(mesh.z_edges_m, z_m), _cell_at(mesh.y_edges_m, y_m)
            mark.data = {"x": [mesh.y_centres_m[y] / 1e3], "y": [mesh.z_centres_m[z] / 1e3]}
            show((z, y))

        first = {
            "Cell at": ((view.left_m + view.right_m) / 2, KILOMETRES),
            "Its depth": (view.depth_at(0.25), view.depth_unit),
        }
        return self._on_click(PlaceFields(first, picked))

    def pick_column(self, show: Callable[[Index], None], first: Index) -> list[Viewable]:
        centres_m, mark = self._mesh.y_centres_m, ColumnDataSource({"x": []})
        for section in self.sections.values():
            section.plot.vspan(source=mark, color=INK, line_dash="dashed")

        def picked(y_m: float) -> None:
            y = _cell_at(self._mesh.y_edges_m, y_m)
            mark.data = {"x": [centres_m[y] / 1e3]}
            show((y,))

        return self._on_click(PlaceFields({"Profile at": (centres_m[first], KILOMETRES)}, picked))

    def _on_click(self, place: PlaceFields) -> list[Viewable]:
        """Let a click on any section fill the fields, and return them."""

        def clicked(event: Any) -> None:
            if event.x is not None and event.y is not None:
                place.move(*(1e3 * event.x, 1e3 * event.y)[: len(place.fields)])

        for section in self.sections.values():
            section.plot.on_event(Tap, clicked)
        return place.fields

    def zoom_to(self, region: Region | None) -> None:
        self.zoom.around(region, 0.2)


class _LayerPanels(SectionPanels):
    """There is one column, so only a depth can be picked."""

    def pick_cell(self, show: Callable[[Index], None]) -> list[Viewable]:
        return super().pick_cell(show)[1:]

    def pick_column(self, show: Callable[[Index], None], first: Index) -> list[Viewable]:
        show((0,))
        return []


def _cell_at(edges_m: FloatArray, at_m: float) -> int:
    return int(np.searchsorted(edges_m[1:-1], at_m))


class SectionPicture(Picture):
    def __init__(self, section: Section, quantity: str | None) -> None:
        self.section, self._labels = section, _Labels(section)
        self.axes, self.depth_unit = section.zoom.window.axes, section.zoom.window.depth_unit
        controls = [section_controls(section, first=quantity)] if quantity else []
        self.view = column(section.view, *controls)

    def show_model(
        self, model: Model, like: Model | None = None, holding: FloatArray | None = None
    ) -> None:
        self.section.show_model(model)
        self.section.fit_colours(like or model, holding=holding)

    def outline(self, *regions: Region, labels: Sequence[str] = ()) -> None:
        self.section.outline(*regions)
        self._labels.show(regions, labels)

    def drawer(self, region: Region | None, on_change: Callable[[], None]) -> RegionDrawer:
        return self.section.drawer(region, on_change)


class SectionViewer(Viewer):
    can_fade = has_overlays = True
    unused_settings = frozenset({"basis"})
    body_definitions = (
        "Top, bottom and width are its outer cell edges. Conductance is the greatest sum of "
        "thickness / ρ down any of its columns."
    )

    def panels(self, fields: Fields, layout: Layout = Layout()) -> Panels:  # noqa: B008
        return SectionPanels(self, fields, layout, Zoom(self.window))

    def picture(self, height: int, quantity: str | None = "mean") -> Picture:
        section = model_section(self.model, self.data, height, Zoom(self.window))
        picture = SectionPicture(section, quantity)
        picture.outline(*self.regions, labels=self.labels)
        return picture

    def change(self, title: str, model: Model, since: Model, reach: float | None = None) -> Field:
        # What red means depends on the quantity chosen, so a section's title has to say it.
        return replace(super().change(title, model, since, reach), meaning="")

    def in_view(self, grid: FloatArray) -> FloatArray:
        return plot_style.grid_in_view(grid, self.model.mesh, self.window)

    def colour_range(self, models: Sequence[Model]) -> tuple[float, float]:
        return plot_style.colour_range(plot_style.in_view(model, self.window) for model in models)

    @property
    def region_in_view(self) -> Region:
        view = self.window
        return tuple(np.round([view.left_m, view.right_m, view.top_m, view.bottom_m], -1).tolist())

    def box_of(self, region: Region) -> FloatArray:
        return np.column_stack([corners(region).min(axis=0), corners(region).max(axis=0)])

    def lateral_words(self, box_m: FloatArray) -> str:
        return " to ".join(f"{at / 1e3:.4g}" for at in box_m[0]) + " km"

    def on_one_mesh(self, results: Sequence[Result]) -> list[Model]:
        return agreement(results).models

    def body_threshold(self, levels: Sequence[float] | None) -> tuple[float, bool]:
        area = statistics.cells_within(self.region or self.region_in_view, self.model.mesh)
        return statistics.outline_of(self.model, area, levels)

    def body_labels(self) -> list[str]:
        return [label for label, _ in statistics.measures_for(self.model, self.depth_unit).values()]

    def bodies(
        self, models: Sequence[Model], region: Region, ohm_m: float, is_below: bool
    ) -> list[dict[str, float]]:
        mesh, measures = self.model.mesh, statistics.measures_for(self.model, self.depth_unit)
        rule = mesh, statistics.cells_within(region, mesh), ohm_m, is_below
        return [
            {label: getattr(body, name) / unit for name, (label, unit) in measures.items()}
            | {"clipped": body.clipped}
            for model in models
            if (body := statistics.body_in(model.resistivity_ohm_m, *rule))
        ]

    def fit_tabs(self, run: RunRecord, result: Result) -> Tabs:
        tabs: Tabs = {"Fit": lambda: fit_view(result), **sheet_tabs(run, result)}
        if not len(result.observed.airborne):  # The fit of a flight line has its residuals.
            tabs["Residuals"] = lambda: residuals_view(result)
        if "static_shifts" in result.summary:
            tabs["Static shifts"] = lambda: shifts_view(result)
        return tabs

    def misfit_by_site(self, result: Result, labels: Mapping[str, str]) -> Viewable:
        misfits = {
            label: misfit_by_mode(result.observed, result.predicted(name))
            for name, label in labels.items()
            if name in result.predictions
        }
        charts = (
            site_misfit_chart(
                result.observed, {n: m[mode].by_site for n, m in misfits.items()}, mode
            )
            for mode in next(iter(misfits.values()))
        )
        return pairs_under_sites(charts, 300, result.observed)

    def importance(self, result: Result) -> Viewable:
        data, groups, maps = result.observed, {}, []
        by_row = np.bincount(data.real_row, result.arrays["importance"])
        for mode, components in GROUPS.items():
            if (rows := data.has(*components)).any():
                pairs = np.column_stack([data.site[rows], data.period_s[rows]])
                points, point = np.unique(pairs, axis=0, return_inverse=True)
                groups[mode] = points, np.bincount(point.ravel(), by_row[rows]).astype(np.float64)
        most = max((float(values.max()) for _, values in groups.values()), default=0.0) or 1.0
        for mode, (points, values) in groups.items():
            title = f"{mode}: importance by site and period, {plain(values.sum())} in all"
            at = points[:, 0].astype(np.int64), points[:, 1]
            maps.append(pseudosection(data, *at, Field(title, values, "", PALETTE, 0, most)))
        return column(
            pairs_under_sites(maps, 280, data),
            row(under_sites(importance_by_site(result), 220, data), *_curves_of_importance(result)),
        )


class LayerViewer(SectionViewer):
    """Layers are a section of one column, under one site. Distance along it means nothing."""

    can_fade = has_overlays = False
    unused_settings = frozenset({"basis", "lateral_smoothing", "checker_width_m"})

    def panels(self, fields: Fields, layout: Layout = Layout()) -> Panels:  # noqa: B008
        return _LayerPanels(self, fields, layout, Zoom(self.window))

    def inversion_tabs(self, run: RunRecord, result: Result, model: Callable[[], Viewable]) -> Tabs:
        return {"Model and fit": lambda: model_and_fit(result)}

    def colour_range(self, models: Sequence[Model]) -> tuple[float, float]:
        # The scale is also the axis of each model's curve, so it must hold all their values.
        result = self.result
        every = [*result.models.values(), *(m.model for m in result.members)] if result else []
        held = [model.resistivity_ohm_m for model in every]
        in_view = (plot_style.in_view(model, self.window) for model in models)
        return plot_style.colour_range(in_view, np.concatenate([*held, []], axis=None))

    def lateral_words(self, box_m: FloatArray) -> str:
        return ""

    def fit_tabs(self, run: RunRecord, result: Result) -> Tabs:
        return {"Fit": lambda: fit_view(result)}

    def misfit_by_site(self, result: Result, labels: Mapping[str, str]) -> Viewable:
        fits = []
        for name in (name for name in labels if name in result.predictions):
            fit = LayerFit(result.observed, 400)
            fit.show(result.predicted(name))
            fits.append(column(text("subheading", labels[name]), fit.view))
        return row(*fits)

    def importance(self, result: Result) -> Viewable:
        return row(*_curves_of_importance(result))


def _curves_of_importance(result: Result) -> list[Viewable]:
    return [ChartView(chart, 220).view for chart in importance_curves(result)]
