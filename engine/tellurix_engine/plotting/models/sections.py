"""The figures of every 2-D result: its models, and their fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.data.diagnostics.curves import fitted_curves, has_curve
from tellurix_engine.data.diagnostics.misfit import misfit_by_mode, misfit_by_site
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.chart import Chart
from tellurix_engine.plotting.content.charts import MODE_COLOURS, mode_misfit_chart
from tellurix_engine.plotting.content.flight_lines import line_charts
from tellurix_engine.plotting.content.soundings import fit_chart, impedance_series, tipper_series
from tellurix_engine.plotting.models.fields import fitted_figure


def figures(result: Result) -> dict[str, Figure]:
    fit = _flight_fit if len(result.observed.airborne) else _fit
    return {"model.png": fitted_figure(result), "fit.png": fit(result)}


def _flight_fit(result: Result) -> Figure:
    rows = [[chart] for chart in line_charts(result.observed, result.predicted())]
    title = "Points are the data, and lines the model's response"
    return chart_figure(rows, (11, 9), title, legend_below=True)


def _fit(result: Result) -> Figure:
    """Draw the misfit by site, and the curves of the best, the median and the worst site."""
    observed, predicted = result.observed, result.predicted()
    misfits = misfit_by_mode(observed, predicted)
    groups = [] if list(misfits) == ["tipper"] else [plot_style.CURVE_COLOURS]
    if "diagonal" in misfits:
        groups.append(plot_style.DIAGONAL_COLOURS)
    order = np.argsort(misfit_by_site(observed, result.predictions["model"]))
    ranks = {order[0]: "best", order[len(order) // 2]: "median", order[-1]: "worst"}
    columns = []
    for site, rank in ranks.items():
        both = observed.select(observed.site == site), predicted.select(observed.site == site)
        charts = [chart for colours in groups for chart in _impedance_charts(colours, *both)]
        charts += [_tipper_chart(name, *both) for name in ("Ty", "Tx") if observed.has(name).any()]
        title = observed.sites[site].name + (f" ({rank} fit)" if len(ranks) > 1 else "")
        columns.append([replace(charts[0], title=title), *charts[1:]])
    rows = [(mode_misfit_chart(observed, misfits),), *zip(*columns, strict=True)]
    return chart_figure(rows, (11, 2.7 * len(rows)))


def _impedance_charts(
    colours: Mapping[str, str], observed: DataTable, predicted: DataTable
) -> Iterator[Chart]:
    """Yield the apparent resistivity and the phase of the curves that `colours` names."""
    labels = {n: plot_style.CURVE_NAMES.get(n, f"Z{n}") for n in colours if has_curve(observed, n)}
    data, response = (
        [impedance_series(curves[name], label, colours[name]) for name, label in labels.items()]
        for curves in fitted_curves(observed, predicted, colours)
    )
    for quantity in ("rho", "phase"):
        yield fit_chart(quantity, [s[quantity] for s in data], [s[quantity] for s in response])


def _tipper_chart(name: str, observed: DataTable, predicted: DataTable) -> Chart:
    parts = {"real": MODE_COLOURS["tipper"], "imag": MODE_COLOURS["diagonal"]}
    data, response = (
        [tipper_series(table, name, part, part, colour) for part, colour in parts.items()]
        for table in (observed, predicted)
    )
    return fit_chart(name, data, response)
