"""The misfit curve of `bounds` with `extreme`."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.chart import Chart
from tellurix_engine.plotting.content.charts import limit_chart

SEARCHES = {"free": "All cells free", "fixed": "Other cells fixed"}


def curve_chart(result: Result) -> Chart:
    """Return the misfit of each model that the two searches tried."""
    series = {
        label: [(p["value"], p["rms"], p["fits"]) for p in result.summary["curve"][name]]
        for name, label in SEARCHES.items()
    }
    return limit_chart(series, result.summary["rms_limit"], plot_style.bounded(result.settings))


def figures(result: Result) -> dict[str, Figure]:
    if "evidence" in result.summary:  # The search for a calibrated range gives no such curve.
        return {}
    return {"curve.png": chart_figure([[curve_chart(result)]], (7, 4))}
