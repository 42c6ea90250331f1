"""The figures of an ensemble: its members' misfits, their percentiles, and a body's size."""

from dataclasses import replace

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tellurix_engine.appraisal.methods.ensemble import statistics
from tellurix_engine.appraisal.methods.ensemble.statistics import OUTSIDE, Reading, caution
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.canvas import Canvas
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.chart import BLUE, GREY, ORANGE, Axis, Chart, Mark, Rules, points
from tellurix_engine.plotting.content.anisotropy import PERCENTILE_MAPS
from tellurix_engine.plotting.content.volumes import rising_field, usual_cut
from tellurix_engine.plotting.models.fields import canvas_of, grid_field, section_of
from tellurix_engine.prose import count, plain


def figures(result: Result) -> dict[str, Figure]:
    drawn = {"members.png": chart_figure([[members_chart(result)]], (9, 4), legend_below=True)}
    if not any(member.accepted for member in result.members):
        return drawn
    canvas, reading = canvas_of(result), Reading(result.members)
    if result.model.is_volume:
        ohm_m, _ = usual_cut(canvas.model_field(result.model, ""))
        return drawn | {"maps.png": _maps(result, canvas, reading, ohm_m)}
    view = section_of(result).window
    box = view.left_m, view.right_m, view.top_m, view.bottom_m
    area = statistics.cells_within(result.settings["region"] or box, reading.mesh)
    ohm_m, below = statistics.outline_of(result.model, area, result.summary.get("levels"))
    drawn["maps.png"] = _maps(result, canvas, reading, ohm_m)
    if PERCENTILE_MAPS.keys() <= result.grids.keys():
        fields = [grid_field(result, canvas, name) for name in PERCENTILE_MAPS]
        drawn["anisotropy_maps.png"] = canvas.figure(fields)
    if bodies := [body for body in reading.bodies(area, ohm_m, below) if body]:
        figure = drawn["body.png"] = Figure(figsize=(12, 3.6), layout="constrained")
        measures = statistics.measures_for(result.model, view.depth_unit)
        axes = figure.subplots(1, len(measures), sharey=True)
        for ax, (name, (label, unit)) in zip(axes, measures.items(), strict=True):
            ax.hist([getattr(body, name) / unit for body in bodies], 15, color=BLUE)
            ax.set_xlabel(label)
            ax.xaxis.set_major_locator(MaxNLocator(4))
        axes[0].set_ylabel("Members")
        axes[0].yaxis.set_major_locator(MaxNLocator(integer=True))
        figure.suptitle(
            f"The largest body {'below' if below else 'above'} {plain(ohm_m)} Ωm, found in "
            f"{len(bodies)} of {count(len(reading.members), 'accepted member')}. It reaches "
            f"the edge of the area in {sum(body.clipped for body in bodies)}."
        )
        figure.supxlabel(caution(result.settings), fontsize="small")
    return drawn


def members_chart(result: Result) -> Chart:
    """Return the misfit of each member's trial and final model, with the limit of fit."""
    members = result.members
    trials = [next(iter(member.stages.values())) for member in members]
    marks: list[Mark] = [points([m.index + 1 for m in members], trials, "Trial", GREY, size=5)]
    for accepted, *style, marker in (
        (True, "Accepted", BLUE, "circle"),
        (False, "Rejected", ORANGE, "x"),
    ):
        own = [member for member in members if member.accepted == accepted]
        marks.append(
            points([m.index + 1 for m in own], [m.rms for m in own], *style, marker=marker)
        )
    marks.append(Rules((), [result.summary["rms_limit"]], "Limit", GREY))
    return Chart(Axis("Member", integer=True), Axis("True RMS misfit"), marks)


def _maps(result: Result, canvas: Canvas, reading: Reading, ohm_m: float) -> Figure:
    result = replace(result, arrays=statistics.grids(result.members))
    names = "median", "percentile_5", "percentile_95", "spread"
    median, *others = (grid_field(result, canvas, name) for name in names)
    share = 100 * reading.share_below(ohm_m)
    fields = [
        replace(median, title=f"Median of {count(len(reading.members), 'member')}"),
        *others,
        rising_field(f"Members below {plain(ohm_m)} Ωm", share, "Members (%)", 100),
    ]
    figure = canvas.figure([canvas.model_field(result.model, "Base model"), *fields], 2, fields)
    outside = f"\n{OUTSIDE}" if statistics.is_confined(result.settings) else ""
    figure.supxlabel(caution(result.settings) + outside, fontsize="small", wrap=True)
    return figure
