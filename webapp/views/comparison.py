"""Models side by side, with one zoom and one colour scale."""

from collections.abc import Sequence

from panel.viewable import Viewable

from db.records import RunRecord
from engine.appraisal.stored import fit_of
from engine.output import look
from webapp.fading import Fading
from webapp.layout import column, in_pairs
from webapp.markup import text
from webapp.plots.section import Section, Zoom, resistivity_scale
from webapp.plots.veil import Veil
from webapp.views.details import described_settings
from webapp.visit import Visit

MAX_COMPARED = 4


def comparison_view(visit: Visit, runs: Sequence[RunRecord], removals: Sequence[str]) -> Viewable:
    """`removals` has, for each run, the address of the comparison without it."""
    results = [visit.catalogue.runs.result(run.id) for run in runs]
    windows = [look.window(result.model, result.observed) for result in results]
    zoom = Zoom(
        look.Window(
            min(window.left_m for window in windows),
            max(window.right_m for window in windows),
            min(window.top_m for window in windows),
            max(window.bottom_m for window in windows),
        )
    )
    scale = resistivity_scale(
        *look.colour_range(look.in_view(r.model, zoom.window) for r in results)
    )
    panels, veils = [], {run.id: Veil() for run in runs}
    for run, result, removal in zip(runs, results, removals, strict=True):
        section = Section(result.observed, zoom, scale, 280, veil=veils[run.id])
        section.show_model(result.model)
        panels.append(column(text("compared", run, removal), section.view))
    if len(runs) == 1:
        panels.append(text("notices", ["Choose Compare on another run below."]))

    fitted = {(run.dataset_id, repr(fit_of(run.settings))) for run in runs}
    unlike = "These runs fit different data or errors, so their misfits cannot be compared."
    settings = [
        {"Dataset": run.dataset_name, "Method": run.method} | described_settings(run)
        for run in runs
    ]
    titles = dict.fromkeys(title for own in settings for title in own)
    values = {title: [own.get(title, "") for own in settings] for title in titles}
    return column(
        text("notices", [unlike] * (len(fitted) > 1), "warning"),
        Fading(visit, veils).view,
        in_pairs(panels),
        text("differences", runs, [(k, v) for k, v in values.items() if len(set(v)) > 1]),
    )
