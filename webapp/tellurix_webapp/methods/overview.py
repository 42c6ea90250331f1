"""The question and the view of `overview`."""

from functools import partial
from string import ascii_uppercase

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.overview import method as overview
from tellurix_engine.appraisal.methods.overview.bodies import find_bodies, searched
from tellurix_engine.appraisal.methods.overview.settings import OverviewSettings
from tellurix_engine.appraisal.methods.overview.words.body import name_of
from tellurix_engine.appraisal.methods.overview.words.short import fit_in_short, headline
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.content import overview as overview_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.prose import Unit
from tellurix_webapp.layout import WRAPPING, column, row, share
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.sections.section import Scale, Zoom, model_section, section_on
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.bodies import body_list, mark_bodies
from tellurix_webapp.views.method_view import Links, MethodView, announced, answer
from tellurix_webapp.views.range_bars import KEY
from tellurix_webapp.views.viewers import viewer_for, viewer_of
from tellurix_webapp.views.viewers.base import Layout
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.summary_button import choices_offer


class OverviewQuestion(Question[OverviewSettings]):
    name = "overview"
    order = 130
    method = overview.METHOD
    label = "Summary"
    action = "Summarise this model"

    def describe(self, inputs: Inputs, settings: OverviewSettings) -> str:
        found = find_bodies(*searched(inputs, settings), settings.contrast)
        tested = found[: settings.bodies]
        self.bench.picture.outline(
            *(body.outline for body in tested), labels=ascii_uppercase[: len(tested)]
        )
        which = f"Bodies that stand out: {len(found)}. It tests the {len(tested)} outlined."
        return f"{self.method.purpose} {which if tested else 'It has no body to test.'}"


_HEIGHT = 500
_LIST = {"flex": "0 0 clamp(330px, 29vw, 480px)", "min-width": "0"}
_SPREAD = (
    "From the 5th to the 95th percentile of the models that fit. Dark cells are the least certain; "
    "1 decade is a factor of ten."
)
_EVIDENCE = {
    "optimum": "The best model with it",
    "refitted": "The best model without it",
    "low": "At its most conductive",
    "high": "At its most resistive",
    "top_least": "With its shallowest top",
    "top_greatest": "With its deepest top",
    "base_least": "With its shallowest base",
    "base_greatest": "With its deepest base",
    "refitted_body": "The best model without the whole body",
}


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, bodies = result.summary, result.summary["bodies"]
    is_whole = summary["tested"] and not summary["failed"] and not summary.get("interim")
    aside = fit_in_short(summary) if summary["tested"] else ""
    outcome = answer("not_required" if is_whole else "replaceable", headline(summary), aside)
    tabs: Tabs = {"Bodies": lambda: _bodies(visit, run, result)}
    tabs |= {  # A summary may come from an archive, so the titles are made here.
        f"Evidence on {letter}": partial(_evidence, result, body)
        for letter, body in zip(ascii_uppercase, bodies, strict=False)
        if body["test"] or body["bounds"]
    }
    if spread := overview_content.spread_field(result):
        tabs["Spread"] = lambda: column(_picture(result, spread)[0], text("hint", _SPREAD))
    viewer = viewer_of(result, *(body["outline"] for body in bodies))
    viewer.labels = [body["label"] for body in bodies]
    if _has_map(result):
        tabs |= viewer.solid_tab(viewer.models("model"), "model")
        tabs["Sites that object"] = lambda: _objectors(result)
    return outcome, tabs | {"Fit": lambda: viewer.fit_tabs(run, result)["Fit"]()}


def _has_map(result: Result) -> bool:
    return "x" in result.model.mesh.lateral_edges


def _bodies(visit: Visit, run: RunRecord, result: Result) -> Viewable:
    """Show the model beside its bodies' answers, then what to do next, and the rest folded."""
    summary, bodies, problem = result.summary, result.summary["bodies"], text()
    picture, unit = _picture(result)
    least_px = 720 if _has_map(result) else 420  # In a narrower window the list goes below.
    parts = [column(picture, text("hint", _key(result)), styles=share(1, least_px))]
    if bodies:
        listed = body_list(summary, unit, partial(_onward, visit, run))
        parts.append(column(listed, styles=_LIST, margin=(0, 0, 0, 6)))
    offers: list[Viewable] = []
    if summary["tested"] and not summary.get("interim"):
        if bodies and not _has_map(result):
            offers += choices_offer(visit, run, problem)
        if _may_ask(visit, run) and not run.settings["count"]:
            ensemble = visit.link("appraise", run=run.model_run_id, method="ensemble")
            offers.append(text("overview.ensemble", ensemble))
    names, paragraphs = set(map(name_of, bodies)), summary["paragraphs"]
    in_full = text(
        "overview.in_full",
        [each for each in paragraphs if each["title"] in names],
        [each for each in paragraphs if each["title"] not in names],
        summary["cautions"],
        bool(summary["failed"]) or not (summary["tested"] and bodies),
    )
    return column(row(*parts, margin=(0, 0, 6, 0), styles=WRAPPING), *offers, problem, in_full)


