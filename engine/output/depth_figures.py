"""The misfit curve of `depth`."""

from matplotlib.figure import Figure

from engine.method import Result
from engine.output.limit_figure import limit_figure


def figures(result: Result) -> dict[str, Figure]:
    series = {
        label: [(point["depth_m"] / 1e3, point["rms"]) for point in result.summary.get(name, ())]
        for name, label in {"curve": "Nothing else changed", "refits": "Refitted"}.items()
    }
    return {"curve.png": limit_figure(series, result.summary["rms_limit"], "Replaced below (km)")}
