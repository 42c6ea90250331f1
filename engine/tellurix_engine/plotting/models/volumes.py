"""The figures of every 3-D result: its models, and their fit."""

import math

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.data.table import COILS
from tellurix_engine.plotting.axes.canvas import colour_bar, paint
from tellurix_engine.plotting.axes.volume import Volume
from tellurix_engine.plotting.content import site_maps
from tellurix_engine.plotting.models.fields import fitted_figure

_MAX_BANDS, _MAX_NAMES = 7, 70


def figures(result: Result) -> dict[str, Figure]:
    volume = Volume.of(result)
    bands = site_maps.period_bands(result.observed, _MAX_BANDS)
    groups = {"All data": None, **(bands if len(bands) > 1 else {})}
    misfits = [site_maps.misfit_field(result, label, rows=rows) for label, rows in groups.items()]
    drawn = {
        "model.png": fitted_figure(result),
        "slices.png": volume.slices(volume.resistivity("", result.model)),
        "fit.png": volume.site_maps(misfits),
    }
    is_flown = result.observed.has(*COILS).any()
    return drawn if is_flown or len(bands) < 2 else drawn | {"misfit.png": _misfit_figure(result)}


def _misfit_figure(result: Result) -> Figure:
    periods, field = site_maps.misfit_by_site_and_period(result)
    names = [site.name.replace("$", r"\$") for site in result.observed.sites]
    figure = Figure(figsize=(13, 2 + 0.16 * len(periods)), layout="constrained")
    ax, every = figure.add_subplot(), math.ceil(len(names) / _MAX_NAMES)
    x, y = (np.arange(-0.5, len(labels), dtype=np.float64) for labels in (names, periods))
    colour_bar(paint(ax, x, y, field.values, field), [ax], field.label, pad=0.01)
    ax.set_xticks(range(len(names))[::every], names[::every], rotation=90, fontsize="x-small")
    ax.set_yticks(range(len(periods)), periods, fontsize="x-small")
    ax.set(ylim=(y[-1], y[0]), facecolor=site_maps.NO_DATA)
    ax.set_title(field.title, fontsize="medium")
    return figure
