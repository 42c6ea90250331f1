"""The tabs of a 3-D result. Its outcome is told as that of a section is."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.resolution.method import OWN_ALPHA
from tellurix_engine.appraisal.methods.spectrum import COMPARED, compared_titles
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.volume import region_of
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.resolution import importance_curves
from tellurix_engine.plotting.content.volumes import Field, change_field, volume_of
from tellurix_engine.prose import plain
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods import feature, spectrum
from tellurix_webapp.methods.resolution import view as resolution
from tellurix_webapp.plots.charts.resolution import importance_plot
from tellurix_webapp.plots.charts.stages import StageCurves
from tellurix_webapp.plots.volumes.explorer import Explorer, Stack
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.iterations import IterationsView
from tellurix_webapp.views.volume_fit import FitMaps, importance_map, misfit_maps
from tellurix_webapp.visit import Visit

_DENSITY = ["resolution", "resolution_density", "upper_bound"]
_DEVIATIONS = ["standard_deviation", "noise_deviation"]


def tabs(visit: Visit, run: RunRecord, result: Result, usual: Tabs) -> Tabs:
    """`usual` are the tabs of the method's own view, of which some suit a volume too."""
    if run.kind == "inversion":
        return {"Model": lambda: _model(visit, run, result), "Fit": lambda: FitMaps(result).view}
    if run.method == "ensemble":
        return usual
    return _APPRAISALS[run.method](result, usual)


def _model(visit: Visit, run: RunRecord, result: Result) -> Viewable:
    model, history = volume_of(result.model), result.summary.get("history", ())
    facts = [("Volume", volume_content.size_in_words(model))]
    facts.append(("Background", volume_content.background_in_words(model)))
    if (gap := result.summary.get("approximation_error")) is not None:
        words = f"The quasi-analytic response of this model is {gap:.2f} data errors (RMS) from the"
        facts.append(("Approximation", f"{words} rigorous one, which gives the misfit"))
    chosen = result.summary.get("chosen_iteration")
    if len(visit.catalogue.runs.steps(run.id)) > 1:
        iterations = IterationsView(visit.catalogue.runs, run, result.observed)
        iterations.update(chosen)
        return column(iterations.view, text("facts", facts))
    explorer, side = Explorer(model, result.observed), []
    explorer.show(volume_content.model_field(model))
    if len(history) > 1:  # It was computed elsewhere.
        curves = StageCurves(result.summary.get("target_rms"))
        curves.show_history(history, history[-1]["iteration"] if chosen is None else chosen)
        side.append(column(curves.view, width=290, sizing_mode=None))
    return column(row(explorer.view, *side), text("facts", facts))


def _stack(result: Result, fields: Mapping[str, Field], first: list[str]) -> Stack:
    return Stack(volume_of(result.model), result.observed, fields, first, region_of(result))


def _solids(result: Result, fields: Mapping[str, Field], first: str) -> Viewable:
    explorer = Explorer(volume_of(result.model), result.observed, region_of(result), 340)
    titles = {name: field.title for name, field in fields.items()}
    which = choice("Shown", titles, first, width=340, sizing_mode=None, margin=0)
    which.param.watch(lambda to: explorer.show(fields[to.new]), "value")
    explorer.show(fields[first])
    return column(which, explorer.view)


def _feature(result: Result, usual: Tabs) -> Tabs:
    fields, models = volume_content.fitted_fields(result), result.models
    fields |= {
        f"{name} change": field for name, field in volume_content.refit_changes(result).items()
    }
    hint = "Where the best model without the feature fits worse, the data object to its removal."
    labels = {name: label for name, label in feature.labels(result).items() if name in models}
    return {
        "Models": lambda: _stack(result, fields, ["model", "refitted", "refitted change"]).view,
        "In 3-D": lambda: _solids(result, fields, "refitted"),
        "Fit": lambda: column(text("hint", hint), misfit_maps(result, labels)),
    }


