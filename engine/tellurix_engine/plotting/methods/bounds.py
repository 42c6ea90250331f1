"""The misfit curve of `bounds` with `extreme`."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.content.charts import limit_chart


def figures(result: Result) -> dict[str, Figure]:
    if "evidence" in result.summary:  # The search for a calibrated range gives no such curve.
        return {}
    series = {
        label: [(point["value"], point["rms"], True) for point in result.summary["curve"][name]]
        for name, label in {"free": "All cells free", "fixed": "Other cells fixed"}.items()
    }
    chart = limit_chart(series, result.summary["rms_limit"], plot_style.bounded(result.settings))
    return {"curve.png": chart_figure([[chart]], (7, 4))}
