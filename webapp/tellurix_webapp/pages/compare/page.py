"""Compare: the models, ensembles, misfits and settings of several runs."""

from collections.abc import Sequence

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.comparison.misfits import comparability
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.comparison.content import COLOURS, Comparison, check_count
from tellurix_engine.plotting.comparison.volumes import (
    agreement_sentence,
    has_volumes,
    require_overlap,
)
from tellurix_engine.prose import listing
from tellurix_engine.results.answers import sentences
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.layout import LazyTabs, card, column, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.compare.models import ComparisonViews
from tellurix_webapp.views.method_view import answer
from tellurix_webapp.views.model_set import ModelSet
from tellurix_webapp.visit import Visit, link
from tellurix_webapp.widgets.fading import under_cells

_KEPT = ("tab", "site", "below", "mode")
"""The parts of the address that stay when a run is put first or left out."""
_ON_ONE_MESH = "All are drawn on the cells of the first; an ensemble as its median."


def page(visit: Visit) -> Viewable:
    ids = list(dict.fromkeys(visit.numbers("runs")))
    if len(ids) < 2:
        words = "Tick two or more finished runs in the catalogue."
        return stack(
            text("heading", "Compare", "See where models differ, and where they agree."),
            card(text("empty", words, "Choose runs", link("catalogue", compare=_listed(ids)))),
        )
    check_count(len(ids))
    runs = [visit.catalogue.runs.get(id) for id in ids]
    visit.assume(dataset=runs[0].dataset_id)
    results = [visit.catalogue.runs.result(id) for id in ids]
    if has_volumes(results):
        return _of_volumes(runs, results)
    comparison = Comparison(results, [run.name for run in runs])
    views = ComparisonViews(visit, runs, comparison)
    links = [
        ("Choose other runs", link("catalogue", compare=_listed(ids))),
        ("Download (zip)", link("api/comparison.zip", runs=_listed(ids))),
    ]
    actions = text("actions", links, lead=False)
    actions.param.update(sizing_mode=None, styles={"flex": "none"})
    shared_rows = 0 if comparison.fit.is_comparable else comparison.fit.shared_rows
    warnings = text("notices", filter(None, ["\n".join(comparison.warnings)]), "warning")
    notes = [text("hint", " ".join(comparison.notes))] if comparison.notes else []
    tabs, key = LazyTabs(views.tabs).view, text()

    def show_key(*_: object) -> None:
        kept = {name: visit.kept(name) for name in _KEPT}
        key.object = html("comparison.key", _lines(runs, comparison, kept), shared_rows)

    show_key()
    visit.address.param.watch(show_key, "shown")
    first, *rest = sentences(comparison.sentence)
    return column(
        row(text("heading", "Compare", _subject(runs)), actions, margin=(0, 0, 8, 0)),
        answer("not_required", first, " ".join(rest)),
        warnings,
        stack(card(tabs, under_cells(views.fading, tabs)), card(key, *notes)),
    )


def _of_volumes(runs: Sequence[RunRecord], results: Sequence[Result]) -> Viewable:
    require_overlap(results)
    views = ModelSet(runs, results, [run.name for run in runs])
    tabs = {"Side by side": views.side_by_side, "Where they agree": views.agreement}
    fit = comparability(results, [f"Run {run.id}" for run in runs])
    unlike = " ".join(["These misfits cannot be compared.", *fit.reasons])
    return column(
        row(text("heading", "Compare", _subject(runs)), margin=(0, 0, 8, 0)),
        answer("not_required", agreement_sentence(results)),
        text("notices", [] if fit.is_comparable else [unlike], "warning"),
        stack(card(LazyTabs(tabs).view, text("hint", _ON_ONE_MESH)), card(text("runs", runs))),
    )


def _subject(runs: Sequence[RunRecord]) -> str:
    projects = listing(run.project for run in runs)
    return f"{len(runs)} runs on {listing((run.dataset_name for run in runs), 2)}, in {projects}"


def _listed(ids: Sequence[int]) -> str:
    return ",".join(map(str, ids))


def _lines(runs: Sequence[RunRecord], comparison: Comparison, kept: Json) -> list[Json]:
    lines = []
    for run, entry, colour in zip(runs, comparison.summary()["results"], COLOURS, strict=False):
        others = [other.id for other in runs if other is not run]
        links = {
            "as_first": link("compare", runs=_listed([run.id, *others]), **kept),
            "without": link("compare", runs=_listed(others), **kept),
        }
        own = {"run": run, "colour": colour, "method": METHODS[run.method].title}
        lines.append(entry | links | own)
    return lines


OFF_THE_BAR = {"Compare": ("compare", page)}
