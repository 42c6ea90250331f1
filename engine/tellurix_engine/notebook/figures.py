"""The figure that each object's `plot` returns."""

import io
from collections.abc import Collection
from functools import partial, singledispatch

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.diagnosis import Diagnosis
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.notebook.data_figures import data_figure, profile_figure
from tellurix_engine.notebook.groups import Sweep
from tellurix_engine.notebook.model_figures import model_figure
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.figures import resizable_figures
from tellurix_engine.plotting.models.fields import canvas_of, field_figure, field_names
from tellurix_engine.plotting.png import DRAWING
from tellurix_engine.plotting.sheets.fit import draw_sheet, sheets_of
from tellurix_engine.plotting.sweep import sweep_drawings
from tellurix_engine.results.diagnostics import DRAWINGS
from tellurix_engine.settings import refuse_unknown

_MAIN = {
    "design": "resolved",
    "ensemble": "maps",
    "recovery": "recovery",
    "resolution": "resolution",
    "robustness": "choices",
    "tradeoff": "tradeoff",
}
"""The figure that gives a method's answer, if that is not "model"."""


def of(thing: object, *choices: str) -> Figure:
    """Return a figure that pyplot does not hold, so a notebook shows it only as a cell's value."""
    with DRAWING:
        figure = _drawn(thing, *choices)
    # IPython knows figures only once pyplot has drawn one. Until then it looks for this method.
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: Figure) -> bytes:
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return png.getvalue()


@singledispatch
def _drawn(thing: object, *choices: str) -> Figure:
    raise TypeError(f"{type(thing).__name__} has no figure.")


_drawn.register(Model, model_figure)
_drawn.register(DataTable, data_figure)
_drawn.register(Profile, profile_figure)


@_drawn.register
def _result(result: Result, *names: str) -> Figure:
    answering = plot_style.ANSWERING_MODELS.get(result.method, ())
    compared = tuple(name for name in answering if name in result.models)
    if not names and len(compared) > 1:
        names = compared
    if len(names) > 1 or (names and names[0] != "model" and names[0] in result.models):
        return _together(result, names)
    if names and names[0] in sheets_of(result):
        return draw_sheet(result, names[0])
    drawn = _by_stem(resizable_figures(result))
    if not names:
        return drawn.get(_MAIN.get(result.method, "model"), drawn["model"])
    refuse_unknown(names, [*drawn, *sheets_of(result), *field_names(result).values()], "figure")
    return drawn.get(names[0]) or field_figure(result, names[0])


def _together(result: Result, names: Collection[str]) -> Figure:
    """Draw models and grids in one column. The models share their colours."""
    refuse_unknown(names, [*result.models, *result.grids], "model or grid")
    canvas = canvas_of(result)
    fields = [
        canvas.fitted(plot_style.model_title(name, result.settings), result, name)
        if name in result.models
        else canvas.grid(result.grids, name)
        for name in names
    ]
    return canvas.figure(fields, 1 if result.model.mesh.lateral_edges else len(fields))


@_drawn.register
def _diagnosis(diagnosis: Diagnosis, name: str) -> Figure:
    refuse_unknown([name], (file.removesuffix(".png") for file in DRAWINGS), "figure")
    if (figure := DRAWINGS[f"{name}.png"](diagnosis)) is None:
        raise InputError(f"These data lack the components for the figure {name}. Choose another.")
    return figure


@_drawn.register
def _sweep(sweep: Sweep, *names: str) -> Figure:
    drawn = _by_stem(sweep_drawings(list(sweep.values()), sweep.setting))
    refuse_unknown(names, drawn, "figure")
    return drawn[next(iter(names or drawn))]


def _by_stem(drawn: dict[str, Figure]) -> dict[str, Figure]:
    return {file.removesuffix(".png"): figure for file, figure in drawn.items()}
