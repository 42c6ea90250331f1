"""The misfit curve of `depth`."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.content.charts import limit_chart
from tellurix_engine.prose import unit_for


def figures(result: Result) -> dict[str, Figure]:
    summary = result.summary
    unit = unit_for(*(point["depth_m"] for point in summary["curve"]))
    series = {
        label: [(p["depth_m"] / unit.metres, p["rms"], True) for p in summary.get(name, ())]
        for name, label in {"curve": "Nothing else changed", "refits": "Refitted"}.items()
    }
    chart = limit_chart(series, summary["rms_limit"], f"Replaced below ({unit.name})")
    return {"curve.png": chart_figure([[chart]], (7, 4))}
