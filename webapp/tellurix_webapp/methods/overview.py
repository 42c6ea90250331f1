"""The question and the view of `overview`."""

from collections.abc import Iterator
from functools import partial
from string import ascii_uppercase

import numpy as np
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.overview import method as overview
from tellurix_engine.appraisal.methods.overview.bodies import find_bodies, searched
from tellurix_engine.appraisal.methods.overview.settings import OverviewSettings
from tellurix_engine.appraisal.methods.overview.words import key, name_of, table
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.chart import INK
from tellurix_engine.plotting.content import overview as overview_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_webapp.layout import card, column, row, stack
from tellurix_webapp.markup import text
from tellurix_webapp.methods.lookup import questions
from tellurix_webapp.methods.question import Question
from tellurix_webapp.plots.charts.view import ChartView
from tellurix_webapp.plots.sections.cells import Outlines
from tellurix_webapp.plots.sections.section import Scale, Section, Zoom, model_section, section_on
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.fit import fit_view
from tellurix_webapp.views.method_view import Links, MethodView, announced
from tellurix_webapp.views.viewers import viewer_of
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


_DEEPER = ("feature", "bounds", "depth", "ensemble")
_SPREAD = (
    "From the 5th to the 95th percentile of the models that fit. Dark cells are the least certain; "
    "1 decade is a factor of ten."
)
_EVIDENCE = {
    "refitted": "The best model without it",
    "optimum": "The best model with it",
    "refitted_body": "The best model without the whole body",
    "low": "At its most conductive",
    "high": "At its most resistive",
    "top_least": "With its shallowest top",
    "top_greatest": "With its deepest top",
    "base_least": "With its shallowest base",
    "base_greatest": "With its deepest base",
}


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, has_map = result.summary, "x" in result.model.mesh.lateral_edges
    verdicts = {name_of(body): body["verdict"] for body in summary["bodies"]}
    is_whole = summary["tested"] and not summary["failed"] and not summary.get("interim")
    problem = text()
    may_vary = summary["bodies"] and summary["tested"] and not summary.get("interim")
    offer = choices_offer(visit, run, problem) if may_vary and not has_map else []
    model, *spread = _volume(result) if has_map else _sections(result)
    fit = viewer_of(result).misfit_by_site(result, {"model": "This model"})
    parts = [
        text("verdict", "not_required" if is_whole else "replaceable", "In short", result.sentence),
        card(model, *_bodies(visit, run, summary), *offer, problem),
        card(text("overview.paragraphs", summary["paragraphs"], verdicts)),
        card(column(fit, max_width=520 if has_map else None), title="The fit"),
        *(
            card(part, text("hint", _SPREAD), title="How far other models differ")
            for part in spread
        ),
    ]
    if summary["cautions"]:
        parts.append(
            card(text("overview.cautions", summary["cautions"]), title="How far to trust this")
        )
    tabs: Tabs = {  # A summary may come from an archive, so the titles are made here.
        f"Evidence on {letter}": partial(_evidence, result, body)
        for letter, body in zip(ascii_uppercase, summary["bodies"], strict=False)
        if body["test"] or body["bounds"]
    }
    if has_map:
        viewer = viewer_of(result, *(body["outline"] for body in summary["bodies"]))
        viewer.labels = [body["label"] for body in summary["bodies"]]
        tabs |= viewer.solid_tab(viewer.models("model"), "model")
        tabs["The fit in full"] = lambda: viewer.fit_tabs(run, result)["Fit"]()
    elif not result.model.is_layered:
        tabs["The fit in full"] = lambda: fit_view(result)
    return stack(*parts, margin=(0, 0, 12, 0)), tabs


