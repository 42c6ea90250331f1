"""The figures of a survey design: the gain of new sites, and maps of what is resolved."""

from dataclasses import replace

import numpy as np
from cmcrameri import cm
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from tellurix_engine.appraisal.methods.design.method import place_of
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import colour_bar
from tellurix_engine.plotting.axes.chart import chart_figure, draw_chart
from tellurix_engine.plotting.chart import (
    AMBER,
    GREY,
    INK,
    ORANGE,
    Axis,
    Chart,
    Labels,
    Mark,
    Series,
    points,
)
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.content.maps import Map
from tellurix_engine.plotting.content.volumes import box_of
from tellurix_engine.plotting.models.fields import canvas_of, section_of

_PALETTE = [to_hex(colour) for colour in cm.davos_r.colors[:230]]


def window(result: Result) -> plot_style.Window | None:
    """Frame the sites, the region and the candidates. A volume has a view of its own."""
    if "x" in result.model.mesh.edges_by_axis:
        return None
    view = plot_style.window(result.model, result.observed, result.settings["region"])
    places = result.summary["candidates_m"] if result.summary["sites"] else []
    left, right = min([view.left_m, *places]), max([view.right_m, *places])
    pad = 0.015 * (right - left)
    return plot_style.Window(left - pad, right + pad, view.top_m, view.bottom_m)


def fields(result: Result) -> dict[str, Field]:
    """Return each map. Its title has the share of the region's variance that is removed."""
    summary = result.summary
    titles = {"all": f"The whole survey: {summary['resolved']:.0%} in the region"}
    for kind in summary["subsets"]:
        absent = "" if kind["in_survey"] else " (if added)"
        titles[kind["name"]] = f"{kind['label']} alone{absent}: {kind['alone']:.0%}"
    if sites := summary["sites"]:
        titles["with_new_sites"] = f"With the new sites: {sites[-1]['resolved']:.0%}"
    return {
        name: Field(title, 100 * result.arrays[name], "Resolved (%)", _PALETTE, 0, 100)
        for name, title in titles.items()
    }


def gain_chart(result: Result, view: plot_style.Window) -> Chart:
    """Return the gain of a new site at each candidate place, with the chosen ones ranked."""
    summary = result.summary
    places, gains = np.array(summary["candidates_m"]) / 1e3, 100 * np.array(summary["gains"])
    marks: list[Mark] = [Series(places, gains[0], "As the first new site")]
    if len(gains) > 1:
        marks.append(Series(places, gains[-1], "As the last", GREY, line="dashed"))
    x, y = np.transpose([(site["y_m"] / 1e3, 100 * site["gain"]) for site in summary["sites"]])
    ranks = [str(rank + 1) for rank in range(len(x))]
    return Chart(
        Axis(limits=(view.left_m / 1e3, view.right_m / 1e3)),
        Axis("Gain (% of the target)", limits=(0, None), margin=0.2),
        [*marks, points(x, y, "", ORANGE, size=9), Labels(x, y, "", INK, text=ranks)],
    )


def gain_map(result: Result) -> Chart:
    """Return the gain of a first new site at each candidate, with the chosen ones ranked."""
    summary, on = result.summary, Map(result.model, result.observed.sites)
    box_m = box_of(result.settings["region"], result.model)
    candidates, sites, chosen = (
        on.points(*np.transpose(places))
        for places in (
            summary["candidates_m"],
            result.observed.site_places_m,
            [place_of(site) for site in summary["sites"]],
        )
    )
    gains, target = 100 * np.array(summary["gains"][0]), on.outline(box_m)
    field = Field("", gains, "Gain (% of the target)", _PALETTE, 0, float(gains.max()) or 1.0)
    hover = [f"Gain {gain:.2f}%" for gain in gains]
    ranks = [str(rank + 1) for rank in range(len(chosen))]
    style: Json = {"marker": "square", "size": min(26, 200 / np.sqrt(len(gains))), "hover": hover}
    marks = [
        points(candidates.real, candidates.imag, "", GREY, field=field, **style),
        Series(target.real, target.imag, "The region's box", INK, line="dashed", width=1.2),
        points(sites.real, sites.imag, "Sites", INK, marker="triangle", size=6),
        points(chosen.real, chosen.imag, "New sites", AMBER, size=18),
        Labels(chosen.real, chosen.imag, "", INK, text=ranks, centred=True),
    ]
    east, north = (Axis(label, margin=0.12) for label in on.labels)
    return Chart(east, north, marks, "The gain of one new site at each place", is_map=True)


def figures(result: Result) -> dict[str, Figure]:
    view = window(result)
    return _of_section(result, view) if view else _of_volume(result)


def _of_volume(result: Result) -> dict[str, Figure]:
    """Draw the modes alone, as each map takes a row of three slices."""
    every, summary = fields(result), result.summary
    others = {kind["name"] for kind in summary["subsets"] if kind["kind"] != "mode"}
    shown = [field for name, field in every.items() if name not in others]
    drawn = {"resolved.png": canvas_of(result).figure(shown)}
    if summary["sites"]:
        drawn["next_sites.png"] = chart_figure([[gain_map(result)]], (8, 7), legend_below=True)
    return drawn


def _of_section(result: Result, view: plot_style.Window) -> dict[str, Figure]:
    section, model = section_of(result, view), result.models.get("edited", result.model)
    drawn = {"resolved.png": section.figure(list(fields(result).values()), 3)}
    earth = section.resistivity("", model, section.colour_range([model]))
    if result.summary["planned"]:  # In place of a half-space with a misfit to dummy values.
        title = "The earth that the survey is planned for"
        drawn["model.png"] = section.figure([replace(earth, title=title)])
    if sites := result.summary["sites"]:
        figure = drawn["next_sites.png"] = Figure(figsize=(10, 6.5), layout="constrained")
        top, below = figure.subplots(2, sharex=True, height_ratios=(2, 3))
        draw_chart(top, gain_chart(result, view))
        colour_bar(section.draw(below, earth), [below], earth.label)
        for site in sites:
            below.axvline(site["y_m"] / 1e3, color="black", linestyle=":", linewidth=1)
    return drawn
