"""The changes that a feature test made, to the model and to its misfit."""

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


def _objections(volume: Volume, found: list[MisfitChange]) -> Figure:
    figure = Figure(figsize=(13, 4 * len(found)), layout="constrained")
    rows = figure.subplots(len(found), 2, squeeze=False, width_ratios=[4, 5]).tolist()
    for change, (on_map, in_table) in zip(found, rows, strict=True):
        field, (chart, names) = change.by_site(), change.by_site_and_period()
        figure.colorbar(
            volume.draw_sites(on_map, field), ax=on_map, label=field.label, extend="both"
        )
        draw_chart(in_table, chart)
        in_table.set_xticks(range(len(names)), names, rotation=90, size="x-small", parse_math=False)
        in_table.grid(False)
        colours = ScalarMappable(**colouring(chart.marks[0].field or field))
        figure.colorbar(colours, ax=in_table, label=field.label, extend="both")
    return figure
