"""The figures of a result folder, drawn with Matplotlib and no window."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.section import plain_log_axis
from tellurix_engine.plotting.models import layers as sounding_figures
from tellurix_engine.plotting.models import sections as section_figures
from tellurix_engine.plotting.models import volumes as volume_figures
from tellurix_engine.plotting.models.anisotropy import all_quantities, by_model
from tellurix_engine.plotting.png import pngs
from tellurix_engine.plotting.sheets.fit import draw_sheet, sheets_of


def figures(result: Result) -> Iterator[tuple[str, bytes]]:
    """Yield the name and PNG bytes of each figure."""
    return pngs(partial(drawings, result))


def drawings(result: Result) -> dict[str, Figure]:
    """Return each figure by the name of its PNG file."""
    sheets = {f"{name}.png": draw_sheet(result, name) for name in sheets_of(result)}
    return charts(result) | sheets


def charts(result: Result) -> dict[str, Figure]:
    """Return the figures that have Matplotlib's axes, and so can be resized once drawn."""
    if result.model.is_volume:
        return volume_figures.drawings(result)
    usual = sounding_figures.figures if result.model.is_layered else section_figures.figures
    drawn = usual(result)
    if result.model.is_anisotropic:
        drawn = {"model.png": drawn["model.png"], "anisotropy.png": all_quantities(result), **drawn}
    if len(result.predictions) > 1 and any(m.is_anisotropic for m in result.models.values()):
        drawn["anisotropy_by_model.png"] = by_model(result)
    if result.summary.get("planned"):  # Nothing has been measured, so there is no fit.
        del drawn["fit.png"]
    if len(result.summary.get("history", ())) > 1:
        drawn["convergence.png"] = _convergence(result)
    if find_spec(own := f"tellurix_engine.plotting.methods.{result.method}"):
        drawn |= import_module(own).figures(result)
    return drawn


def _convergence(result: Result) -> Figure:
    history = result.summary["history"]
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    ax.semilogy([step["iteration"] for step in history], [step["rms"] for step in history], "o-")
    ax.axhline(result.summary["target_rms"], color="grey", linestyle="--", label="Target")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    plain_log_axis(ax)
    ax.set(xlabel="Iteration", ylabel="RMS misfit")
    ax.legend()
    return figure
