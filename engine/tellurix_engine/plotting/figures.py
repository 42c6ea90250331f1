"""The figures of a result folder, drawn with Matplotlib and no window."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.content.anisotropy import further_quantities
from tellurix_engine.plotting.content.charts import convergence_charts
from tellurix_engine.plotting.models import anisotropy, layers, sections, volumes
from tellurix_engine.plotting.models.fields import canvas_of
from tellurix_engine.plotting.png import pngs
from tellurix_engine.plotting.sheets.fit import draw_sheet, sheets_of
from tellurix_engine.runs.registry import METHODS

_STANDARD = {"layers": layers.figures, "section": sections.figures, "volume": volumes.figures}


def figures(result: Result) -> Iterator[tuple[str, bytes]]:
    """Yield the name and PNG bytes of each figure."""
    return pngs(partial(drawings, result))


def drawings(result: Result) -> dict[str, Figure]:
    """Return each figure by the name of its PNG file."""
    sheets = {f"{name}.png": draw_sheet(result, name) for name in sheets_of(result)}
    return resizable_figures(result) | sheets


def resizable_figures(result: Result) -> dict[str, Figure]:
    """Return all figures but the sheets of the fit, which are laid out for one size."""
    drawn = _STANDARD[result.model.kind](result)
    if further_quantities(result.model):
        quantities = anisotropy.all_quantities(result)
        drawn = {"model.png": drawn["model.png"], "anisotropy.png": quantities, **drawn}
    if further_quantities(*result.models.values()) and len(result.predictions) > 1:
        drawn["anisotropy_by_model.png"] = anisotropy.by_model(result)
    if result.summary.get("planned"):  # Nothing has been measured, so there is no fit.
        del drawn["fit.png"]
        drawn.pop("misfit.png", None)
    if len(history := result.summary.get("history", ())) > 1:
        charts = convergence_charts(history, result.summary.get("target_rms"))
        row = [charts[n] for n in charts if n == "rms" or any(step.get(n) for step in history)]
        drawn["convergence.png"] = chart_figure([row], (2 + 4 * len(row), 4))
    if find_spec(own := f"tellurix_engine.plotting.methods.{result.method}"):
        drawn |= import_module(own).figures(result)
    elif result.grids and METHODS[result.method].kind == "appraisal":
        canvas = canvas_of(result)
        drawn["grids.png"] = canvas.figure([canvas.grid(result.grids, n) for n in result.grids])
    return drawn
