"""The figure of a recovery test: the input beside what was recovered."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import Canvas
from tellurix_engine.plotting.content.fields import Field, FieldMaker, signed_field
from tellurix_engine.plotting.models.fields import canvas_of, section_of

_MODELS = {"input": "The model put in", "recovered": "The model recovered"}
_ANOMALIES = {"anomaly_input": "The anomaly put in", "anomaly_recovered": "The anomaly recovered"}


def window(result: Result) -> plot_style.Window | None:
    """Frame the sites and all the test's bodies in a section. A volume has a view of its own."""
    if "x" in result.model.mesh.edges_by_axis:
        return None
    boxes = np.array([part["box_m"] for part in result.summary["parts"]])
    low, high = boxes.min(axis=0), boxes.max(axis=0)
    return plot_style.window(result.model, result.observed, (low[0], high[1], low[2], high[3]))


def painted(result: Result) -> list[Region]:
    return [edit["region"] for edit in result.settings["edits"] if edit["op"] == "paint"]


def _colour_range(maker: FieldMaker, result: Result) -> tuple[float, float]:
    """Return limits that hold both models, and even a very small body."""
    low, high = maker.colour_range([result.models[name] for name in _MODELS])
    buried = [part["input_ohm_m"] for part in result.summary["parts"]]
    return min(low, *buried), max(high, *buried)


def fields(maker: FieldMaker, result: Result) -> dict[str, Field]:
    """Return the two models on one scale, and their anomalies on another."""
    ends, rms = _colour_range(maker, result), result.summary["rms"]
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
    if view := window(result):
        canvas: Canvas = section_of(result, view)
    else:  # The slices pass through what was put in.
        canvas = replace(canvas_of(result), model=result.models["input"], regions=painted(result))
    return {"recovery.png": canvas.figure(list(fields(canvas, result).values()))}
