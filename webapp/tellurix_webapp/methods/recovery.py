"""The question and the view of `recovery`."""

from dataclasses import replace

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.recovery import method as recovery
from tellurix_engine.appraisal.methods.recovery.method import RECOVERED, percent
from tellurix_engine.appraisal.methods.recovery.patterns import (
    RecoverySettings,
    background_of,
    make_pattern,
)
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.chart import GREY, Axis, Chart, Rules, boxes
from tellurix_engine.plotting.methods import recovery as shared
from tellurix_engine.prose import KILOMETRES, count, plain, unit_for
from tellurix_webapp.forms.settings_form import SettingsForm
from tellurix_webapp.layout import FIELD, column, row
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question, Workbench
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.finding import finding, in_full
from tellurix_webapp.views.method_view import MethodView, announced
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Layout, Viewer
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.model_editor import ModelEditor

_BOARD, _BODIES = "A checkerboard", "Drawn bodies"
_BACKGROUND = ("background", "background_resistivity")
_CHECKERS = ("checker_width_m", "checker_height_m", "checker_contrast")


class RecoveryQuestion(Question[RecoverySettings]):
    name = "recovery"
    order = 100
    method = recovery.METHOD
    label = "Would it be found?"
    action = "Bury it and invert"
    own = ("edits", *_BACKGROUND, *_CHECKERS)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._inputs, self._problem = bench.inputs(), text()
        others = set(RecoverySettings.fields()) - {*_BACKGROUND, *_CHECKERS}
        self._form = SettingsForm(RecoverySettings, bench.values, self._changed, others)
        edits = bench.values.get("edits")
        self._editor = ModelEditor(bench.picture, self._inputs, edits, bench.changed)
        self._pattern = pn.widgets.RadioButtonGroup(
            options=[_BOARD, _BODIES], value=_BODIES if edits else _BOARD, **FIELD
        )
        self._pattern.param.watch(lambda _: self._changed(), "value")
        self._checkers = self._form.basic(omit=[*_BACKGROUND, *bench.viewer.unused_settings])
        self._arrange()

    def controls(self) -> list[Viewable]:
        background = column(*(self._form.fields[name] for name in _BACKGROUND))
        choices = [self._pattern, self._checkers, self._editor.view, background]
        return [text("label", "What to bury"), *choices, self._problem]

    def values(self) -> Json:
        drawn = self._pattern.value == _BODIES
        return self._form.values() | {"edits": self._editor.values() if drawn else []}

    def require_applied(self) -> None:
        if self._pattern.value == _BODIES:
            self._editor.require_applied()

    def missing(self) -> str | None:
        if self._pattern.value == _BODIES and not self._editor.values():
            where = "on the map" if "x" in self._inputs.problem.geometry.axes else "in the section"
            return f"Drag a box {where}, give it a resistivity, and press Apply."
        return None

    def describe(self, inputs: Inputs, settings: RecoverySettings) -> str:
        pattern = make_pattern(inputs, settings)
        model = inputs.problem.model(pattern.parameters)
        self.bench.picture.show_model(model, holding=np.exp(pattern.parameters[pattern.part >= 0]))
        start = "the background's layers" if inputs.host else "a half-space"
        near = " and the reference model" if self.bench.base.reference_run_id else ""
        return (
            f"This is the model to recover, with {count(int((pattern.part >= 0).sum()), 'cell')} "
            "changed. Its data get the survey's own sites, periods and relative errors, and are "
            f"inverted from {start} with the settings{near} of run {self.bench.base.id}."
        )

    def run_name(self, settings: Json) -> str:
        return f"Recovery of {'drawn bodies' if settings['edits'] else 'a checkerboard'}"

    def _changed(self) -> None:
        self._arrange()
        self.bench.changed()

    def _arrange(self) -> None:
        """Show the fields that apply, and draw on the background that is chosen."""
        drawn, typed = self._pattern.value == _BODIES, self._form.values()
        self._editor.view.visible, self._checkers.visible = drawn, not drawn
        self._form.fields["background_resistivity"].visible = typed["background"] != "model"
        self._problem.visible = self.missing() is not None  # Otherwise the page reports it.
        with reporting(self._problem), self._form.explaining():
            settings = RecoverySettings.parse({k: typed[k] for k in _BACKGROUND if k in typed})
            background = background_of(self._inputs, settings)
            self._editor.start_from(replace(self._inputs, parameters=background))


