"""The misfit curve of `bounds` with `extreme`."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.limit_figure import limit_figure
from tellurix_engine.plotting.plot_style import bounded


def figures(result: Result) -> dict[str, Figure]:
    if "evidence" in result.summary:  # The way to a calibrated end is no profile of the misfit.
        return {}
    series = {
        label: [(point["value"], point["rms"]) for point in result.summary["curve"][name]]
        for name, label in {"free": "All cells free", "fixed": "Other cells fixed"}.items()
    }
    label = bounded(result.settings)
    return {"curve.png": limit_figure(series, result.summary["rms_limit"], label)}
