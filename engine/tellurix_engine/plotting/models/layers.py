"""The figures of any layered result: the model, and its fit."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.earth.meshing.sketch import sketch
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import PROFILE, label_depths
from tellurix_engine.plotting.content import layers as layer_content
from tellurix_engine.prose import unit_for


def figures(result: Result) -> dict[str, Figure]:
    return {"model.png": _model(result), "fit.png": _fit(result)}


def _model(result: Result) -> Figure:
    figure = Figure(figsize=(5.5, 6.5), layout="constrained")
    ax = figure.add_subplot(label=PROFILE)
    top, bottom = layer_content.depth_range_m(result.observed, result.model)
    if "acceptable" in result.arrays:
        depth, low, high = layer_content.band(result.arrays["acceptable"], top, bottom)
        ax.fill_betweenx(
            depth / 1e3,
            low,
            high,
            color=layer_content.BAND,
            alpha=0.5,
            lw=0,
            label="Acceptable models",
        )
    if len(waves := result.observed.magnetotelluric):
        depth, rho = sketch(waves)
        ax.plot(rho, depth / 1e3, "x", ms=4, color=layer_content.SKETCH, label="Niblett-Bostick")
    for name in result.predictions:
        rho, depth = layer_content.steps(result.models[name], top, bottom)
        label = plot_style.MODEL_TITLES.get(name, name) if len(result.predictions) > 1 else "Model"
        ax.plot(
            rho, depth / 1e3, color=layer_content.MODEL if name == "model" else None, label=label
        )
    ax.set(xscale="log", xlim=layer_content.resistivity_range([ax.dataLim.intervalx]))
    ax.set(yscale="log", ylim=(bottom / 1e3, top / 1e3))
    ax.set(xlabel="Resistivity (Ωm)", title=f"Model (RMS {result.rms:.2f})")
    ax.xaxis.set_major_formatter("{x:g}")
    label_depths(ax, unit_for(bottom))
    ax.legend(fontsize="small")
    return figure


def _fit(result: Result) -> Figure:
    seen, modelled = layer_content.series(result.observed), layer_content.series(result.predicted())
    figure = Figure(figsize=(6.5, 0.5 + 2.8 * len(seen)), layout="constrained")
    for ax, panel in zip(figure.subplots(len(seen), squeeze=False).flat, seen, strict=True):
        for points, line in zip(seen[panel], modelled[panel], strict=True):
            bars = points.value - points.low, points.high - points.value
            ax.errorbar(
                points.x, points.value, bars, fmt="o", ms=3, color=points.colour, label=points.name
            )
            ax.plot(line.x, line.value, color=layer_content.MODEL, marker="_" * (panel == "ppm"))
        x_label, y_label = layer_content.PANELS[panel]
        ax.set(xscale="log", xlabel=x_label, ylabel=y_label)
        if panel not in layer_content.LINEAR:
            ax.set(yscale="log", ylim=layer_content.resistivity_range(s.value for s in seen[panel]))
            ax.yaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.legend(fontsize="small")
    return figure
