"""The misfit curve of `depth`."""

from matplotlib.figure import Figure

from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.chart import Chart
from tellurix_engine.plotting.content.charts import limit_chart
from tellurix_engine.prose import unit_for


def curve_chart(result: Result) -> Chart:
    """Return the misfit against the depth below which the model was replaced."""
    summary = result.summary
    unit = unit_for(*(point["depth_m"] for point in summary["curve"]))
    series = {
        label: [
            (p["depth_m"] / unit.metres, p["rms"], _is_allowed(p, summary))
            for p in summary.get(name, ())
        ]
        for name, label in {"curve": "Nothing else changed", "refits": "Refitted"}.items()
    }
    return limit_chart(series, summary["rms_limit"], f"Replaced below ({unit.name})")


def _is_allowed(point: Json, summary: Json) -> bool:
    if "evidence" in point:
        return bool(point["evidence"] <= summary["threshold"])
    return bool(point["rms"] <= summary["rms_limit"])


def figures(result: Result) -> dict[str, Figure]:
    return {"curve.png": chart_figure([[curve_chart(result)]], (7, 4))}