_CONTROL = (
    "The anomaly recovered is the model recovered less a control: the same inversion of the "
    "background's data alone, with the same noise. Red is more conductive."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    came_back = result.summary["recovered_to_m"] == result.summary["input_to_m"]
    viewer = viewer_of(result, *shared.painted(result), window=shared.window(result))
    viewer.model = result.models["input"]  # A volume's slices open on what was put in.
    return finding(result, is_warning=not came_back), {
        "In and out": lambda: _in_and_out(viewer, result),
        "Whole models": lambda: _models(viewer, result),
        "By depth": lambda: _by_depth(viewer, result),
        "Fit to the synthetic data": viewer.fit_tabs(run, shared.as_inversion(result))["Fit"],
    }


def _in_and_out(viewer: Viewer, result: Result) -> Viewable:
    fields = shared.fields(viewer, result)
    pair = {name: fields.pop(name) for name in ("anomaly_input", "anomaly_recovered")}
    panels = viewer.panels(pair, Layout.large(viewer.region, has_controls=False, more=fields))
    return column(panels.view, *in_full(result, _CONTROL))


def _models(viewer: Viewer, result: Result) -> Viewable:
    every = shared.fields(viewer, result)
    fields = {name: every[name] for name in ("input", "recovered")}
    ends = fields["input"].low, fields["input"].high
    title = "The control: recovered without the anomaly"
    fields["control"] = viewer.resistivity(title, result.models["control"], ends)
    return viewer.panels(fields, Layout(height=320, has_controls=False)).view


def _by_depth(viewer: Viewer, result: Result) -> Viewable:
    summary = result.summary
    layers = summary["layers"]
    shares = [100 * layer["share"] for layer in layers]
    least_m, unit = viewer.window.top_m, unit_for(summary["input_to_m"])
    top, bottom = (
        [max(layer[side], least_m) / 1e3 for layer in layers] for side in ("top_m", "bottom_m")
    )
    across = (min(0, *shares), max(100, *shares) + 3)
    down = (1.05 * summary["input_to_m"] / 1e3, least_m / 1e3)
    chart = Chart(
        Axis("Share of the anomaly that came back (%)", limits=across),
        Axis(log=viewer.window.depth_scale == "log", limits=down, depth_unit=unit),
        [boxes(0, shares, bottom, top, alpha=0.6), Rules([100 * RECOVERED], colour=GREY)],
    )

    board = summary["pattern"] == "checkerboard"
    spans = {"y": ("Along", KILOMETRES, slice(-4, -2)), "z": ("Depth", unit, slice(-2, None))}
    shown = [spans[axis] for axis in viewer.window.axes]
    if "x" in result.model.mesh.edges_by_axis:
        across_unit = viewer.depth_unit
        shown[:-1] = [("x", across_unit, slice(2)), ("y", across_unit, slice(2, 4))]
    heads = ["Row" if board else "Body", *(f"{name} ({own.name})" for name, own, _ in shown)]
    heads += ["Came back"] if board else ["Came back", "Put in (Ωm)", "Recovered (Ωm)"]
    rows = []
    for number, part in enumerate(summary["parts"], start=1):
        ends = ([plain(end / own.metres) for end in part["box_m"][at]] for _, own, at in shown)
        cells = [str(number), *map(" to ".join, ends), percent(part["share"])]
        rows.append([*cells, plain(part["input_ohm_m"]), plain(part["recovered_ohm_m"])])
    key = (
        "The share is of the contrast in log resistivity, within the cells that were changed. "
        "Outside them, the anomaly moved the model by up to "
        f"{summary['largest_elsewhere']:.2f} decades."
    )
    table = text("table", heads, [cells[: len(heads)] for cells in rows])
    return row(ChartView(chart, 460).view, column(table, text("hint", key)))


QUESTIONS = (RecoveryQuestion,)
VIEW = MethodView("recovery", view, so_far=announced, next_steps=RecoveryQuestion.next_steps)
