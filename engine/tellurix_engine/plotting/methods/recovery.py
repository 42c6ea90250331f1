"""The figure of a recovery test: what went in beside what came out."""

from dataclasses import replace

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar, draw_section

MODELS = {"input": "The model put in", "recovered": "The model recovered"}
ANOMALIES = {"anomaly_input": "The anomaly put in", "anomaly_recovered": "The anomaly recovered"}


def window(result: Result) -> plot_style.Window:
    """Frame the sites and all that was buried."""
    boxes = np.array([part["box_m"] for part in result.summary["parts"]])
    low, high = boxes.min(axis=0), boxes.max(axis=0)
    return plot_style.window(result.model, result.observed, (low[0], high[1], low[2], high[3]))


def colour_range(result: Result) -> tuple[float, float]:
    """Return limits that hold both models, and even a very small body."""
    view = window(result)
    low, high = plot_style.colour_range(
        plot_style.in_view(result.models[name], view) for name in MODELS
    )
    buried = [part["input_ohm_m"] for part in result.summary["parts"]]
    return min(low, *buried), max(high, *buried)


def anomaly_reach(result: Result) -> float:
    """Return the end of the colour scale: beyond the input, as both ends are nearly black."""
    return 1.7 * float(np.nanmax(np.abs(result.arrays["anomaly_input"])))


def as_inversion(result: Result) -> Result:
    """Return the synthetic data with the model that was recovered from them."""
    data = result.observed.with_reals(result.arrays["synthetic"])
    return replace(
        result,
        observed=replace(data, error=result.arrays["synthetic_error"]),
        models={"model": result.models["recovered"]},
        predictions={"model": result.arrays["recovered_response"]},
        summary={**result.summary, "rms": result.summary["rms"]["recovered"]},
    )


def figures(result: Result) -> dict[str, Figure]:
    view, reach = window(result), anomaly_reach(result)
    figure = Figure(figsize=(13, 7.5), layout="constrained")
    upper, lower = figure.subplots(2, 2, sharex="row", sharey=True)
    rho = LogNorm(*colour_range(result)), plot_style.RESISTIVITY_PALETTE
    decades = Normalize(-reach, reach), plot_style.CHANGE_PALETTE
    for ax, (name, title) in zip(upper, MODELS.items(), strict=True):
        values = result.models[name].resistivity_ohm_m
        rms = result.summary["rms"][name]
        cells = draw_section(ax, result, view, values, rho, f"{title} (RMS {rms:.2f})")
    colour_bar(cells, upper, "Resistivity (Ωm)")
    for ax, (name, title) in zip(lower, ANOMALIES.items(), strict=True):
        cells = draw_section(ax, result, view, result.arrays[name], decades, title)
    colour_bar(cells, lower, "Change (decades)")
    return {"recovery.png": figure}
