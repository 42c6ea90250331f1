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
from tellurix_engine.appraisal.methods.resolution.spread import point_spread
from tellurix_engine.appraisal.methods.resolution.tensors import KINDS
from tellurix_engine.core.method import Result
from tellurix_engine.earth.anisotropy.tensors import NAMES, TITLES
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.resolution import OWN_AXES
from tellurix_engine.plotting.plot_style import CHANGE_PALETTE
from tellurix_engine.prose import count, length, plain
from tellurix_webapp.layout import at_once, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.finding import finding, in_full
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Index, Layout, Viewer, centre_of
from tellurix_webapp.visit import Visit

_IMPORTANCE = (
    "A datum's importance is the share of its own prediction that it decides, from 0 to 1 for "
    "each real number. Together they make the number of resolved combinations. An error in an "
    "important datum goes into the model and hardly shows in the misfit."
)
_DOI_LEVEL = MEASURES["doi_index"].threshold or 0.0
_SPREAD = "Where the inversion puts a change in that cell"


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    viewer = viewer_of(result)
    density = "resolution_density", "upper_bound"
    deviations = "standard_deviation", "noise_deviation"
    tabs: Tabs = {
        "Maps": lambda: _maps(viewer, result),
        **viewer.solid_tab({}, "resolution"),
        "Sensitivity": lambda: _measures(viewer, result, "sensitivity", "truncated_resolution"),
        "Point spread": lambda: spread_view(viewer, result),
        "Density and bounds": lambda: _by_alpha(viewer, result, *density, _density_notice(result)),
        "Standard deviation": lambda: _by_alpha(viewer, result, *deviations),
    }
    if "resolved_by_parameter" in result.summary:
        tabs["By parameter"] = lambda: _by_parameter(viewer, result)
    if "doi_index" in result.grids:
        tabs["Depth of investigation"] = lambda: _investigation(result)
    tabs["Data importance"] = lambda: column(text("hint", _IMPORTANCE), viewer.importance(result))
    return finding(result), tabs


def _maps(viewer: Viewer, result: Result) -> Viewable:
    sharpness = viewer.grid(result.grids, "resolution")
    fields = {
        "model": viewer.resistivity("The model", result.model),
        "resolution": replace(sharpness, title="How sharply each cell is seen: dark is better"),
    }
    panels, line = viewer.panels(fields, Layout.large(height=460)), ""
    if "doi_index" in result.grids:
        panels.draw_surface(investigated_depths_m(result, _DOI_LEVEL))
        line = "The line is the depth of investigation, below which the data have little say."
    return column(panels.view, *in_full(result, line))


def _measures(viewer: Viewer, result: Result, *names: str) -> Viewable:
    fields = {name: viewer.grid(result.grids, name) for name in names if name in result.grids}
    return viewer.panels(fields, Layout.large(height=460)).view


def _by_parameter(viewer: Viewer, result: Result) -> Viewable:
    """Show one measure at a time, for each of the six tensor parameters that was free."""
    shares = result.summary["resolved_by_parameter"]
    which = pn.widgets.RadioButtonGroup(options={MEASURES[k].title: k for k in KINDS}, margin=0)
    maps = column()

    def show() -> None:
        names = [f"{which.value}_{name}" for name in shares]
        fields = {name: replace(viewer.grid(result.grids, name), meaning="") for name in names}
        panels = viewer.panels(fields, Layout(has_controls=False))
        maps.objects = [text("hint", MEASURES[which.value].meaning), panels.view]

    which.param.watch(lambda _: show(), "value")
    show()
    parts = ", ".join(f"{TITLES[NAMES.index(name)]} {share:.1f}" for name, share in shares.items())
    return column(row(which, text("hint", f"Combinations resolved: {parts}. {OWN_AXES}")), maps)


def _density_notice(result: Result) -> str:
    norm = "error-weighted" if result.settings["data_norm"] == "weighted" else "unweighted"
    noise = plain(100 * result.summary["relative_noise"])
    return f"{DENSITY_CAVEAT} The bound is for noise of {noise}% of the {norm} data's norm."


