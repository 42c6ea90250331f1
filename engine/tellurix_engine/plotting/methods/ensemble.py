"""The figures of an ensemble: its members' misfits, their percentiles, and a body's size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.appraisal.methods.ensemble import statistics
from tellurix_engine.appraisal.methods.ensemble.statistics import OUTSIDE, Reading, caution
from tellurix_engine.core.method import Member, Result
from tellurix_engine.plotting.axes.canvas import Canvas
from tellurix_engine.plotting.axes.chart import chart_figure
from tellurix_engine.plotting.chart import (
    BLUE,
    GREY,
    ORANGE,
    Axis,
    Chart,
    Mark,
    Rules,
    histogram,
    points,
)
from tellurix_engine.plotting.content.anisotropy import PERCENTILE_MAPS
from tellurix_engine.plotting.content.fields import rising_field
from tellurix_engine.plotting.content.volumes import usual_cut
from tellurix_engine.plotting.models.fields import canvas_of, section_of
from tellurix_engine.prose import count, plain

_BINS = 15


def figures(result: Result) -> dict[str, Figure]:
    chart = members_chart(result.members, result.summary["rms_limit"])
    drawn = {"members.png": chart_figure([[chart]], (9, 4), legend_below=True)}
    if not any(member.accepted for member in result.members):
        return drawn
    canvas, reading = canvas_of(result), Reading(result.members)
    if result.model.is_volume:
        ohm_m, _ = usual_cut(canvas.resistivity("", result.model))
        return drawn | {"maps.png": _maps(result, canvas, reading, ohm_m)}
    view = section_of(result).window
    box = view.left_m, view.right_m, view.top_m, view.bottom_m
    area = statistics.cells_within(result.settings["region"] or box, reading.mesh)
    ohm_m, below = statistics.outline_of(result.model, area, result.summary.get("levels"))
    drawn["maps.png"] = _maps(result, canvas, reading, ohm_m)
    if PERCENTILE_MAPS.keys() <= result.grids.keys():
        fields = [canvas.grid(result.grids, name) for name in PERCENTILE_MAPS]
        drawn["anisotropy_maps.png"] = canvas.figure(fields)
    if bodies := [body for body in reading.bodies(area, ohm_m, below) if body]:
        row = [
            histogram_chart(label, [getattr(body, name) / unit for body in bodies])
            for name, (label, unit) in statistics.measures_for(
                result.model, view.depth_unit
            ).items()
        ]
        figure = drawn["body.png"] = chart_figure([row], (12, 3.6))
        figure.suptitle(
            f"The largest body {'below' if below else 'above'} {plain(ohm_m)} Ωm, found in "
            f"{len(bodies)} of {count(len(reading.members), 'accepted member')}. It reaches "
            f"the edge of the area in {sum(body.clipped for body in bodies)}."
        )
        figure.supxlabel(caution(result.settings), fontsize="small")
    return drawn


def members_chart(members: Sequence[Member], limit: float | None) -> Chart:
    """Return the misfit of each member's trial and final model, with the limit of fit."""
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
    marks.append(Rules((), [limit] if limit else [], "Limit", GREY))
    return Chart(Axis("Member", integer=True), Axis("True RMS misfit"), marks)


def histogram_chart(label: str, values: Sequence[float], base: float | None = None) -> Chart:
    """Return how many members have each value, and a dashed line at the base model's."""
    low, high = min(values, default=0.0), max(values, default=0.0)
    # Cell edges give few distinct values, so the end bars are centred on the extremes.
    half = (high - low) / (2 * _BINS - 2) or 0.02 * abs(high) or 0.5
    bars = histogram(*np.histogram(values, _BINS, (low - half, high + half)))
    line = Rules([] if base is None else [base], colour=ORANGE, width=2)
    return Chart(Axis(label), Axis("Members", limits=(0, None), integer=True), [bars, line])


def _maps(result: Result, canvas: Canvas, reading: Reading, ohm_m: float) -> Figure:
    grids = statistics.grids(result.members)
    names = "median", "percentile_5", "percentile_95", "spread"
    median, *others = (canvas.grid(grids, name) for name in names)
    share = 100 * reading.share_below(ohm_m)
    fields = [
        replace(median, title=f"Median of {count(len(reading.members), 'member')}"),
        *others,
        rising_field(f"Members below {plain(ohm_m)} Ωm", share, "Members (%)", 100),
    ]
    figure = canvas.figure([canvas.resistivity("Base model", result.model), *fields], 2, fields)
    outside = f"\n{OUTSIDE}" if statistics.is_confined(result.settings) else ""
    figure.supxlabel(caution(result.settings) + outside, fontsize="small", wrap=True)
    return figure
