"""The result of a resolution analysis: maps of each measure, and the importance of the data."""

from dataclasses import replace

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.resolution.measures import (
    DENSITY_CAVEAT,
    MEASURES,
    investigated_depths_m,
)
from tellurix_engine.appraisal.methods.resolution.method import OWN_ALPHA
from tellurix_engine.appraisal.methods.resolution.tensors import KINDS
from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.misfit import GROUPS
from tellurix_engine.earth.anisotropy.tensors import NAMES, TITLES
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.resolution import OWN_AXES, PALETTE, importance_curves
from tellurix_engine.prose import length, plain
from tellurix_webapp.layout import column, in_pairs, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.resolution.spread import SpreadView
from tellurix_webapp.plots.charts.resolution import MeasureMap, importance_plot
from tellurix_webapp.plots.data.pseudosection import pseudosection
from tellurix_webapp.plots.sections.controls import SectionControls
from tellurix_webapp.plots.sections.section import Section, Zoom, resistivity_scale
from tellurix_webapp.plots.style import INK, shown_holoviews
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.visit import Visit

IMPORTANCE = (
    "A datum's importance is the share of its own prediction that it decides, from 0 to 1 for "
    "each real number. Together they make the number of resolved combinations. An error in an "
    "important datum goes into the model and hardly shows in the misfit."
)
_HEIGHT = 270


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    tabs: Tabs = {
        "Maps": lambda: _maps(result),
        "Point spread": lambda: SpreadView(result).view,
        "Density and bounds": lambda: _by_alpha(
            result, ("resolution_density", "upper_bound"), density_notice(result)
        ),
        "Standard deviation": lambda: _by_alpha(result, ("standard_deviation", "noise_deviation")),
    }
    if "resolved_by_parameter" in result.summary:
        tabs["By parameter"] = lambda: _by_parameter(result)
    if "doi_index" in result.grids:
        tabs["Depth of investigation"] = lambda: _investigation(result)
    tabs["Data importance"] = lambda: _importance(result)
    return text("notices", [result.sentence]), tabs


def _model(result: Result, zoom: Zoom, name: str = "model", title: str = "Base model") -> Section:
    scale = resistivity_scale(
        *plot_style.colour_range([plot_style.in_view(result.model, zoom.window)])
    )
    section = Section(result.observed, zoom, scale, _HEIGHT, title)
    section.show_model(result.models[name])
    return section


def _explained(drawn: MeasureMap, name: str) -> Viewable:
    return column(drawn.view, text("hint", MEASURES[name].meaning))


def _with_controls(model: Section, *others: Section) -> Viewable:
    controls = SectionControls(model)
    controls.quantity.govern(*others)
    return column(model.view, controls.view)


def _maps(result: Result) -> Viewable:
    zoom = Zoom(plot_style.window(result.model, result.observed))
    diagonal, sensitivity, truncated = (
        _explained(MeasureMap(result, name, zoom, _HEIGHT), name)
        for name in ("resolution", "sensitivity", "truncated_resolution")
    )
    base = _with_controls(_model(result, zoom))
    return column(row(base, diagonal), row(sensitivity, truncated))


def _by_parameter(result: Result) -> Viewable:
    """Show one measure at a time, for each of the six that was free."""
    shares = result.summary["resolved_by_parameter"]
    which = pn.widgets.RadioButtonGroup(options={MEASURES[k].title: k for k in KINDS}, margin=0)
    maps = column()

    def show() -> None:
        zoom = Zoom(plot_style.window(result.model, result.observed))
        drawn = [MeasureMap(result, f"{which.value}_{name}", zoom, _HEIGHT).view for name in shares]
        maps.objects = [text("hint", MEASURES[which.value].meaning), in_pairs(drawn)]

    which.param.watch(lambda _: show(), "value")
    show()
    parts = ", ".join(f"{TITLES[NAMES.index(name)]} {share:.1f}" for name, share in shares.items())
    return column(row(which, text("hint", f"Combinations resolved: {parts}. {OWN_AXES}")), maps)


def density_notice(result: Result) -> str:
    norm = "error-weighted" if result.settings["data_norm"] == "weighted" else "unweighted"
    noise = plain(100 * result.summary["relative_noise"])
    return f"{DENSITY_CAVEAT} The bound is for noise of {noise}% of the {norm} data's norm."


