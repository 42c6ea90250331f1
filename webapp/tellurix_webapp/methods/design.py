"""The question and the view of `design`."""

from collections.abc import Callable, Sequence

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.design import method as design
from tellurix_engine.appraisal.methods.design.method import deviation_left, place_of
from tellurix_engine.appraisal.methods.design.settings import DesignSettings, make_target
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.methods import design as shared
from tellurix_engine.plotting.plot_style import Window
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import card, column, row
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question, Workbench
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import Section, Zoom, model_section, section_on
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.finding import finding, in_full
from tellurix_webapp.views.method_view import Links, MethodView
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Layout
from tellurix_webapp.views.viewers.section import SectionPicture
from tellurix_webapp.visit import Visit, link
from tellurix_webapp.widgets.model_editor import ModelEditor

_WHAT_IF = "Draw a body here to design for an earth that holds it."


def beside_section(controls: Viewable, section: Section) -> Viewable:
    return row(column(controls, width=290, sizing_mode=None), section.view)


class Bodies:
    """An editor of bodies on its own section, since a drag on the main one draws the target."""

    def __init__(
        self, main: Section, inputs: Inputs, edits: object, on_change: Callable[[], None]
    ) -> None:
        assert inputs.survey
        section = section_on(inputs.survey.data, main.zoom, main.scale, 290)
        self.editor = ModelEditor(section, inputs, edits, on_change, also_on=main)
        self.view = beside_section(self.editor.view, section)


def described(inputs: Inputs, settings: DesignSettings) -> str:
    brief = make_target(inputs, settings)
    places = brief.candidates_m / 1e3
    span = f"from {plain(places[0, 0])} to {plain(places[-1, 0])} km"
    ranked = (
        f", and picks {count(settings.new_sites, 'new site')} among {len(places)} places "
        f"{'on the map' if places.shape[1] > 1 else span}"
    )
    return (
        f"The target holds {count(int((brief.weights > 0).sum()), 'cell')}. The run shows what "
        f"each mode and period band resolves{ranked if settings.new_sites else ''}."
    )


class DesignQuestion(Question[DesignSettings]):
    name = "design"
    order = 120
    method = design.METHOD
    suits_layers = False
    label = "What to measure next?"
    action = "Weigh the data, rank the sites"
    region = "needed"
    own = ("edits",)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        given = bench.inputs(), bench.values.get("edits"), bench.changed
        if isinstance(bench.picture, SectionPicture):
            bodies = Bodies(bench.picture.section, *given)
            self._editor, self._bodies = bodies.editor, bodies.view
        else:
            picture = bench.viewer.picture(290)
            self._editor = ModelEditor(picture, *given)
            self._bodies = column(picture.view, column(self._editor.view, max_width=420))

    def extras(self) -> list[Viewable]:
        return [card(text("hint", _WHAT_IF), self._bodies, title="Bodies (optional)")]

    def values(self) -> Json:
        return super().values() | {"edits": self._editor.values()}

    def require_applied(self) -> None:
        self._editor.require_applied()

    def describe(self, inputs: Inputs, settings: DesignSettings) -> str:
        return described(inputs, settings)


_BORDERS = {"min_border_left": 62, "min_border_right": 125}
"""Borders wider than either plot needs, so that the curve lies exactly over the section."""
_RANKING = (
    "“Resolved” is the share of the target's uncertainty, as a variance, that the data remove. A "
    "site's gain comes on top of the sites ranked above it. It records the periods and modes of "
    "the survey's fullest site."
)
_KINDS = (
    "Shares of the target that are resolved. Kinds of data overlap, so one that does well alone "
    "may cost little when left out. Data that do not reach the region still score alone, as the "
    "prior ties it to the cells that they do see. Amplitude and phase are those of the impedances."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    tabs: Tabs = {"Next sites": lambda: _sites(result)} if result.summary["sites"] else {}
    tabs["Modes, amplitude and phase"] = lambda: _kinds(result, ("mode", "part"))
    tabs["Period bands"] = lambda: _kinds(result, ("band",))
    return finding(result), tabs


def _sites(result: Result) -> Viewable:
    if view := shared.window(result):
        gain = _over_section(result, view)
    else:
        gain = ChartView(shared.gain_map(result), 480).view
    ranking = column(_ranking(result.summary), text("hint", _RANKING), width=400, sizing_mode=None)
    maps = _maps(result, ["all", "with_new_sites"])
    return column(row(gain, ranking), *in_full(result), maps)


def _over_section(result: Result, view: Window) -> Viewable:
    zoom, model = Zoom(view), result.models.get("edited", result.model)
    section = model_section(model, result.observed, 340, zoom)
    section.outline(result.settings["region"])
    chosen = [site["y_m"] / 1e3 for site in result.summary["sites"]]
    section.plot.vspan(x=chosen, line_color=INK, line_dash="dotted")

    chart = shared.gain_chart(result, view)
    gain = ChartView(chart, 160, x_range=zoom.y, y_axis_label="Gain (%)")
    gain.plot.xaxis.visible = False
    for figure in (gain.plot, section.plot):
        figure.update(**_BORDERS)
    return column(gain.view, section.view, QuantityChoice(section).view)


def _ranking(summary: Json) -> Viewable:
    def left(resolved: float) -> list[str]:
        return [f"{resolved:.1%}", f"{deviation_left(summary, resolved):.3f}"]

    rows = [["Now", "", "", *left(summary["resolved"])]]
    for rank, site in enumerate(summary["sites"], start=1):
        at = ", ".join(f"{metres / 1e3:.4g}" for metres in place_of(site))
        rows.append([str(rank), at, f"{site['gain']:.2%}", *left(site["resolved"])])
    place = "x, y (km)" if "x_m" in summary["sites"][0] else "At (km)"
    return text("table", ["Site", place, "Gain", "Resolved", "± decades"], rows)


def _kinds(result: Result, wanted: Sequence[str]) -> Viewable:
    kinds = [kind for kind in result.summary["subsets"] if kind["kind"] in wanted]
    rows = [[k["label"], f"{k['data']:,}", f"{k['alone']:.1%}", _worth(k)] for k in kinds]
    heads = ["Data", "Values", "Alone", "With the rest of the survey"]
    return column(
        _maps(result, ["all", *(kind["name"] for kind in kinds)]),
        *in_full(result, _KINDS),
        text("table", heads, rows),
    )


def _worth(kind: Json) -> str:
    if kind["in_survey"]:
        return f"{kind['lost']:.1%} lost if left out"
    return f"{kind['added']:.1%} gained if added"


def _maps(result: Result, names: Sequence[str]) -> Viewable:
    viewer = viewer_of(result, result.settings["region"], window=shared.window(result))
    every = shared.fields(result)
    fields = {name: every[name] for name in names}
    return viewer.panels(fields, Layout(3 if len(fields) > 4 else 2, 260, has_controls=False)).view


def _next_steps(visit: Visit, run: RunRecord) -> Links:
    if run.model_run_id is None:
        return [("Change the plan", link("plan", parent=run.id))]
    return DesignQuestion.next_steps(visit, run)


QUESTIONS = (DesignQuestion,)
VIEW = MethodView("design", view, next_steps=_next_steps)
