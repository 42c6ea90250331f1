"""Misfit against a varied value, with the limit of fit."""

from collections.abc import Mapping

from panel.viewable import Viewable

from tellurix_engine.plotting.content.charts import Trials, limit_chart
from tellurix_webapp.plots.charts.view import ChartView


def limit_curve(series: Mapping[str, Trials], limit: float, label: str, height: int) -> Viewable:
    return ChartView(limit_chart(series, limit, label), height).view
