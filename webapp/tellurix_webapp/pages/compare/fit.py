"""How compared runs fit their data, and how they were set up."""

from collections.abc import Sequence
from dataclasses import replace

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.plotting.comparison.content import COLOURS, Comparison
from tellurix_engine.plotting.content.pseudosections import misfit_pseudosection
from tellurix_engine.results.applied_settings import applied
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.forms.settings_form import kept_choice
from tellurix_webapp.layout import column, in_pairs, row
from tellurix_webapp.markup import text
from tellurix_webapp.pages.run.details import described
from tellurix_webapp.plots.charts.view import ZOOM_TOOLS, ChartView
from tellurix_webapp.plots.data.site_axis import under_sites
from tellurix_webapp.visit import Visit

_MOST_STEPS = 40
"""The most iterations drawn. A longer history is thinned evenly."""


def misfit_view(comparison: Comparison) -> Viewable:
    """Draw one mode's misfit by site, by period, and by both."""
    if not comparison.modes:
        return text("hint", "These runs fit DC soundings alone, which have no periods.")
    titles = "Misfit by site", "Misfit by period"
    charts = comparison.misfit_charts(comparison.modes[0])
    by_site, by_period = (
        ChartView(replace(chart, title=title), 270, can_hide=True, y_axis_label="RMS misfit")
        for chart, title in zip(charts, titles, strict=True)
    )
    worst, maps = max(result.rms for result in comparison.results), column()

    def show(mode: str) -> None:
        for view, chart in zip((by_site, by_period), comparison.misfit_charts(mode), strict=True):
            view.show(chart)
        drawn = []
        for at, each in enumerate(comparison.placed):
            if (own := comparison.misfits[at].get(mode)) and len(each.observed.sites) > 1:
                title = f"{comparison.letters[at]}: {mode} by site and period (RMS {own.rms:.2f})"
                chart = misfit_pseudosection(each.observed, own, title, worst)
                drawn.append(under_sites(chart, 270, each.observed))
        maps.objects = [in_pairs(drawn)]

    modes = {mode: mode for mode in comparison.modes}
    commonest = max(modes, key=lambda mode: sum(mode in own for own in comparison.misfits))
    mode = kept_choice("mode", "Data", modes, commonest, max_width=140)
    mode.param.watch(lambda _: show(mode.value), "value")
    show(mode.value)
    said = "Each run is measured against its own data and errors."
    if comparison.has_ensemble:
        said += " An ensemble shows the model that it was made from."
    hint = text("hint", said)
    hint.align = "end"
    curves = [by_site.view, by_period.view] if comparison.sections else [by_period.view]
    return column(row(mode, hint), row(*curves), maps)


def roughness_view(visit: Visit, runs: Sequence[RunRecord], comparison: Comparison) -> Viewable:
    paths = []
    for run, each in zip(runs, comparison.placed, strict=True):
        steps = visit.catalogue.runs.steps(run.id) if run.kind == "inversion" else ()
        path = []
        for step in steps[::-1][:: 1 + len(steps) // _MOST_STEPS]:
            model = each.move.model(visit.catalogue.runs.step_model(run.id, step.iteration))
            path.append((comparison.roughness(model), step.rms))
        paths.append(path)
    key = (
        "Of two models that fit alike, the one further left claims less. A large dot is a run's "
        "model, its line the iterations that led there, and small dots are an ensemble's members. "
        "Roughness is the decades by which resistivity goes up and down along an average vertical "
        "line of the section, plus a horizontal one, so it means the same on every mesh. It is not "
        "the roughness on a run's own page, which is the sum of squares that the run keeps small."
    )
    chart = comparison.roughness_chart(comparison.letters, paths)
    drawn = ChartView(chart, 460, can_hide=True, tools=ZOOM_TOOLS)
    return column(drawn.view, text("hint", key))


def settings_view(visit: Visit, runs: Sequence[RunRecord], comparison: Comparison) -> Viewable:
    records = []
    for run, result in zip(runs, comparison.results, strict=True):
        dataset = visit.catalogue.datasets.get(run.dataset_id)
        record = {
            "Method": METHODS[run.method].title,
            "Dataset": f"{dataset.name} (#{dataset.id})",
            "Strike": "none" if dataset.strike_deg is None else f"{dataset.strike_deg:.1f}°",
            "Mesh": result.model.size_in_words,
            "Model given": f"run {run.model_run_id}" if run.model_run_id else "none",
            "Reference given": f"run {run.reference_run_id}" if run.reference_run_id else "none",
            "Tellurix version": run.code_version,
        }
        choices = described(ProfileSettings, dataset.settings).values()
        records.append(record | {f"Dataset: {title}": words for title, words in choices})
    table = [(title, [record[title] for record in records]) for title in records[0]]
    table = [(title, values) for title, values in table if len(set(values)) > 1]
    own = [described(METHODS[each.method].settings, each.settings) for each in comparison.results]
    in_use = {name for result in comparison.results for name in applied(result)}
    for name in filter(in_use.__contains__, comparison.differing_settings()):
        title = next(settings[name][0] for settings in own if name in settings)
        table.append((title, [settings[name][1] if name in settings else "–" for settings in own]))
    return text("comparison.settings", comparison.letters, COLOURS, table)