def _by_alpha(result: Result, names: tuple[str, ...], *caveats: str) -> Viewable:
    """Show measures that depend on α beside the resolution diagonal, for a choice of α."""
    summary = result.summary
    zoom = Zoom(plot_style.window(result.model, result.observed))
    maps = {name: MeasureMap(result, name, zoom, _HEIGHT) for name in ("resolution", *names)}
    diagonal, first, second = (_explained(drawn, name) for name, drawn in maps.items())
    panels = row(first, diagonal), row(second, _with_controls(_model(result, zoom)))
    options = {f"α = {plain(alpha)}": at for at, alpha in enumerate(summary["alphas"])}
    which = pn.widgets.RadioButtonGroup(options=options, value=OWN_ALPHA, margin=0)
    about = text()
    about.align = "center"

    def describe() -> None:
        resolved = plain(summary["resolved_by_alpha"][which.value])
        about.object = html("hint", f"At this weight the data resolve {resolved} combinations.")

    def choose(_: object) -> None:
        for name, drawn in maps.items():
            drawn.show(result.arrays[f"{name}_by_alpha"][which.value])
        describe()

    which.param.watch(choose, "value")
    describe()
    return column(text("notices", caveats, "warning"), row(which, about), *panels)


def _investigation(result: Result) -> Viewable:
    summary, data, mesh = result.summary, result.observed, result.model.mesh
    level = MEASURES["doi_index"].threshold or 0.0
    depths = investigated_depths_m(result, level)
    under_sites = depths[np.searchsorted(mesh.y_edges_m[1:-1], np.nan_to_num(data.site_y_m))]
    window = plot_style.window(result.model, data)
    zoom = Zoom(replace(window, bottom_m=max(window.bottom_m, 1.3 * np.median(under_sites))))
    model, index = _model(result, zoom), MeasureMap(result, "doi_index", zoom, _HEIGHT)
    low, high = (
        _model(result, zoom, name, f"Reference {plain(ohm_m)} Ωm (RMS {summary['rms'][name]:.2f})")
        for name, ohm_m in zip(
            ("doi_low", "doi_high"), summary["doi_references_ohm_m"], strict=True
        )
    )
    line = np.repeat(mesh.y_edges_m, 2)[1:-1] / 1e3, np.repeat(depths, 2) / 1e3
    for section in (model, index.section, low, high):
        section.plot.line(*line, color="white", line_width=3.5)
        section.plot.line(*line, color=INK, line_width=1.5)
    least, middle, most = np.percentile(under_sites, [0, 50, 100])
    words = f"Below the line the index stays above {level:g}. " + (
        f"That is {length(middle)} deep."
        if length(least) == length(most)
        else f"Under the sites that is {length(least, most)} deep, with a median of "
        f"{length(middle)}."
    )
    return column(
        text("notices", [words]),
        row(_with_controls(model, low, high), _explained(index, "doi_index")),
        row(low.view, high.view),
    )


def _importance(result: Result) -> Viewable:
    data = result.observed
    by_row = np.bincount(data.real_row, result.arrays["importance"])
    groups = {}
    for mode, components in GROUPS.items():
        if (rows := data.has(*components)).any() and not result.model.is_layered:
            pairs = np.column_stack([data.site[rows], data.period_s[rows]])
            points, point = np.unique(pairs, axis=0, return_inverse=True)
            groups[mode] = points, np.bincount(point.ravel(), by_row[rows]).astype(np.float64)
    most = max((float(values.max()) for _, values in groups.values()), default=0.0) or 1.0
    maps = [
        shown_holoviews(
            pseudosection(
                data,
                points[:, 0].astype(np.int64),
                points[:, 1],
                values,
                f"{mode}: importance by site and period, {plain(values.sum())} in all",
                _HEIGHT,
                cmap=PALETTE,
                clim=(0, most),
            )
        )
        for mode, (points, values) in groups.items()
    ]
    return column(
        text("hint", IMPORTANCE),
        in_pairs(maps),
        row(*(importance_plot(curve, 220) for curve in importance_curves(result))),
    )


VIEW = MethodView("resolution", view)
