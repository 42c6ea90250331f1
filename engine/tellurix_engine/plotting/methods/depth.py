"""The misfit curve of `depth`."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.limit_figure import limit_figure
from tellurix_engine.prose import unit_for


def figures(result: Result) -> dict[str, Figure]:
    unit = unit_for(*(point["depth_m"] for point in result.summary["curve"]))
    series = {
        label: [
            (point["depth_m"] / unit.metres, point["rms"]) for point in result.summary.get(name, ())
        ]
        for name, label in {"curve": "Nothing else changed", "refits": "Refitted"}.items()
    }
    return {
        "curve.png": limit_figure(
            series, result.summary["rms_limit"], f"Replaced below ({unit.name})"
        )
    }
