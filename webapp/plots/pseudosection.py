"""Pseudosections: a value for each site and period, with period standing in for depth."""

from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import FixedTicker, HoverTool

from engine.conventions import FloatArray, IntArray
from engine.data.curves import curves
from engine.data.table import DataTable
from engine.output import look
from webapp.plots.style import DISTANCE, holoviews_options, log_ticks, plain_numbers

_WIDEST_DECADES = 0.3
"""A cell reaches no further than this from its period, so that a gap in the data shows."""


def pseudosection(
    data: DataTable,
    site: IntArray,
    period_s: FloatArray,
    values: FloatArray,
    title: str,
    height: int,
    **colours: Any,
) -> hv.Rectangles:
    """Draw points that are sorted by site and period; the table's sites are in order of y."""
    y = data.site_y_m / 1e3
    half = np.diff(y) / 2 if len(y) > 1 else np.ones(1)
    edges = np.concatenate([[y[0] - half[0]], y[:-1] + half[: len(y) - 1], [y[-1] + half[-1]]])
    logs = np.log10(period_s)
    reach = np.minimum(np.diff(logs) / 2, _WIDEST_DECADES)
    reach = np.where(np.diff(site) == 0, reach, 0.08)
    cells = {
        "left": edges[site],
        "short": 10 ** (logs - np.append(0.08, reach)),
        "right": edges[site + 1],
        "long": 10 ** (logs + np.append(reach, 0.08)),
        "value": values,
        "period": period_s,
        "site": np.array([place.name for place in data.sites], dtype=object)[site],
    }
    hover = HoverTool(
        tooltips=[("Site", "@site"), ("Period", "@period{%.4g} s"), ("Value", "@value{%.3g}")],
        formatters={"@period": "printf", "@value": "printf"},
    )
    bar: dict[str, Any] = {"width": 12, "padding": 4}
    if colours.get("cnorm") == "log":
        bar |= {
            "formatter": plain_numbers(),
            "ticker": FixedTicker(ticks=log_ticks(*colours["clim"])),
        }
    return hv.Rectangles(
        cells, ["left", "short", "right", "long"], ["value", "period", "site"]
    ).opts(
        **holoviews_options(height, title) | colours,
        color="value",
        line_color="value",
        colorbar=True,
        clabel="",
        colorbar_opts=bar,
        logy=True,
        invert_yaxis=True,
        padding=0,
        xlabel=DISTANCE,
        ylabel="Period (s)",
        yticks=log_ticks(period_s.min(), period_s.max()),
        yformatter=plain_numbers(),
        tools=[hover],
        toolbar=None,
    )


def data_pseudosections(data: DataTable, height: int) -> list[list[hv.Rectangles]]:
    """Return a row for apparent resistivity and one for phase, each with TE and TM."""
    found = {name: curve for name, curve in curves(data).items() if len(curve.site)}
    if len(found) > 1:
        found.pop("det", None)
    limits = look.colour_range(curve.rho_ohm_m for curve in found.values())
    rho, phase = [], []
    for name, curve in found.items():
        where, mode = (data, curve.site, curve.period_s), look.CURVE_NAMES[name]
        rho.append(
            pseudosection(
                *where,
                curve.rho_ohm_m,
                f"{mode}: apparent resistivity (Ωm)",
                height,
                cmap=look.RESISTIVITY_PALETTE,
                cnorm="log",
                clim=limits,
            )
        )
        # A high phase means that the earth grows more conductive with depth, so it is warm too.
        phase.append(
            pseudosection(
                *where,
                curve.phase_deg,
                f"{mode}: phase (°)",
                height,
                cmap=look.RESISTIVITY_PALETTE[::-1],
                clim=(0, 90),
            )
        )
    return [rho, phase]