def _sections(result: Result) -> Iterator[Viewable]:
    """Yield the model with its bodies, and then any spread."""
    veil, zoom = Veil(), Zoom(overview_content.window(result))
    veil.cover(result.model.mesh, overview_content.uninvestigated(result))
    section = model_section(result.model, result.observed, 420, zoom, veil)
    _mark(section, result, with_regions=True)
    yield column(section.view, text("hint", key(result.summary)))
    if field := overview_content.spread_field(result):
        section = section_on(result.observed, zoom, Scale.of(field), 320, veil=Veil())
        section.show(result.model.mesh, field.values)
        _mark(section, result, with_regions=False)
        yield section.view


def _volume(result: Result) -> Iterator[Viewable]:
    """Yield the map of the bodies beside cuts through them, and then any spread."""
    bodies = result.summary["bodies"]
    viewer = viewer_of(result, overview_content.all_bodies(result.summary))

    def cuts(name: str, field: Field) -> Viewable:
        panels = viewer.panels({name: field})
        panels.outline(*(b["outline"] for b in bodies), labels=[b["label"] for b in bodies])
        if (depths_m := result.arrays.get("investigated_m")) is not None:
            panels.draw_surface(depths_m)
        return panels.view

    on_map = ChartView(overview_content.bodies_map(result), 400, legend=None).view
    beside = column(
        cuts("model", viewer.resistivity("Model", result.model)),
        text("hint", f"Left: {overview_content.MAP_KEY} Click a cut to move the others."),
    )
    yield row(column(on_map, width=420, sizing_mode=None), beside)
    if field := overview_content.spread_field(result):
        yield cuts("spread", field)


def _mark(section: Section, result: Result, with_regions: bool) -> None:
    """Draw the depth of investigation, and the bodies with their letters."""
    plot, marks = section.plot, list(overview_content.marks(result, section.zoom.window))
    Outlines(plot, dash="dotted").show(
        [np.column_stack(overview_content.investigation_line(result))]
    )
    for mark in marks:
        if with_regions and mark.region is not None:
            plot.line(*mark.region.T, color=INK, line_dash="dashed")
    Outlines(plot).show([mark.outline for mark in marks])
    y, z = np.reshape([mark.at for mark in marks], (-1, 2)).T
    plot.scatter(y, z, size=22, fill_color="white", line_color=INK)
    letters = [mark.label for mark in marks]
    plot.text(y, z, letters, anchor="center", text_color=INK, text_font_size="13px").name = "bodies"


def _bodies(visit: Visit, run: RunRecord, summary: Json) -> Iterator[Viewable]:
    heads, cells = table(summary)
    rows = [
        (own, body["verdict"], _deeper(visit, run, body))
        for own, body in zip(cells, summary["bodies"], strict=True)
    ]
    if rows:
        yield text("overview.bodies", heads, rows)
    if steps := _left_out(visit, run, summary):
        yield row(text("actions", steps, lead=False), margin=(8, 0, 0, 0))


def _left_out(visit: Visit, run: RunRecord, summary: Json) -> Links:
    """Offer the ranges and the ensemble that a finished summary was not asked for."""
    if not (run.model_run_id and summary["tested"]) or summary.get("interim"):
        return []
    steps = [
        (f"Find the ranges of {body['label']}", _ask(visit, run, "bounds", body))
        for body in summary["bodies"]
        if not run.settings["bounds"] and body["verdict"] != "not_required"
    ]
    if not run.settings["count"]:
        ensemble = visit.link("appraise", run=run.model_run_id, method="ensemble")
        steps.append(("Make an ensemble", ensemble))
    return steps


def _deeper(visit: Visit, run: RunRecord, body: Json) -> list[tuple[str, str]]:
    """Return the questions of the Appraise page, each with this body's region drawn."""
    names = _DEEPER if run.model_run_id else ()
    return [(questions()[name].label, _ask(visit, run, name, body)) for name in names]


def _ask(visit: Visit, run: RunRecord, method: str, body: Json) -> str:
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
    return viewer.panels(fields, Layout(has_controls=False)).view


QUESTIONS = (OverviewQuestion,)
VIEW = MethodView("overview", view, so_far=announced)
