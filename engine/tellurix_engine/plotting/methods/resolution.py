"""The figures of a resolution analysis."""

from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from tellurix_engine.appraisal.methods.resolution.measures import DENSITY_CAVEAT, MEASURES
from tellurix_engine.appraisal.methods.resolution.tensors import KINDS
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.canvas import Canvas
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.resolution import OWN_AXES
from tellurix_engine.plotting.models.fields import canvas_of
from tellurix_engine.prose import plain

_DENSITY = ("resolution", "resolution_density", "upper_bound")


def figures(result: Result) -> dict[str, Figure]:
    canvas = canvas_of(result)

    def measures(names: Sequence[str], columns: int, title: str) -> Figure:
        figure = canvas.figure([canvas.grid(result.grids, name) for name in names], columns)
        figure.suptitle(title, fontsize="medium")
        return figure

    names = [name for name in MEASURES if name in result.grids and name not in _DENSITY[1:]]
    title = f"α = {plain(result.summary['alpha'])}. Dark is better."
    drawn = {
        "resolution.png": measures(names, 2, title),
        "density.png": _density(result, canvas),
        "importance.png": canvas.importance(result),
    }
    if free := result.summary.get("resolved_by_parameter"):
        names = [f"{kind}_{parameter}" for parameter in free for kind in KINDS]
        drawn["parameters.png"] = measures(names, len(KINDS), f"Dark is better. {OWN_AXES}")
    return drawn


def _density(result: Result, canvas: Canvas) -> Figure:
    """Draw the diagonal, the density and the bound, at the least, the own and the greatest α."""
    alphas = result.summary["alphas"]

    def row(at: int) -> list[Field]:
        fields = [canvas.measure(name, result.arrays[f"{name}_by_alpha"][at]) for name in _DENSITY]
        return [replace(f, title=f"{f.title}, α\u00a0=\u00a0{plain(alphas[at])}") for f in fields]

    own = row(len(alphas) // 2)
    figure = canvas.figure([*row(0), *own, *row(-1)], len(_DENSITY), own)
    figure.suptitle(DENSITY_CAVEAT, fontsize="medium", wrap=True)
    return figure
