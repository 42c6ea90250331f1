"""The figures of a survey design: the gain of new sites, and maps of what is resolved."""

from dataclasses import replace

import numpy as np
from cmcrameri import cm
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.axes.canvas import colour_bar
from tellurix_engine.plotting.axes.chart import draw_chart
from tellurix_engine.plotting.chart import (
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
from tellurix_engine.plotting.models.fields import section_of

_PALETTE = [to_hex(colour) for colour in cm.davos_r.colors[:230]]


def window(result: Result) -> plot_style.Window:
    """Frame the sites, the region and the candidates."""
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
        name: Field(title, 100 * result.arrays[name], "Variance removed (%)", _PALETTE, 0, 100)
        for name, title in titles.items()
    }


def gain_chart(result: Result) -> Chart:
    """Return the gain of a new site at each candidate place, with the chosen ones ranked."""
    summary, view = result.summary, window(result)
    places, gains = np.array(summary["candidates_m"]) / 1e3, 100 * np.array(summary["gains"])
    marks: list[Mark] = [Series(places, gains[0], "As the first new site")]
    if len(gains) > 1:
        marks.append(Series(places, gains[-1], "As the last", GREY, line="dashed"))
    x, y = np.transpose([(site["y_m"] / 1e3, 100 * site["gain"]) for site in summary["sites"]])
    ranks = [str(rank + 1) for rank in range(len(x))]
    return Chart(
        Axis(limits=(view.left_m / 1e3, view.right_m / 1e3)),
        Axis("Gain (% of prior variance)", limits=(0, None), margin=0.2),
        [*marks, points(x, y, "", ORANGE, size=9), Labels(x, y, "", INK, text=ranks)],
    )


def figures(result: Result) -> dict[str, Figure]:
    section, model = section_of(result, window(result)), result.models.get("edited", result.model)
    drawn = {"resolved.png": section.figure(list(fields(result).values()), 3)}
    earth = section.resistivity("", model, section.colour_range([model]))
    if result.summary["planned"]:  # In place of a half-space with a misfit to dummy values.
        title = "The earth that the survey is planned for"
        drawn["model.png"] = section.figure([replace(earth, title=title)])
    if sites := result.summary["sites"]:
        figure = drawn["next_sites.png"] = Figure(figsize=(10, 6.5), layout="constrained")
        top, below = figure.subplots(2, sharex=True, height_ratios=(2, 3))
        draw_chart(top, gain_chart(result))
        colour_bar(section.draw(below, earth), [below], earth.label)
        for site in sites:
            below.axvline(site["y_m"] / 1e3, color="black", linestyle=":", linewidth=1)
    return drawn
