"""The least misfit against the number of layers."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.content.layers import layer_count_chart, misfit_key


def figures(result: Result) -> dict[str, Figure]:
    if "by_layers" not in result.summary:
        return {}
    chart = layer_count_chart(result.summary, *misfit_key(result.settings))
    return {"by_layers.png": chart_figure([[chart]], (6, 4))}
