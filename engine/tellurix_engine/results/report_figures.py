"""The figures of a report: which of a result's it shows, in what order, and their captions."""

import math
from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from tellurix_engine.appraisal.methods.overview.words.short import key_to_picture
from tellurix_engine.core.method import Result
from tellurix_engine.data.geology import Geology
from tellurix_engine.plotting.content.overview import MAP_KEY
from tellurix_engine.plotting.figures import resizable_figures
from tellurix_engine.plotting.methods import feature
from tellurix_engine.plotting.models.fields import fitted_figure
from tellurix_engine.plotting.plot_style import ANSWERING_MODELS
from tellurix_engine.plotting.publication import Figures
from tellurix_engine.plotting.publication_settings import FigureSettings
from tellurix_engine.plotting.sheets import fit as sheets

DPI = 180
_SETTINGS = FigureSettings.parse({"dpi": DPI})
_OF_THE_FIT = ("fit", "misfit")
_CAPTIONS = {
    "bodies": MAP_KEY,
    "choices": "The model from each choice, with the regions tested.",
    "maps": "What the models that fit have in common, cell by cell, and how far they differ.",
    "recovery": "What was buried under the survey, and what an inversion of its data brings back.",
    "next_sites": "What one more site would add at each place, with the best places ranked.",
    "resolved": "The share of each cell's uncertainty that each kind of data removes.",
    "resolution": "How well the data see each cell. Dark is better.",
    "spectrum": "How strongly the data respond to each independent pattern in the model.",
    "tradeoff": "How far each quantity can change while the sounding still fits.",
    "model": "Resistivity, with the RMS misfit of each model shown.",
    "objections": "The data that object to the removal of the outlined region: the change in χ², "
    "the sum of the squares of residual / error. Red fits worse.",
    "changes": "What the tests changed, in three cuts through the outlined region.",
    "curve": "The misfit of each model that was tried. Hollow points are ruled out.",
    "slices": "Resistivity, layer by layer. The dots are the sites.",
    "spread": "How far other models that fit differ. Dark cells are the least certain.",
    "anisotropy": "The anisotropy. MT resolves the top row best.",
    "anisotropy_by_model": "The anisotropy of each model.",
    "anisotropy_maps": "How far the models that fit agree on the anisotropy.",
    "body": "The size of the main body in each of the models that fit.",
    "members": "The misfit of each model of the ensemble, before and after it was fitted.",
    "pair": "The misfit over the two quantities that trade most closely.",
    "by_layers": "The least misfit for each number of layers.",
    "parameters": "How well the data see each parameter of the anisotropy.",
    "density": "Resolution and stability, at different weights α of the smoothing.",
    "importance": "How much the data of each site and period count in the model.",
    "fit": "The data, as points, and the model's response, as lines.",
    "misfit": "The misfit at each site and period. Grey marks where there are no data.",
    "convergence": "The misfit after each iteration.",
}
"""In the order in which the figures are shown. A figure that is not here comes last."""
_MODELS = {
    "feature": "The model, the best model of all, and the best one without the outlined feature.",
    "trial": "The model, the same with the edits, and any best models without and with them.",
    "bounds": "The models at the two ends of the range, with the region outlined.",
}
_FITS = {
    "": _CAPTIONS["fit"],
    "y": "The fit along the line. In the curves, points are the data and lines the response.",
    "xy": "The misfit at each site, inside the outline of the part that is shown.",
}
"""By the horizontal axes of the model."""


def captioned(
    result: Result, geology: Sequence[Geology], is_base_shown: bool, is_fit_shown: bool
) -> tuple[list[tuple[str, bytes]], list[str]]:
    """Return the caption and the PNG of each figure, and notes on what could not be drawn.

    The flags say that the report already has the model that was appraised, and its fit.
    """
    figures = Figures(result, geology, most_height_mm=math.inf)
    drawn = figures.document(lambda: _chosen(result, is_base_shown, is_fit_shown), _SETTINGS)
    return [(_caption(result, name), png) for name, png in drawn.items()], figures.notes


def _chosen(result: Result, is_base_shown: bool, is_fit_shown: bool) -> dict[str, Figure]:
    drawn = {name.removesuffix(".png"): f for name, f in resizable_figures(result).items()}
    if len(names := _compared(result)) > 1:
        compared = replace(result, predictions={name: result.predictions[name] for name in names})
        drawn["model"] = fitted_figure(compared, columns=1)
    if result.method == "feature" and "objections" not in drawn and result.observed.sites[1:]:
        drawn["objections"] = feature.objections_by_site(result)
    left_out = [*(_OF_THE_FIT if is_fit_shown else ())]
    if is_base_shown:
        is_only_base = len(result.predictions) == 1 and result.method != "overview"
        left_out += ["slices", "anisotropy", *(["model"] if is_only_base else [])]
    order = dict.fromkeys([*_CAPTIONS, *drawn])
    return {name: drawn[name] for name in order if name in drawn and name not in left_out}


def _caption(result: Result, name: str) -> str:
    if name in sheets.sheets_of(result):
        return sheets.caption(result, name)
    if (name, result.method) == ("model", "overview"):
        return f"The model and its main bodies. {key_to_picture(result.summary)}"
    if name == "fit":
        return _FITS["".join(sorted(result.model.mesh.lateral_edges))]
    if name == "model" and result.method in _MODELS and len(_compared(result)) > 1:
        return _MODELS[result.method]
    return _CAPTIONS.get(name, "")


def _compared(result: Result) -> list[str]:
    return [name for name in ANSWERING_MODELS.get(result.method, ()) if name in result.predictions]
