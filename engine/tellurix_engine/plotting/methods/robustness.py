"""The figure of `robustness`: each choice's model, with the bodies outlined."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.earth.regions import corners
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.section import colour_bar, draw_section, resistivity_colours


def figures(result: Result) -> dict[str, Figure]:
    if not (made := [row for row in result.summary["choices"] if not row["reason"]]):
        return {}
    view, lines = plot_style.window(result.model, result.observed), -(-len(made) // 2)
    colours = resistivity_colours(result.model, view)
    figure = Figure(figsize=(13, 1 + 3.2 * lines), layout="constrained")
    axes = figure.subplots(lines, 2, sharex=True, sharey=True, squeeze=False)
    for row, ax in zip(made, axes.flat, strict=False):
        title = f"{row['title']} (RMS {row['rms']:.2f})"
        cells = draw_section(ax, result, view, result.models[row["name"]], colours, title)
        for body in () if view.is_layered else result.summary["bodies"]:
            ax.fill(*corners(body["region"]).T / 1e3, fill=False, edgecolor="black", linewidth=1)
    for buffers in axes.flat[len(made) :]:
        buffers.set_visible(False)
    colour_bar(cells, axes, plot_style.resistivity_label(result.model), aspect=30)
    return {"choices.png": figure}
