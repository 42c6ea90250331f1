"""Sounding: fit layers to one site, move them by hand, and see what the data fix of each."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.tradeoff import method as tradeoff
from tellurix_engine.appraisal.methods.tradeoff.method import TradeoffSettings
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Context, Findings
from tellurix_engine.core.sounding import layer_parameters, response
from tellurix_engine.data.preparation.steps import rows_of
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.layers.search import LayerSearch
from tellurix_engine.inversion.layers.settings import Peg
from tellurix_engine.inversion.methods import layered, occam
from tellurix_engine.plotting.content.layers import misfit_key
from tellurix_engine.plotting.plot_style import window
from tellurix_engine.prose import METRES, count
from tellurix_engine.runs.job import Job
from tellurix_engine.runs.request import execute, prepare
from tellurix_webapp.background import Latest
from tellurix_webapp.layout import (
    WRAPPING,
    LazyTabs,
    button,
    card,
    column,
    if_may_run,
    row,
    share,
    stack,
    submit_button,
)
from tellurix_webapp.markup import html, text
from tellurix_webapp.navigation import stay_with
from tellurix_webapp.pages.plan.surveys import is_planned
from tellurix_webapp.pages.sounding.answer import answer
from tellurix_webapp.pages.sounding.form import SoundingForm
from tellurix_webapp.pages.sounding.source import Source
from tellurix_webapp.plots.layers.fit import LayerFit
from tellurix_webapp.plots.layers.model import LayerPlot
from tellurix_webapp.views import layers
from tellurix_webapp.visit import Visit, link, reporting
from tellurix_webapp.widgets.layer_table import LayerTable, changed, quantities_of, read_entry
from tellurix_webapp.widgets.upload import upload_card

_PURPOSE = "Fit layers to one site, and see what the data fix of each."
_HOW = (
    "Drag a side of the model, or type a value. Tick peg to hold what you know from elsewhere, or "
    "type a range such as 5 to 20. Under each value is its range among the models that fit "
    "nearly as well as the best. ε is the relative misfit, and an RMS of 1 is a fit to within "
    "the errors."
)
_HEIGHT = 480


def page(visit: Visit) -> Viewable:
    catalogue = visit.catalogue
    survey_id, dataset_id = visit.number("survey"), visit.number("dataset")
    values, sites = visit.mapping("settings"), [visit.word("site"), visit.word("dc")]
    if (parent_id := visit.number("parent")) is not None:
        parent = catalogue.runs.get(parent_id)
        dataset_id, values = parent.dataset_id, parent.settings | values
        sites = [*filter(None, sites)] or parent.settings["sites"]
    if survey_id is None and dataset_id is None:
        if not (surveys := [s for s in catalogue.surveys.list() if not is_planned(s.name)]):
            need = "Upload a site's file, or a table of period or AB/2 and apparent resistivity."
            return stack(text("heading", "Sounding", _PURPOSE), text("hint", need), upload_card())
        survey_id = surveys[0].id
    return _SoundingPage(visit, Source(visit, survey_id, dataset_id, sites), values, parent_id).view


def _layers_of(model: Model) -> dict[str, float]:
    """Return the resistivities and thicknesses, by their names."""
    return {k: v for k, v in quantities_of(model).items() if k.startswith(("rho", "h"))}


@dataclass(frozen=True, eq=False)
class _Analysis:
    search: LayerSearch
    settings: TradeoffSettings
    best: Findings
    ranges: Findings


class _SoundingPage:
    def __init__(self, visit: Visit, source: Source, values: Json, parent_id: int | None) -> None:
        self._visit, self._source, self._parent_id = visit, source, parent_id
        self._form = SoundingForm(
            source.floors() | values, source.settled(), self._clear_pegs, self._refit
        )
        pegs = values.get("pegs")  # Checked with each fit, so that a bad one can be removed.
        self._pegs: dict[str, Peg] = pegs if isinstance(pegs, dict) else {}
        self._found: _Analysis | None = None
        self._model: Model | None = None
        self._fit: LayerFit | None = None
        self._lengths = METRES
        self._by_hand = visit.mapping("model")
        self._problem, self._status, self._notes = text(), text(), text()
        self._steps, self._heading = text(), text()
        self._prepared = card(self._steps, visible=False, margin=(0, 0, 10, 0))
        self._work = Latest(self._problem, self._failed)
        self._smoothing = Latest(text())
        self._plot = LayerPlot(_HEIGHT, self._dragged)
        self._table = LayerTable(self._typed, self._pegged)
        self._curves, self._details, self._files = column(), column(), column()

        self._reset = button("Back to the best fit", visible=False)
        self._unpeg = button("Remove the pegs", visible=False)
        self._reset.on_click(
            lambda _: self._found and self._show_model(self._found.best.models["model"])
        )
        self._unpeg.on_click(lambda _: self._repeg({}))
        keeping = partial(submit_button, visit, self._problem)
        keep = keeping("Keep in the catalogue", lambda: self._keep(smooth=False), primary=True)
        keep_smooth = keeping("Keep the smooth model", lambda: self._keep(smooth=True))
        offers = if_may_run(visit, source.project, keep_smooth, keep)
        side = column(
            self._status,
            self._table.view,
            row(self._reset, self._unpeg, margin=(4, 0)),
            text("hint", _HOW),
            self._files,
            styles={"flex": "0 1 470px"},
        )
        plots = row(self._curves, self._plot.view, styles=share(1, 640))
        self.view = column(
            row(self._heading, *offers, margin=(0, 0, 8, 0)),
            card(self._form.view(source.controls(self._clear_pegs)), margin=(0, 0, 10, 0)),
            self._problem,
            card(row(plots, side, styles=WRAPPING), margin=(0, 0, 10, 0)),
            self._notes,
            self._prepared,
            self._details,
            self._all_sites(),
        )
        self._status.object = html("layers.busy", "Fitting…")
        self._heading.object = html("data.heading", "Sounding", _PURPOSE)
        stay_with(visit, "sounding", source.address)
        pn.state.onload(self._refit)

    def _all_sites(self) -> Viewable:
        source = self._source
        if source.site_count < 2:
            return text()
        words = f"To fit all {source.site_count} sites at once,"
        if source.dataset:
            there = link("invert", method="stitched", **source.address)
            return text("layers.pointer", words, "stitch them into a section", there)
        words += " as a stitched section, first"
        there = self._visit.link("data", **source.address)
        return text("layers.pointer", words, "freeze a dataset", there)

    def _values(self) -> Json:
        if not self._source.names:
            raise InputError("Choose an MT site, a DC sounding, or both.")
        values = self._source.floors() | self._form.values(self._source.data(), self._source.names)
        return values | {"sites": self._source.names, "pegs": self._pegs}

    def _clear_pegs(self) -> None:
        """Pegs refer to layers by number, so they go with the site or the number of layers."""
        self._repeg({})

    def _repeg(self, pegs: dict[str, Peg]) -> None:
        self._pegs = pegs
        if pegs and self._model:
            self._form.hold_layers(len(self._model.resistivity_ohm_m))
        self._refit()

    def _refit(self) -> None:
        self._work.stop()
        self._smoothing.stop()
        self._unpeg.visible = bool(self._pegs)
        self._failed()
        with reporting(self._problem), self._form.explaining():
            values, data = self._values(), self._source.data()
            kept = self._form.changes() | ({"pegs": self._pegs} if self._pegs else {})
            self._visit.remember(
                "sounding", **self._source.query, settings=kept, parent=self._parent_id
            )
            job = prepare("tradeoff", data, values)
            settings = TradeoffSettings.parse(job.settings.to_json())

            def analyse(context: Context) -> _Analysis:
                search = LayerSearch(
                    job.setup.inputs.soundings[0], settings, check=context.check_cancelled
                )
                best = layered.findings_of(search, layered.LayeredSettings().target_rms)
                return _Analysis(
                    search, settings, best, tradeoff.findings_of(search, settings, context)
                )

            self._status.object = html("layers.busy", "Fitting…")
            self._work.start(analyse, lambda found: self._show(found, job))

    def _failed(self) -> None:
        """Mark the model on show as out of date."""
        self._status.object = html("layers.busy", "Not fitted.")
        self._heading.object = html("data.heading", "Sounding", _PURPOSE)
        if self._model:
            self._table.show(self._model, self._pegs, {}, self._lengths)

    def _show(self, found: _Analysis, job: Job) -> None:
        data, model = found.search.sounding.data, found.best.models["model"]
        self._found, self._fit = found, LayerFit(data, _HEIGHT)
        self._lengths = lengths = window(model, data).depth_unit
        self._plot.frame(data, model, found.ranges.arrays["acceptable"])
        self._plot.show_smooth(None)
        self._show_model(self._as_addressed(model))
        self._curves.objects = [self._fit.view]
        said = dict.fromkeys((*job.setup.notes, *found.best.notes, *found.ranges.notes))
        self._notes.object = html("notices", said)
        self._steps.object = html("data.prepared", rows_of(job.setup.steps))
        self._prepared.visible = bool(job.setup.steps)

        ranges = found.ranges.summary
        best = found.best.summary
        self._heading.object = html(
            "data.heading", " and ".join(self._source.names), answer(ranges)
        )
        acceptable = found.ranges.arrays["acceptable"]
        space = found.search.chosen.space
        tabs = LazyTabs(
            {
                "What the data fix": lambda: layers.what_is_fixed(ranges),
                "Pairs": lambda: layers.pairs(
                    lambda: space,
                    ranges,
                    acceptable,
                    tradeoff.closest_pair(space, acceptable),
                    lengths,
                ),
                "Partial sensitivity": lambda: layers.sensitivity_matrix(ranges, lengths),
                "Trade-off matrix": lambda: layers.tradeoff_matrix(ranges, lengths),
                "Number of layers": lambda: layers.number_of_layers(best, ranges),
                "Other minima": lambda: layers.minima(best, lengths),
            }
        )
        self._details.objects = [card(tabs.view, margin=(0, 0, 10, 0))]
        values, table = occam.METHOD.inherited(job.settings.to_json()), self._source.data()
        self._smoothing.start(
            lambda context: execute("occam", table, values, context=context).model,
            self._plot.show_smooth,
        )

    def _as_addressed(self, best: Model) -> Model:
        """Return the model that was made by hand before a reload, once; else the best."""
        given, self._by_hand = self._by_hand, {}
        if given.keys() != _layers_of(best).keys():
            return best
        model = best
        with suppress(InputError):
            for name, value in given.items():
                if isinstance(entry := read_entry(name, str(value)), float):
                    model = changed(model, name, entry)
        return model

    def _show_model(self, model: Model, is_moving: bool = False) -> None:
        assert self._found is not None
        assert self._fit is not None
        found, sounding = self._found, self._found.search.sounding
        self._model, is_best = model, model is found.best.models["model"]
        self._fit.show(sounding.data.with_reals(response(sounding, model)))
        fit, summary = layered.described(sounding, layer_parameters(model)), found.ranges.summary
        what = f"Best fit, {count(summary['layers'], 'layer')}" if is_best else "Your model"
        acceptable = None if is_best else fit[misfit_key(summary)[0]] <= summary["limit"]
        self._status.object = html("layers.fit", what, fit["epsilon"], fit["rms"], acceptable)
        if is_moving:
            return
        self._plot.show(model)
        ranges = {e["name"]: e for e in (*summary["parameters"], *summary["derived"])}
        self._table.show(model, self._pegs, ranges, self._lengths)
        self._reset.visible = not is_best
        by_hand = {name: float(f"{value:.6g}") for name, value in _layers_of(model).items()}
        self._visit.keep(model=None if is_best else by_hand)
        self._files.objects = [layers.downloads(model, found.best.summary | summary)]

    def _dragged(self, name: str, value: float, is_let_go: bool) -> None:
        self._table.refused.pop(name, None)
        with reporting(self._problem):
            if is_let_go and name in self._pegs:
                self._repeg(self._pegs | {name: float(f"{value:.4g}")})
            elif self._model:
                self._show_model(changed(self._model, name, value), not is_let_go)

    def _typed(self, name: str, words: str) -> None:
        assert self._model is not None
        entry = None
        self._table.refused.pop(name, None)
        with reporting(self._problem):
            if not words.strip():
                self._show_model(self._model)
                return
            try:
                entry = self._table.read(name, words)
                if name in self._pegs or not isinstance(entry, float):
                    with self._form.explaining():
                        TradeoffSettings.parse({"pegs": {name: entry}})
                if isinstance(entry, float) and name not in self._pegs:
                    self._show_model(changed(self._model, name, entry))
                    return
            except InputError:
                self._table.refused[name] = words
                self._show_model(self._model)
                raise
        if not self._problem.object and entry is not None:
            self._repeg(self._pegs | {name: entry})

    def _pegged(self, name: str, is_pegged: bool) -> None:
        assert self._model is not None
        others = {key: peg for key, peg in self._pegs.items() if key != name}
        value = float(f"{quantities_of(self._model)[name]:.4g}")
        self._repeg(others | {name: value} if is_pegged else others)

    def _keep(self, smooth: bool) -> None:
        """Queue the fit on the page as a run. The same seed makes the worker reproduce it."""
        with self._form.explaining():
            self._table.require_accepted()
            values = self._values()
            settings = prepare("tradeoff", self._source.data(), values).settings
            submit = partial(self._visit.catalogue.runs.submit, self._source.frozen(settings.data))
            place, parent_id = " and ".join(self._source.names)[:150], self._parent_id
            values = settings.to_json()
            fitted = layered.LayeredSettings.own(values)
            if smooth:
                inherited = occam.METHOD.inherited(values)
                run = submit("occam", inherited, f"Smooth model of {place}", parent_id)
            elif self._model and self._reset.visible:
                held = _layers_of(self._model)
                wide = {"limits": [1e-6, 1e12], "min_thickness_m": 1e-4}
                fitted |= {"layers": len(self._model.resistivity_ohm_m), "pegs": held, **wide}
                run = submit("layered", fitted, f"Layers of {place}, by hand", parent_id)
            else:
                run = submit("layered", fitted, f"Best layers of {place}", parent_id)
                run = submit("tradeoff", values, f"Trade-off of {place}", run.id)
            self._visit.go("run", id=run.id)
