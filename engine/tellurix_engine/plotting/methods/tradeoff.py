"""The trade-off diagram, and the misfit over one pair of parameters."""

from dataclasses import fields, replace

from matplotlib.figure import Figure

from tellurix_engine.appraisal.methods.tradeoff.pairs import PairMap
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.content.layers import misfit_key, pair_chart, tradeoff_chart
from tellurix_engine.plotting.plot_style import window


def figures(result: Result) -> dict[str, Figure]:
    summary = result.summary
    size = 8, 1.5 + 0.3 * (len(summary["parameters"]) + len(summary["derived"]))
    drawn = {"tradeoff.png": chart_figure([[tradeoff_chart(summary)]], size, legend_below=True)}
    if "pair" in summary:
        plane = PairMap(*(result.arrays[f"pair_{field.name}"] for field in fields(PairMap)))
        lengths = window(result.model, result.observed).depth_unit
        chart = pair_chart(plane, summary["pair"], summary, misfit_key(result.settings)[1], lengths)
        chart = replace(chart, title="The misfit with all else fitted again")
        drawn["pair.png"] = chart_figure([[chart]], (7, 6.5), legend_below=True)
    return drawn