def _by_alpha(viewer: Viewer, result: Result, first: str, second: str, *caveats: str) -> Viewable:
    """Show two measures that depend on α beside the resolution diagonal, for a choice of α."""
    summary, about = result.summary, text()
    options = {f"α = {plain(alpha)}": at for at, alpha in enumerate(summary["alphas"])}
    which = pn.widgets.RadioButtonGroup(options=options, value=OWN_ALPHA, margin=0)
    about.align = "center"

    def measures() -> dict[str, Field]:
        resolved = plain(summary["resolved_by_alpha"][which.value])
        about.object = html("hint", f"At this weight the data resolve {resolved} combinations.")
        return {
            name: viewer.measure(name, result.arrays[f"{name}_by_alpha"][which.value])
            for name in MEASURES
            if f"{name}_by_alpha" in result.arrays
        }

    every = measures()
    fields = {name: every[name] for name in (first, "resolution", second)} | viewer.models("model")
    panels = viewer.panels(fields, Layout(rows=["resolution", first, second], more=every))
    which.param.watch(lambda _: panels.update(measures()), "value")
    return column(text("notices", caveats, "warning"), row(which, about), panels.view)


def _investigation(result: Result) -> Viewable:
    summary, viewer = result.summary, viewer_of(result)
    depths = investigated_depths_m(result, _DOI_LEVEL)
    under_sites = depths[result.model.mesh.columns_at(result.observed.site_places_m)]
    least, middle, most = np.percentile(under_sites, [0, 50, 100])
    viewer.window = replace(viewer.window, bottom_m=max(viewer.window.bottom_m, 1.3 * middle))
    fields = viewer.models("model") | {"doi_index": viewer.grid(result.grids, "doi_index")}
    for name, ohm_m in zip(("doi_low", "doi_high"), summary["doi_references_ohm_m"], strict=True):
        title = f"Reference {plain(ohm_m)} Ωm (RMS {summary['rms'][name]:.2f})"
        fields[name] = viewer.resistivity(title, result.models[name])
    panels = viewer.panels(fields, Layout(rows=list(fields)[1:]))
    panels.draw_surface(depths)
    words = f"Below the line the index stays above {_DOI_LEVEL:g}. " + (
        f"That is {length(middle)} deep."
        if length(least) == length(most)
        else f"Under the sites that is {length(least, most)} deep, with a median of "
        f"{length(middle)}."
    )
    return column(text("notices", [words]), panels.view)


def spread_view(viewer: Viewer, result: Result) -> Viewable:
    """Show the point-spread function of whichever cell is picked."""
    mesh, about, is_free = result.model.mesh, text(), ~np.isnan(result.arrays["resolution"])
    blank = np.zeros(mesh.shape)
    field = Field(
        _SPREAD, blank, "Share of the change", CHANGE_PALETTE[::-1], -1, 1, is_measure=True
    )
    fields = {
        "model": viewer.resistivity("Base model: click a cell", result.model),
        "spread": field,
    }
    panels = viewer.panels(fields, Layout.large(height=440, rows=["spread", "model"]))

    def show(cell: Index) -> None:
        spread = point_spread(result, cell)
        peak = float(np.abs(np.nan_to_num(spread)).max())
        where = f"the cell at {viewer.place_words(centre_of(mesh, cell))}"
        if not is_free[cell]:
            words = f"The inversion cannot change {where}: it is air, or locked."
        elif not peak:
            words = f"The data see nothing of {where}."
        else:
            strong = np.nonzero(np.abs(spread) >= peak / 2)[::-1]
            box = [e[[at.min(), at.max() + 1]] for e, at in zip(mesh.edges_m, strong, strict=True)]
            words = (
                f"Of a change in {where}, {plain(100 * spread[cell])}% comes back in that cell. "
                f"Its image reaches half its peak in {count(len(strong[0]), 'cell')}, at "
                f"{viewer.place_words(np.array(box))}."
            )
        with at_once():
            reach = peak or 1.0
            panels.update({"spread": replace(field, values=spread, low=-reach, high=reach)})
            about.object = html("hint", words)

    return column(row(*panels.pick_cell(show), about), panels.view)


VIEW = MethodView("resolution", view)