def _picture(result: Result, field: Field | None = None) -> tuple[Viewable, Unit]:
    """Return the model, or another field, with the bodies on it; and the unit of its depths."""
    model, data, bodies = result.model, result.observed, result.summary["bodies"]
    if _has_map(result):
        viewer = viewer_for(model, data, overview_content.all_bodies(result.summary))
        shown = {"shown": field or viewer.resistivity("Model", model)}
        panels = viewer.panels(shown, Layout.large(viewer.region, _HEIGHT))
        panels.outline(*(b["outline"] for b in bodies), labels=[b["label"] for b in bodies])
        if (depths_m := result.arrays.get("investigated_m")) is not None:
            panels.draw_surface(depths_m)
        return panels.view, viewer.depth_unit
    zoom, veil = Zoom(overview_content.window(result)), Veil()
    if field:
        section = section_on(data, zoom, Scale.of(field), _HEIGHT, veil=veil)
        section.show(model.mesh, field.values)
    else:
        veil.cover(model.mesh, overview_content.uninvestigated(result))
        section = model_section(model, data, _HEIGHT, zoom, veil)
        Veil.of_page().lay_over(section.plot)
    mark_bodies(section, result)
    return section.view, zoom.window.depth_unit


def _key(result: Result) -> str:
    """Explain the picture and the bars."""
    bodies, sentences = result.summary["bodies"], []
    if _has_map(result):
        sentences.append(
            "Click a slice to move the others. An outline is faint where one misses it."
        )
    elif result.summary["investigation"]:
        sentences.append("The model is faded below the depth of investigation.")
    if any(body["bounds"] for body in bodies):
        sentences.append(KEY)
    return " ".join(sentences)


def _objectors(result: Result) -> Viewable:
    on_map = ChartView(overview_content.bodies_map(result), _HEIGHT, legend=None)
    return column(on_map.view, text("hint", overview_content.MAP_KEY), max_width=760)


def _may_ask(visit: Visit, run: RunRecord) -> bool:
    return bool(run.model_run_id) and visit.catalogue.may("run", run.project)


def _onward(visit: Visit, run: RunRecord, body: Json) -> Links:
    """Return a body's next step, and the way to the other questions, with its region drawn."""
    if not _may_ask(visit, run):
        return []
    ask = partial(_ask, visit, run, body)
    if not body["verdict"]:
        return [("Is it real?", ask("feature"))]
    if body["verdict"] == "not_required":
        step = "How deep do the data see here?", ask("depth")
    elif body["bounds"]:
        step = "What else fits here?", ask("ensemble")
    else:
        step = f"Find the ranges of {body['label']}", ask("bounds")
    return [step, ("Other questions", ask("feature"))]


def _ask(visit: Visit, run: RunRecord, body: Json, method: str) -> str:
    region = body.get("columns", body["region"]) if method == "bounds" else body["region"]
    kind = {"kind": body["kind"]} if method in ("feature", "bounds") else {}
    settings = {"region": region} | kind
    return visit.link("appraise", run=run.model_run_id, method=method, settings=settings)


def _evidence(result: Result, body: Json) -> Viewable:
    """Show the models behind one body's verdict and bounds."""
    rms = {**(body["test"] or {}).get("rms", {}), **(body["bounds"] or {}).get("rms", {})}
    viewer = viewer_of(result, body["region"])
    fields = {
        name: viewer.resistivity(
            f"{words} (RMS {rms[name]:.2f})", result.models[f"{body['label']}_{name}"]
        )
        for name, words in _EVIDENCE.items()
        if name in rms and f"{body['label']}_{name}" in result.models
    }
    layout = Layout.large(viewer.region, 420, has_controls=False, rows=list(fields)[:2])
    return viewer.panels(fields, layout).view


QUESTIONS = (OverviewQuestion,)
VIEW = MethodView("overview", view, so_far=announced)
