"""The canvas that suits a result, and the figures of its models and grids."""

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Kind
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import Canvas
from tellurix_engine.plotting.axes.section import Profile, Section
from tellurix_engine.plotting.axes.volume import Volume
from tellurix_engine.plotting.content.anisotropy import QUANTITIES, further_quantities

SUFFIX = "-alone"
"""Ends the name of the publication figure of one model or grid."""
_CANVASES: dict[Kind, type[Canvas]] = {"layers": Profile, "section": Section, "volume": Volume}


def canvas_of(result: Result, regions: Sequence[Region] | None = None) -> Canvas:
    """Return the canvas for a result's cells. It outlines `regions`, by default the result's."""
    return _CANVASES[result.model.kind].of(result, regions)


def section_of(result: Result, window: plot_style.Window | None = None) -> Section:
    """Return the canvas of a 1-D or 2-D result. By default it frames the sites and the region."""
    canvas = canvas_of(result)
    assert isinstance(canvas, Section)
    return replace(canvas, window=window or canvas.window)


def fitted_figure(result: Result, columns: int = 2) -> Figure:
    """Draw every model that has a response, on one colour scale, with its RMS."""
    canvas = canvas_of(result)
    titles = {n: _title(result, n) or "Model" for n in result.predictions}
    return canvas.figure([canvas.fitted(t, result, name) for name, t in titles.items()], columns)


def field_names(result: Result) -> dict[str, str]:
    """Return the name of each model, anisotropic quantity and grid, by the name of its figure."""
    quantities = further_quantities(result.model)
    return {name + SUFFIX: name for name in (*result.models, *quantities, *result.grids)}


def field_figure(result: Result, name: str) -> Figure:
    """Draw one of `field_names` alone."""
    canvas = canvas_of(result)
    if name in result.models:
        field = canvas.resistivity(_title(result, name), result.models[name])
    elif name in result.grids:
        field = canvas.grid(result.grids, name)
    else:
        field = section_of(result).quantity_field(QUANTITIES[name], result.model, "")
        field = replace(field, label=QUANTITIES[name].label)
    return canvas.figure([field])


def _title(result: Result, name: str) -> str:
    """Return a model's title; none for the main model, if no other has a response."""
    is_alone = name == "model" and len(result.predictions) == 1
    return "" if is_alone else plot_style.model_title(name, result.settings)
