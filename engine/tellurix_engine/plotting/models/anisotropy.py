"""The further figures of a result that has anisotropic models."""

from collections.abc import Mapping
from dataclasses import replace

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import Section
from tellurix_engine.plotting.content.anisotropy import KEY, QUANTITIES
from tellurix_engine.plotting.models.fields import section_of

_COMPARED = ("least_horizontal", "ratio", "azimuth")
_ALL = (
    *("least_horizontal", "greatest_horizontal", "azimuth"),  # MT resolves this row best.
    *("rho_min", "rho_mid", "rho_max"),
    *("strike", "dip", "slant"),
    *("mean", "ratio"),
)


def all_quantities(result: Result) -> Figure:
    """Draw every quantity of the main model."""
    section, quantities = section_of(result), [QUANTITIES[name] for name in _ALL]
    figure = section.figure(
        [section.quantity_field(q, result.model, q.title) for q in quantities], 3
    )
    figure.supxlabel(KEY, fontsize="small")
    return figure


def by_model(result: Result) -> Figure:
    """Draw the anisotropy of every model that has a response."""
    titles = {name: plot_style.model_title(name, result.settings) for name in result.predictions}
    return side_by_side(section_of(result), {titles[name]: result.models[name] for name in titles})


def side_by_side(section: Section, models: Mapping[str, Model]) -> Figure:
    """Draw a row for each model, by title, and a column with one scale for each quantity."""
    fields = [
        replace(section.quantity_field(each, model, title, [*models.values()]), label=each.label)
        for title, model in models.items()
        for each in (QUANTITIES[name] for name in _COMPARED)
    ]
    figure = section.figure(fields, len(_COMPARED))
    figure.supxlabel(KEY, fontsize="small")
    return figure
