"""The changes that a feature test made, to the model and to its misfit."""

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.canvas import colouring
from tellurix_engine.plotting.axes.chart import draw_chart
from tellurix_engine.plotting.axes.volume import Volume
from tellurix_engine.plotting.content.fields import Field, FieldMaker
from tellurix_engine.plotting.content.misfit_change import MisfitChange
from tellurix_engine.plotting.models.fields import canvas_of


def changes(maker: FieldMaker, result: Result) -> dict[str, Field]:
    """Return what the refit changed, and what the projection put back, as far as the test went."""
    models, trial = result.models, result.models["trial"]
    stages = {
        "refit": ("What the refit changed", "refitted", models.get("optimum", trial)),
        "projection": ("What the projection put back", "projected", trial),
    }
    return {
        stage: maker.change(title, models[name], since)
        for stage, (title, name, since) in stages.items()
        if name in models
    }


def misfit_changes(result: Result) -> list[MisfitChange]:
    """Return the change in misfit of the refit, if there was one, and of the forward test."""
    found = [MisfitChange("With nothing else changed", result, "trial", "model")]
    if "optimum" in result.predictions:
        name = "refitted_body" if "refitted_body" in result.predictions else "refitted"
        found.insert(0, MisfitChange("After the refit", result, name, "optimum"))
    return found


def figures(result: Result) -> dict[str, Figure]:
    """Draw the changes to a 3-D model, which a few slices of the models would not show."""
    if not isinstance(canvas := canvas_of(result), Volume):
        return {}
    drawn = {"objections.png": _objections(canvas, misfit_changes(result))}
    if fields := list(changes(canvas, result).values()):
        drawn["changes.png"] = canvas.figure(fields)
        drawn["changes.png"].supxlabel(fields[0].meaning, fontsize="small")
    return drawn


def objections_by_site(result: Result) -> Figure:
    """Draw how much worse each site fits at each period, once the feature is taken away."""
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    _draw_by_period(figure.add_subplot(), misfit_changes(result)[0])
    return figure


def _objections(volume: Volume, found: list[MisfitChange]) -> Figure:
    figure = Figure(figsize=(13, 4 * len(found)), layout="constrained")
    rows = figure.subplots(len(found), 2, squeeze=False, width_ratios=[4, 5]).tolist()
    for change, (on_map, in_table) in zip(found, rows, strict=True):
        field = change.by_site()
        figure.colorbar(
            volume.draw_sites(on_map, field), ax=on_map, label=field.label, extend="both"
        )
        _draw_by_period(in_table, change)
    return figure


def _draw_by_period(ax: Axes, change: MisfitChange) -> None:
    chart, names = change.by_site_and_period()
    field = chart.marks[0].field or change.by_site()
    draw_chart(ax, chart)
    ax.set_xticks(range(len(names)), names, rotation=90, size="x-small", parse_math=False)
    ax.grid(False)
    ax.figure.colorbar(ScalarMappable(**colouring(field)), ax=ax, label=field.label, extend="both")
