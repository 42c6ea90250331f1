"""Fading poorly resolved cells: one control for all the sections and slices of a page."""

from collections.abc import Mapping

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.data.geology import GeologyTables
from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.figures import latest_resolution
from tellurix_db.runs.store import Runs
from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.core.method import Result
from tellurix_engine.data.geology import Overlay, overlay_on
from tellurix_engine.errors import InputError
from tellurix_engine.settings import Settings, setting
from tellurix_webapp.layout import called, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.sections.cells import WITH_CELLS
from tellurix_webapp.plots.sections.geology import set_page_overlay
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.plots.volumes.veil import VolumeVeil
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.visit import Visit, link, reporting
from tellurix_webapp.wording import parse_fields


def fading_control(visit: Visit, run: RunRecord) -> Viewable:
    """Return the control for a page about an inversion, or about an appraisal of its model.

    It reaches every section of the page, those of tabs that are built later included. So do the
    dataset's boreholes and horizons, whose key stands beside it.
    """
    model_id = run.id if run.kind == "inversion" else run.model_run_id
    finished = run.state == RunState.FINISHED
    if model_id is None or (model_id == run.id and not finished):
        return column()
    own = run if finished and "measures" in (run.summary or {}) else None
    if visit.catalogue.runs.dimensions(model_id) == 3:
        return Fading(visit, {model_id: VolumeVeil.of_page()}, own).view
    fading, overlay = Fading(visit, {model_id: Veil.of_page()}, own).view, Overlay()
    if tables := GeologyTables(visit.catalogue.database).list(run.dataset_id):
        data = visit.catalogue.datasets.data(run.dataset_id)
        set_page_overlay(overlay := overlay_on(data, [table.geology for table in tables]))
    key = text("figures.key", overlay, link("geology", run=model_id))
    key.param.update(sizing_mode=None, align="center", styles={"flex": "none", "max-width": "45%"})
    return row(fading, key)


def under_cells(control: Viewable, tabs: pn.Tabs) -> Viewable:
    """Show the control only while the open tab has a section or a slice."""

    def follow(*_: object) -> None:
        plots = (pane.object for pane in tabs[tabs.active].select(pn.pane.Bokeh))
        control.visible = any(WITH_CELLS in plot.tags for plot in plots)

    tabs.param.watch(follow, "active")
    follow()
    return control


class Fading:
    """Fades each model by a measure of its latest resolution run or summary, loaded on demand."""

    def __init__(
        self, visit: Visit, veils: Mapping[int, Veil | VolumeVeil], own: RunRecord | None = None
    ) -> None:
        """`veils` is keyed by the id of a model's run. `own` replaces its latest resolution run."""
        runs = self._runs = visit.catalogue.runs
        self._visit, self._veils = visit, veils
        latest = {model_id: own or latest_resolution(runs, model_id) for model_id in veils}
        found = {model_id: run or _summary(runs, model_id) for model_id, run in latest.items()}
        self._sources = {model_id: run for model_id, run in found.items() if run}
        self._loaded: dict[int, Result] = {}
        self._missing = [
            (model_id, link("appraise", run=model_id, method="resolution"))
            for model_id, run in found.items()
            if run is None
        ]
        self._about, self._problem = text(), text()
        self._about.align = "center"
        self._describe("")
        if not self._sources:
            self.view = self._about
            return
        offered = {
            f"Fade by {measure.title.lower()}": name
            for name, measure in MEASURES.items()
            if all(name in _measures(run) for run in self._sources.values())
        }
        self._measure = pn.widgets.Select(
            options={"Poorly resolved cells: not faded": "", **offered},
            width=290,
            margin=0,
            css_classes=["fade-measure"],
            **called("Fade by"),
        )
        self._threshold = pn.widgets.TextInput(
            placeholder="threshold", width=90, margin=0, visible=False
        )
        if visit.word("fade") in offered.values():
            self._measure.value = visit.word("fade")
            self._threshold.param.update(value=visit.word("fade_at"), visible=True)
            self._apply()
        self._measure.param.watch(lambda _: self._choose(), "value")
        self._threshold.param.watch(lambda _: self._apply(), "value")
        controls = row(self._measure, self._threshold, self._about, margin=(0, 0, 4, 0))
        self.view = column(controls, self._problem)

    def _choose(self) -> None:
        self._threshold.visible = bool(self._measure.value)
        if self._threshold.value:
            self._threshold.value = ""
        else:
            self._apply()

    def _apply(self) -> None:
        self._visit.keep(fade=self._measure.value, fade_at=self._threshold.value.strip())
        with reporting(self._problem):
            if not (name := self._measure.value):
                for veil in self._veils.values():
                    veil.lift()
                self._describe("")
                return
            measure, threshold = MEASURES[name], self._wanted(name)
            for model_id in self._sources:
                result = self._load(model_id, name)
                poor = measure.poor(result.grids[name], threshold)
                self._veils[model_id].cover(result.model.mesh, poor)
            side = "below" if measure.high_is_good else "above"
            level = f"{threshold:g} {measure.unit}".strip()
            self._describe(f"Cells {side} {level} are faded. {measure.meaning}")

    def _wanted(self, name: str) -> float:
        """Return the typed threshold, or else the usual one for the values in view."""
        if typed := self._threshold.value.strip():
            return parse_fields(_Typed, {"threshold": typed}).threshold
        results = [self._load(model_id, name) for model_id in self._sources]
        values = np.concatenate([viewer_of(each).in_view(each.grids[name]) for each in results])
        usual = viewer_of(results[0]).fade_level(name, values)
        self._threshold.placeholder = f"{usual:g}"
        return usual

    def _load(self, model_id: int, name: str) -> Result:
        """Return the result that has a model's measure of this name."""
        run = self._sources[model_id]
        if model_id not in self._loaded:
            self._loaded[model_id] = self._runs.result(run.id)
        if name not in self._loaded[model_id].grids:
            raise InputError(
                f"Run {run.id} did not reach the resolution. Ask “What is resolved?” of the model."
            )
        return self._loaded[model_id]

    def _describe(self, words: str) -> None:
        sources = [run.id for run in self._sources.values()]
        several = len(self._veils) > 1
        self._about.object = html("resolution.fading", words, sources, self._missing, several)


def _summary(runs: Runs, model_id: int) -> RunRecord | None:
    page = runs.search(method="overview", state=RunState.FINISHED, limit=1, model_run_id=model_id)
    return next(iter(page.runs), None)


def _measures(run: RunRecord) -> list[str]:
    """Return the measures that a run has. A summary lists none, and keeps the diagonal."""
    return list((run.summary or {}).get("measures", ["resolution"]))


class _Typed(Settings):
    threshold: float = setting(..., "Threshold", "Where cells turn poor.", ge=0)
