"""The trade-off diagram, the misfit over a pair, and the misfit against the number of layers."""

from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.tradeoff.pairs import PairMap
from tellurix_engine.conventions import Json
from tellurix_engine.plotting.content.layers import layer_count_chart, pair_chart, tradeoff_chart
from tellurix_webapp.plots.charts.view import ChartView


def diagram(summary: Json) -> Viewable:
    rows = len(summary["parameters"]) + len(summary["derived"])
    return ChartView(tradeoff_chart(summary), 90 + 24 * rows).view


def pair_plot(plane: PairMap, names: tuple[str, str], summary: Json, symbol: str) -> Viewable:
    return ChartView(pair_chart(plane, names, summary, symbol), 430, "right", max_width=860).view


def layers_curve(summary: Json, key: str, symbol: str) -> Viewable:
    return ChartView(layer_count_chart(summary, key, symbol), 280).view
