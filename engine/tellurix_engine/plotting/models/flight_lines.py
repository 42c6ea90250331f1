"""The figure of how a section fits a flight line."""

import numpy as np
from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.axes.section import DISTANCE
from tellurix_engine.plotting.content import flight_lines as flight_content


def fit_along_line(result: Result) -> Figure:
    """Draw the misfit of each sounding, and each channel's data under the model's response."""
    observed, predicted = result.observed, result.predicted()
    figure = Figure(figsize=(11, 9), layout="constrained")
    by_site, *panels = figure.subplots(3, sharex=True, height_ratios=(1, 2, 2))
    order = np.argsort(observed.site_y_m)
    rms = flight_content.rms_by(observed.site, observed, predicted)
    by_site.plot(observed.site_y_m[order] / 1e3, rms[order], ".-", ms=3, color="#1c2733")
    by_site.set(ylabel="RMS misfit", ylim=(0, None))
    by_site.set_title("Points are the data, and lines the model's response", fontsize="medium")
    for ax, (part, label) in zip(panels, flight_content.PARTS.items(), strict=True):
        for trace in flight_content.traces(observed):
            seen, made = (getattr(t.value[trace.rows], part) for t in (observed, predicted))
            ax.plot(trace.y_km, seen, "o", ms=2.5, mew=0, color=trace.colour, alpha=0.6)
            ax.plot(trace.y_km, made, lw=1, color=trace.colour, label=trace.name)
        ax.set_ylabel(label)
    panels[-1].set_xlabel(DISTANCE)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure
