"""The trade-off diagram, and the plane of one pair of parameters."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from tellurix_engine.core.method import Result
from tellurix_engine.inversion.layers.quantities import title, unit
from tellurix_engine.plotting.content import layers as layer_content


def figures(result: Result) -> dict[str, Figure]:
    drawn = {"tradeoff.png": _diagram(result)}
    return drawn | ({"pair.png": _pair(result)} if "pair" in result.summary else {})


def _diagram(result: Result) -> Figure:
    entries = [*result.summary["parameters"], *result.summary["derived"]]
    figure = Figure(figsize=(8, 1.5 + 0.3 * len(entries)), layout="constrained")
    ax = figure.subplots()
    for row, entry in enumerate(entries):
        for ends, colour, width, label in (
            (entry, layer_content.BAND, 9, "All else free"),
            (entry.get("alone"), layer_content.MODEL, 3, "All else fixed"),
        ):
            if ends:
                reach = np.divide([ends["min"], ends["max"]], entry["best"])
                ax.hlines(row, reach[0], reach[1], colour, lw=width, label=label * (row == 0))
        for end, marker in (("min", "<"), ("max", ">")):
            if entry[f"{end}_open"]:
                ax.plot(entry[end] / entry["best"], row, marker, color=layer_content.SKETCH)
    ax.plot([], [], ">", color=layer_content.SKETCH, label="Open: stopped by a limit")
    ax.axvline(1, color="grey", linewidth=0.8)
    ax.set_yticks(range(len(entries)), [title(entry["name"]) for entry in entries])
    ax.set(xscale="log", xlabel="Multiple of the best value", ylim=(len(entries) - 0.4, -0.6))
    ax.xaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside upper right", ncols=3, fontsize="small", frameon=False)
    return figure


def _pair(result: Result) -> Figure:
    summary, arrays = result.summary, result.arrays
    names, symbol = summary["pair"], layer_content.misfit_key(result.settings)[1]
    best = {entry["name"]: entry["best"] for entry in summary["parameters"]}
    x, y, limit = arrays["pair_first"], arrays["pair_second"], summary["limit"]
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    ax = figure.subplots()
    ax.set(xscale="log", yscale="log")
    levels = limit * np.array([0, *layer_content.CONTOURS])
    filled = ax.contourf(x, y, arrays["pair_refitted"], levels, cmap="Blues_r", extend="max")
    if arrays["pair_fixed"].min() < limit < arrays["pair_fixed"].max():
        ax.contour(x, y, arrays["pair_fixed"], [limit], colors="white", linestyles="dashed")
    inside = arrays["pair_valley_misfit"] <= limit
    ax.plot(
        x, np.where(inside, arrays["pair_valley"], np.nan), color="#f59e0b", label="Trade-off curve"
    )
    ax.plot(best[names[0]], best[names[1]], "o", color="#f59e0b", mec="black", label="Best fit")
    x_label, y_label = (f"{title(name)} ({unit(name)})" for name in names)
    ax.set(xlabel=x_label, ylabel=y_label)
    for axis, values in ((ax.xaxis, x), (ax.yaxis, y)):
        span = values.max() / values.min()
        steps = (1,) if span > 300 else (1, 2, 5) if span > 6 else (1, 1.5, 2, 3, 5, 7)
        axis.set_major_locator(LogLocator(subs=steps) if span > 2 else MaxNLocator(5))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    figure.colorbar(
        filled, label=f"{symbol}, all else fitted again (the darkest is acceptable)", format="%.3g"
    )
    ax.legend()
    return figure
