"""The figures of every 3-D result: its models, and their fit."""

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content import site_maps
from tellurix_engine.plotting.models.fields import fitted_figure, volume_of

_MAX_BANDS = 7
_LEAST_RMS_RANGE = 3.0


def figures(result: Result) -> dict[str, Figure]:
    volume = volume_of(result)
    slices = volume.slices(volume.model_field(result.model, ""))
    return {"model.png": fitted_figure(result), "slices.png": slices, "fit.png": _fit(result)}


def _fit(result: Result) -> Figure:
    """Draw the misfit of each site: of all its data, and at each period."""
    both = observed, _ = result.observed, result.predicted()
    bands = site_maps.period_bands(observed, _MAX_BANDS)
    groups = {"All data": np.ones(len(observed), np.bool_)} | (bands if len(bands) > 1 else {})
    maps = {
        f"{name} (RMS {site_maps.rms_of(*both, rows):.2f})": site_maps.rms_by_site(*both, rows)
        for name, rows in groups.items()
    }
    worst = max(_LEAST_RMS_RANGE, 2 * result.rms)
    return volume_of(result).site_maps(maps, worst, plot_style.MISFIT_PALETTE, "RMS misfit")
