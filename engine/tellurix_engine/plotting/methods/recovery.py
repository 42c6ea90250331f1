"""The figure of a recovery test: the input beside what was recovered."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.fields import Field, FieldMaker, signed_field
from tellurix_engine.plotting.models.fields import section_of

_MODELS = {"input": "The model put in", "recovered": "The model recovered"}
_ANOMALIES = {"anomaly_input": "The anomaly put in", "anomaly_recovered": "The anomaly recovered"}


def window(result: Result) -> plot_style.Window:
    """Frame the sites and all the test's bodies."""
    boxes = np.array([part["box_m"] for part in result.summary["parts"]])
    low, high = boxes.min(axis=0), boxes.max(axis=0)
    return plot_style.window(result.model, result.observed, (low[0], high[1], low[2], high[3]))


def _colour_range(result: Result) -> tuple[float, float]:
    """Return limits that hold both models, and even a very small body."""
    view = window(result)
    low, high = plot_style.colour_range(
        plot_style.in_view(result.models[name], view) for name in _MODELS
    )
    buried = [part["input_ohm_m"] for part in result.summary["parts"]]
    return min(low, *buried), max(high, *buried)


def fields(maker: FieldMaker, result: Result) -> dict[str, Field]:
    """Return the two models on one scale, and their anomalies on another."""
    ends, rms = _colour_range(result), result.summary["rms"]
    # The anomalies' scale reaches beyond the input, as both its ends are nearly black.
    reach = 1.7 * float(np.nanmax(np.abs(result.arrays["anomaly_input"])))
    models = {
        name: maker.resistivity(f"{title} (RMS {rms[name]:.2f})", result.models[name], ends)
        for name, title in _MODELS.items()
    }
    return models | {
        n: signed_field(title, result.arrays[n], reach) for n, title in _ANOMALIES.items()
    }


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
    section = section_of(result, window(result))
    return {"recovery.png": section.figure(list(fields(section, result).values()))}
