"""The figures of every 3-D result: its models, and their fit."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.volume import Volume
from tellurix_engine.plotting.content import site_maps
from tellurix_engine.plotting.models.fields import fitted_figure

_MAX_BANDS = 7


def figures(result: Result) -> dict[str, Figure]:
    volume = Volume.of(result)
    bands = site_maps.period_bands(result.observed, _MAX_BANDS)
    groups = {"All data": None, **(bands if len(bands) > 1 else {})}
    misfits = [site_maps.misfit_field(result, label, rows=rows) for label, rows in groups.items()]
    return {
        "model.png": fitted_figure(result),
        "slices.png": volume.slices(volume.resistivity("", result.model)),
        "fit.png": volume.site_maps(misfits),
    }
