"""The figure of a recovery test: the input beside what was recovered."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import signed_field
from tellurix_engine.plotting.models.fields import section_of

MODELS = {"input": "The model put in", "recovered": "The model recovered"}
ANOMALIES = {"anomaly_input": "The anomaly put in", "anomaly_recovered": "The anomaly recovered"}


def window(result: Result) -> plot_style.Window:
    """Frame the sites and all the test's bodies."""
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
    section, limits = section_of(result, window(result)), colour_range(result)
    rms, most = result.summary["rms"], anomaly_reach(result)
    models = [
        section.model_field(result.models[name], f"{title} (RMS {rms[name]:.2f})", limits)
        for name, title in MODELS.items()
    ]
    changes = [signed_field(title, result.arrays[name], most) for name, title in ANOMALIES.items()]
    return {"recovery.png": section.figure(models + changes)}
