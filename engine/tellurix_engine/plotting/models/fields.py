"""The canvas that suits a result, and the fields of its models and grids."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.method import Result
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import Canvas, signed_field
from tellurix_engine.plotting.axes.section import Profile, Section
from tellurix_engine.plotting.axes.volume import Volume, region_of
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.anisotropy import (
    LABELS,
    PALETTES,
    PERCENTILE_MAPS,
    QUANTITIES,
    ratio_range,
)
from tellurix_engine.plotting.content.resolution import EVERY_MEASURE, colours, peers
from tellurix_engine.plotting.content.volumes import Field, rising_field

SUFFIX = "-alone"
"""Ends the name of the publication figure of one model or grid."""


def canvas_of(result: Result, regions: Sequence[Region] | None = None) -> Canvas:
    """Return the canvas for a result's cells. It outlines `regions`, by default the result's."""
    return volume_of(result) if result.model.is_volume else section_of(result, None, regions)


def volume_of(result: Result) -> Volume:
    return Volume(result.model, result.observed, [*filter(None, [region_of(result)])])


def section_of(
    result: Result, window: plot_style.Window | None = None, regions: Sequence[Region] | None = None
) -> Section:
    """Return the canvas of a 1-D or 2-D result. By default it frames the sites and the region."""
    regions = [*filter(None, [result.settings.get("region")])] if regions is None else regions
    framed = regions[0] if len(regions) == 1 else None
    window = window or plot_style.window(result.model, result.observed, framed)
    kind = Profile if window.is_layered else Section
    return kind(result.model, result.observed, [*filter(plot_style.drawn, regions)], window)


def fitted_figure(result: Result) -> Figure:
    """Draw every model that has a response, on one colour scale, with its RMS."""
    canvas, fields = canvas_of(result), []
    for name, response in result.predictions.items():
        rms = np.sqrt(np.mean(result.observed.residuals(response) ** 2))
        title = f"{_title(result, name) or 'Model'} (RMS {rms:.2f})"
        fields.append(canvas.model_field(result.models[name], title))
    return canvas.figure(fields)


def field_names(result: Result) -> dict[str, str]:
    """Return the name of each model, anisotropic quantity and grid, by the name of its figure."""
    quantities = [name for name in QUANTITIES if name != "mean" and result.model.is_anisotropic]
    return {name + SUFFIX: name for name in (*result.models, *quantities, *result.grids)}


def field_figure(result: Result, name: str) -> Figure:
    """Draw one of `field_names` alone."""
    canvas = canvas_of(result)
    if name in result.models:
        field = canvas.model_field(result.models[name], _title(result, name))
    elif name in result.grids:
        field = grid_field(result, canvas, name)
    else:
        field = section_of(result).quantity_field(QUANTITIES[name], result.model, "")
        field = replace(field, label=QUANTITIES[name].label)
    return canvas.figure([field])


def grid_field(result: Result, canvas: Canvas, name: str) -> Field:
    """Return one of a result's grids. One whose name is unknown gets a linear scale about zero."""
    grid, title = result.grids[name].astype(np.float64), name.replace("_", " ").capitalize()
    if name in EVERY_MEASURE:
        return measure_field(result, canvas, name, grid)
    if name in PERCENTILE_MAPS:
        title = PERCENTILE_MAPS[name].title
        if PERCENTILE_MAPS[name].kind == "ratio":
            ends = ratio_range([canvas.visible(result.grids["ratio_95"])])
            return Field(title, grid, LABELS["ratio"], PALETTES["ratio"], *ends, is_log=True)
    elif name.startswith("percentile_"):
        title = f"{name.removeprefix('percentile_')}th percentile"
    elif name == "spread":
        return rising_field("Spread, 5th to 95th percentile", grid, "Decades", 0.1)
    elif name != "median":
        visible = canvas.visible(grid)
        field = signed_field("", grid, float(np.abs(visible).max(initial=0)) or 1.0, title)
        is_signed = (visible < 0).any()
        return field if is_signed else replace(field, low=0, palette=plot_style.MISFIT_PALETTE)
    return volume_content.resistivity_field(title, grid, canvas.resistivity_range([result.model]))


def measure_field(result: Result, canvas: Canvas, name: str, grid: FloatArray) -> Field:
    """Return the grid of a measure of resolution, in colours where dark is better."""
    measure = EVERY_MEASURE[name]
    scale = colours(measure, map(canvas.visible, [grid, *peers(result, name)]))
    values, label = np.clip(grid, scale.low, scale.high), measure.unit.capitalize() or "Share"
    return Field(measure.title, values, label, scale.palette, scale.low, scale.high, scale.is_log)


def _title(result: Result, name: str) -> str:
    """Return a model's title; none for the main model, if no other has a response."""
    is_alone = name == "model" and len(result.predictions) == 1
    return "" if is_alone else plot_style.model_title(name, result.settings)