def _bounds(result: Result, usual: Tabs) -> Tabs:
    fields = volume_content.fitted_fields(result)
    for name in [name for name in fields if name != "model"]:
        title = f"{plot_style.model_title(name, result.settings)}: the change"
        fields[f"{name} change"] = change_field(title, result.models[name], result.model)
    labels = {"model": "Base", "low": "Most conductive", "high": "Most resistive"}
    return {
        "Extremes": lambda: _stack(result, fields, ["low", "model", "high"]).view,
        "In 3-D": lambda: _solids(result, fields, "low"),
        "Fit": lambda: misfit_maps(result, labels),
    }


def _spectrum(result: Result, usual: Tabs) -> Tabs:
    base, titles = result.model, compared_titles(result.summary)
    fields = {n: volume_content.model_field(result.models[n], t, [base]) for n, t in titles.items()}
    reach = change_field("", result.models["trial"], base).high
    for name in ("trial", *COMPARED):
        title = f"{titles[name]}: the change"
        fields[f"{name} change"] = change_field(title, result.models[name], base, reach)
    return {
        "Spectrum": usual["Spectrum"],
        "Too high, right, too low": lambda: column(
            text("hint", spectrum.READING), _stack(result, fields, list(COMPARED)).view
        ),
    }


def _resolution(result: Result, usual: Tabs) -> Tabs:
    fields = volume_content.fields(result)
    found: Tabs = {
        "Density and bounds": lambda: column(
            text("notices", [resolution.density_notice(result)], "warning"),
            _by_alpha(result, fields, _DENSITY),
        ),
        "Maps": lambda: _stack(result, fields, ["model", "resolution", "sensitivity"]).view,
        "In 3-D": lambda: _solids(result, fields, "resolution"),
        "Standard deviation": lambda: _by_alpha(result, fields, _DEVIATIONS),
    }
    if "spread_left" in result.arrays:
        found["Point spread"] = lambda: _point_spread(result, fields["model"])
    if "doi_index" in fields:
        first = ["doi_index", "doi_low", "doi_high"]
        found["Depth of investigation"] = lambda: _stack(result, fields, first).view
    found["Data importance"] = lambda: column(
        text("hint", resolution.IMPORTANCE),
        row(importance_map(result), importance_plot(importance_curves(result)[-1], 380)),
    )
    return found


def _by_alpha(result: Result, fields: Mapping[str, Field], first: list[str]) -> Viewable:
    names = [name for name in fields if f"{name}_by_alpha" in result.arrays]
    stack = _stack(result, {name: fields[name] for name in ("model", *names)}, first)
    options = {f"α = {plain(alpha)}": at for at, alpha in enumerate(result.summary["alphas"])}
    which, about = pn.widgets.RadioButtonGroup(options=options, value=OWN_ALPHA, margin=0), text()
    about.align = "center"

    def choose() -> None:
        grids = {name: result.arrays[f"{name}_by_alpha"][which.value] for name in names}
        stack.update(
            {name: volume_content.measure_field(name, grid) for name, grid in grids.items()}
        )
        resolved = plain(result.summary["resolved_by_alpha"][which.value])
        about.object = html("hint", f"At this weight the data resolve {resolved} combinations.")

    which.param.watch(lambda _: choose(), "value")
    choose()
    return column(row(which, about), stack.view)


def _point_spread(result: Result, model: Field) -> Viewable:
    """Show what the inversion makes of a unit change in the cursor's cell."""
    meaning = "What the inversion makes of a unit change in the cursor's cell. Click another."
    blank = Field("Point spread", 0 * model.values, "Share", plot_style.CHANGE_PALETTE, -1.0, 1.0)
    stack = _stack(result, {"spread": blank, "model": model}, ["spread", "model"])

    def show() -> None:
        weights = result.arrays["spread_right"][(slice(None), *stack.cursor.cell[::-1])]
        spread = np.tensordot(weights, result.arrays["spread_left"], 1).astype(np.float64)
        reach = float(np.abs(np.nan_to_num(spread)).max()) or 1.0
        field = replace(blank, values=spread, low=-reach, high=reach, meaning=meaning)
        stack.update({"spread": field})

    stack.cursor.watch(lambda _: show())
    show()
    return stack.view


_APPRAISALS: dict[str, Callable[[Result, Tabs], Tabs]] = {
    "feature": _feature,
    "bounds": _bounds,
    "spectrum": _spectrum,
    "resolution": _resolution,
}
