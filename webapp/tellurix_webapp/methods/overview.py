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
from tellurix_webapp.layout import card, stack
from tellurix_webapp.markup import text
from tellurix_webapp.methods.lookup import questions
from tellurix_webapp.methods.question import Question
from tellurix_webapp.plots.sections.cells import Outlines
from tellurix_webapp.plots.sections.section import Scale, Section, Zoom, model_section, section_on
from tellurix_webapp.plots.sections.veil import Veil
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.fit import fit_view
from tellurix_webapp.views.method_view import MethodView, announced
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Layout
from tellurix_webapp.visit import Visit, link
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
        self.bench.picture.outline(*(body.outline for body in tested))
        which = f"Bodies that stand out: {len(found)}. It tests the {len(tested)} outlined."
        return f"{self.method.purpose} {which if tested else 'It has no body to test.'}"


_DEEPER = ("feature", "bounds", "depth", "ensemble")
_SPREAD = (
    "From the 5th to the 95th percentile of the models that fit. Dark cells are the least certain; "
    "1 decade is a factor of ten."
)
_EVIDENCE = {
    "refitted": "The best model without it",
    "refitted_body": "The best model without the whole body",
    "low": "At its most conductive",
    "high": "At its most resistive",
    "top_least": "With its shallowest top",
    "top_greatest": "With its deepest top",
    "base_least": "With its shallowest base",
    "base_greatest": "With its deepest base",
}


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, zoom = result.summary, Zoom(overview_content.window(result))
    verdicts = {name_of(body): body["verdict"] for body in summary["bodies"]}
    kind = "not_required" if summary["tested"] and not summary["failed"] else "replaceable"
    problem = text()
    offer = choices_offer(visit, run, problem) if summary["bodies"] and summary["tested"] else []
    parts = [
        text("verdict", kind, "In short", result.sentence),
        card(_model(result, zoom), *_bodies(run, summary), *offer, problem),
        card(text("overview.paragraphs", summary["paragraphs"], verdicts)),
        card(viewer_of(result).misfit_by_site(result, {"model": "This model"}), title="The fit"),
        *_spread(result, zoom),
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
    if not result.model.is_layered:
        tabs["The fit in full"] = lambda: fit_view(result)
    return stack(*parts, margin=(0, 0, 12, 0)), tabs


def _model(result: Result, zoom: Zoom) -> Viewable:
    veil = Veil()
    veil.cover(result.model.mesh, overview_content.uninvestigated(result))
    section = model_section(result.model, result.observed, 420, zoom, veil)
    _mark(section, result, with_regions=True)
    return section.view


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


def _bodies(run: RunRecord, summary: Json) -> Iterator[Viewable]:
    yield text("hint", key(summary))
    heads, cells = table(summary)
    rows = [
        (own, body["verdict"], _deeper(run, body))
        for own, body in zip(cells, summary["bodies"], strict=True)
    ]
    if rows:
        yield text("overview.bodies", heads, rows)


def _deeper(run: RunRecord, body: Json) -> list[tuple[str, str]]:
    """Return the questions of the Appraise page, each with this body's region drawn."""
    region = {"region": body["region"]}
    own = {name: {"kind": body["kind"]} for name in ("feature", "bounds")}
    own["bounds"]["region"] = body.get("columns", body["region"])
    return [
        (
            questions()[name].label,
            link(
                "appraise", run=run.model_run_id, method=name, settings=region | own.get(name, {})
            ),
        )
        for name in _DEEPER
        if run.model_run_id
    ]


def _spread(result: Result, zoom: Zoom) -> Iterator[Viewable]:
    if field := overview_content.spread_field(result):
        section = section_on(result.observed, zoom, Scale.of(field), 320, veil=Veil())
        section.show(result.model.mesh, field.values)
        _mark(section, result, with_regions=False)
        yield card(section.view, text("hint", _SPREAD), title="How far other models differ")


def _evidence(result: Result, body: Json) -> Viewable:
    """Show the models behind one body's verdict and bounds."""
    rms = {**(body["test"] or {}).get("rms", {}), **(body["bounds"] or {}).get("rms", {})}
    viewer = viewer_of(result, body["region"])
    fields = {
        name: viewer.resistivity(
            f"{words} (RMS {rms[name]:.2f})", result.models[f"{body['label']}_{name}"]
        )
        for name, words in _EVIDENCE.items()
        if name in rms
    }
    return viewer.panels(fields, Layout(has_controls=False)).view


QUESTIONS = (OverviewQuestion,)
VIEW = MethodView("overview", view, so_far=announced)
