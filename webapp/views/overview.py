"""The summary of a model: one page, with the sentences first."""

from collections.abc import Iterator
from functools import partial
from string import ascii_uppercase

import numpy as np
from bokeh.models import LinearColorMapper
from panel.viewable import Viewable

from db.records import RunRecord
from engine.appraisal.overview_words import key, name_of, table
from engine.conventions import Json
from engine.method import Result
from engine.output import look, overview_look
from webapp.layout import card, in_pairs, stack
from webapp.markup import text
from webapp.plots.section import Scale, Section, Zoom, resistivity_scale
from webapp.plots.style import INK
from webapp.plots.veil import Veil
from webapp.questions import QUESTIONS
from webapp.summarising import choices_offer
from webapp.views import Tabs
from webapp.views.fit import fit_view
from webapp.views.panels import Panels, misfits_by_site
from webapp.visit import Visit, link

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
    summary, zoom = result.summary, Zoom(overview_look.window(result))
    verdicts = {name_of(body): body["verdict"] for body in summary["bodies"]}
    kind = "not_required" if summary["tested"] and not summary["failed"] else "replaceable"
    problem = text()
    offer = choices_offer(visit, run, problem) if summary["bodies"] and summary["tested"] else []
    parts = [
        text("verdict", kind, "In short", result.sentence),
        card(_model(result, zoom), *_bodies(run, summary), *offer, problem),
        card(text("overview.paragraphs", summary["paragraphs"], verdicts)),
        card(misfits_by_site(result, {"model": "This model"}), title="The fit"),
        *_spread(result, zoom),
    ]
    if summary["cautions"]:
        parts.append(
            card(text("overview.cautions", summary["cautions"]), title="How far to trust this")
        )
    page = stack(*parts)
    page.margin = (0, 0, 12, 0)
    tabs: Tabs = {  # A summary may come from an archive, so the titles are made here.
        f"Evidence on {letter}": partial(_evidence, result, body)
        for letter, body in zip(ascii_uppercase, summary["bodies"], strict=False)
        if body["test"] or body["bounds"]
    }
    if not result.model.is_layered:
        tabs["The fit in full"] = lambda: fit_view(result)
    return page, tabs


def _model(result: Result, zoom: Zoom) -> Viewable:
    veil = Veil()
    veil.cover(result.model.mesh, overview_look.uninvestigated(result))
    section = Section(result.observed, zoom, resistivity_scale(), 420, veil=veil)
    if result.model.is_layered:  # A section lays no veil over layers.
        veil.lay_over(section.plot)
    section.show_model(result.model)
    section.fit_colours(result.model)
    _mark(section, result, with_regions=True)
    return section.view


def _mark(section: Section, result: Result, with_regions: bool) -> None:
    """Draw the depth of investigation, and the bodies with their letters."""
    plot, marks = section.plot, list(overview_look.marks(result, section.zoom.window))
    line = overview_look.investigation_line(result)
    plot.line(*line, color="white", line_width=4)
    plot.line(*line, color=INK, line_width=2, line_dash="dotted")
    for mark in marks:
        if with_regions and mark.region is not None:
            plot.line(*mark.region.T, color=INK, line_dash="dashed")
        plot.line(*mark.outline.T, color="white", line_width=4)
        plot.line(*mark.outline.T, color=INK, line_width=2)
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
            QUESTIONS[name].label,
            link(
                "appraise", run=run.model_run_id, method=name, settings=region | own.get(name, {})
            ),
        )
        for name in _DEEPER
        if run.model_run_id
    ]


def _spread(result: Result, zoom: Zoom) -> Iterator[Viewable]:
    if spread := overview_look.spread_of(result):
        colours = LinearColorMapper(
            palette=look.MISFIT_PALETTE, low=0, high=spread[1], nan_color="white"
        )
        section = Section(
            result.observed, zoom, Scale(colours, overview_look.SPREAD), 320, veil=Veil()
        )
        section.show(result.model.mesh, spread[0])
        _mark(section, result, with_regions=False)
        yield card(section.view, text("hint", _SPREAD), title="How far other models differ")


def _evidence(result: Result, body: Json) -> Viewable:
    """Show the models that bear out one body's verdict and bounds."""
    rms = {**(body["test"] or {}).get("rms", {}), **(body["bounds"] or {}).get("rms", {})}
    panels = Panels(result, body["region"])
    return in_pairs(
        [
            panels.model(f"{body['label']}_{name}", f"{words} (RMS {rms[name]:.2f})")
            for name, words in _EVIDENCE.items()
            if name in rms
        ]
    )
