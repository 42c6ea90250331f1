"""The figures of a summary: the model with its bodies, and the ensemble's spread."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tellurix_engine.appraisal.evidence.objections import VERDICTS
from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.appraisal.methods.overview.words.body import name_of
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.axes.section import HALO, Section, cover
from tellurix_engine.plotting.axes.volume import Volume
from tellurix_engine.plotting.chart import GREY, Labels
from tellurix_engine.plotting.content import overview as overview_content
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.maps import Map, legible
from tellurix_engine.plotting.content.volumes import PLANES, X, Y, Z
from tellurix_engine.plotting.models.fields import section_of

_TAG = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "linewidth": 0.8}
_NAMES_ACROSS = 42
_NAME: Json = {
    "textcoords": "offset points",
    "ha": "center",
    "va": "top",
    "fontsize": "xx-small",
    "color": GREY,
    "parse_math": False,
    "in_layout": False,
}


def figures(result: Result) -> dict[str, Figure]:
    if "x" in result.model.mesh.lateral_edges:
        return _of_a_volume(result)
    section = section_of(result, overview_content.window(result))
    title = f"The model and its main bodies (RMS {result.rms:.2f})"
    model = section.resistivity(title, result.model)
    drawn = {"model.png": _with_bodies(result, section, model, is_model=True)}
    if field := overview_content.spread_field(result):
        drawn["spread.png"] = _with_bodies(result, section, field, is_model=False)
    return drawn


def _with_bodies(result: Result, section: Section, field: Field, is_model: bool) -> Figure:
    """Draw a field with the bodies and the depth of investigation, below which a model fades."""
    figure = section.figure([field])
    ax = figure.axes[0]
    km = ax.collections[0].get_transform()
    if is_model:
        cover(ax, overview_content.uninvestigated(result), "white", plot_style.VEIL_OPACITY)
    ax.plot(*overview_content.investigation_line(result), "k:", transform=km, path_effects=HALO)
    for mark in overview_content.marks(result, section.window):
        if is_model and mark.region is not None:
            ax.plot(*mark.region.T, "k--", lw=0.8, transform=km)
        ax.plot(*mark.outline.T, "k-", lw=1.3, transform=km, path_effects=HALO)
        ax.text(*mark.at, mark.label, transform=km, ha="center", va="center", bbox=_TAG)
    return figure


def _of_a_volume(result: Result) -> dict[str, Figure]:
    bodies, drawn = result.summary["bodies"], {}
    whole = Volume(result.model, result.observed, [])
    if bodies:
        drawn["bodies.png"] = _bodies_map(result)
        figure = Figure(figsize=(13, 0.4 + 3.9 * len(bodies)), layout="constrained")
        rows = figure.subplots(len(bodies), 3, squeeze=False, width_ratios=[1.15, 1, 1]).tolist()
        for body, axes in zip(bodies, rows, strict=True):
            _draw_body(axes, result, body, whole.resistivity("", result.model))
        drawn["model.png"] = figure
    if field := overview_content.spread_field(result):
        drawn["spread.png"] = replace(whole, regions=[b["outline"] for b in bodies]).figure([field])
    return drawn


def _bodies_map(result: Result) -> Figure:
    """Draw the bodies from above, and name the sites that the chart does not."""
    chart, data = overview_content.bodies_map(result), result.observed
    figure = chart_figure([[chart]], (9, 8), legend_below=True)
    named = {name for mark in chart.marks if isinstance(mark, Labels) for name in mark.text}
    at = Map(result.model, data.sites).points(*data.site_places_m.T)
    for site in legible(data, at, np.ptp(at.real) / _NAMES_ACROSS):
        if (name := data.sites[site].name) not in named:
            figure.axes[0].annotate(name, (at[site].real, at[site].imag), (0, -3), **_NAME)
    return figure


def _draw_body(axes: list[Axes], result: Result, body: Json, field: Field) -> None:
    """Draw three cuts through one body, with every body that they meet."""
    model, data, mesh = result.model, result.observed, result.model.mesh
    volume = Volume(model, data, [], framed=body["region"])
    cell = volume_content.first_cell(model, data, body["outline"])
    verdict = f": {VERDICTS[body['verdict']]}" if body["verdict"] else ""
    volume.draw_cuts(axes, replace(field, title=""), cell)
    title = f"{name_of(body)}{verdict}\n{axes[0].get_title()}"
    axes[0].set_title(title, fontsize="medium")
    tested = cells_within(body["region"], mesh)
    every = {b["label"]: cells_within(b["outline"], mesh) for b in result.summary["bodies"]}
    for ax, axis in zip(axes, (Z, X, Y), strict=True):
        volume.draw_rim(ax, volume_content.plane_of(tested, axis, cell[axis]), axis, color="white")
        for label, cells in every.items():
            cut = volume_content.plane_of(cells, axis, cell[axis])
            volume.draw_rim(ax, cut, axis, label, lw=1.6 if label == body["label"] else 0.7)
        if axis != Z and (depths := result.arrays.get("investigated_m")) is not None:
            along = np.repeat(mesh.edges_m[PLANES[axis][0]], 2)[1:-1]
            down = np.repeat(np.take(depths, cell[axis], axis=1 - axis), 2)
            line = np.array([along, down]) / volume_content.unit_of(model).metres
            ax.plot(*line, "k:", path_effects=HALO)
    volume.ring_sites(axes[0], overview_content.objectors(body), overview_content.MOST_NAMED)
