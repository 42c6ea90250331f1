"""Misfit against something that was varied, with the limit of fit."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter


def limit_figure(
    series: Mapping[str, Sequence[tuple[float, float]]], limit: float, label: str
) -> Figure:
    """Draw each series of (value, RMS) over a logarithmic axis."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    for name, points in series.items():
        if shown := [point for point in points if point[0] > 0]:
            ax.semilogx(*zip(*shown, strict=True), "o-", markersize=4, label=name)
    ax.axhline(limit, color="grey", linestyle="--", label="Limit")
    ax.set(xlabel=label, ylabel="True RMS misfit")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    least = min(limit, *(rms for points in series.values() for _, rms in points))
    ax.set_ylim(0.97 * least, min(ax.get_ylim()[1], 2 * limit))
    ax.legend()
    return figure
