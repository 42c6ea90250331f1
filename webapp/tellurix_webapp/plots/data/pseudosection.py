"""Pseudosections: a value for each site and period, with period standing in for depth."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import FixedTicker, HoverTool
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.diagnostics.curves import curves
from tellurix_engine.data.diagnostics.misfit import Misfit
from tellurix_engine.data.diagnostics.phase_tensor import phase_tensors
from tellurix_engine.data.table import DataTable
from tellurix_engine.data.tensors import gather
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import DISTANCE
from tellurix_engine.plotting.content.fields import Field, resistivity_field
from tellurix_engine.plotting.content.period_cells import reaches
from tellurix_engine.results.diagnostics import SKEW_LIMIT_DEG, SKEW_PALETTE
from tellurix_webapp.layout import in_pairs
from tellurix_webapp.plots.style import finish, log_ticks, plain_numbers, shown_holoviews

_ONE_SPOT = 0.05
"""Sites closer than this share of their mean spacing share one column."""
_WORST_SHOWN = 5.0
_PHASES = "", plot_style.RESISTIVITY_PALETTE[::-1], 0, 90
"""A high phase means that the earth grows more conductive with depth, so it is warm too."""


def pseudosection(
    data: DataTable, site: IntArray, period_s: FloatArray, field: Field, height: int
) -> hv.Rectangles:
    """Draw points that are sorted by site and period; the table's sites are in order of y."""
    edges, logs = _site_edges(data.site_y_m / 1e3), np.log10(period_s)
    shorter, longer = reaches(site, logs)
    cells = {
        "left": edges[site],
        "short": 10 ** (logs - shorter),
        "right": edges[site + 1],
        "long": 10 ** (logs + longer),
        "value": field.values,
        "period": period_s,
        "site": np.array([place.name for place in data.sites], dtype=object)[site],
    }
    hover = HoverTool(
        tooltips=[("Site", "@site"), ("Period", "@period{%.4g} s"), ("Value", "@value{%.3g}")],
        formatters={"@period": "printf", "@value": "printf"},
    )
    bar: dict[str, Any] = {"width": 12, "padding": 4}
    if field.is_log:
        bar["ticker"] = FixedTicker(ticks=log_ticks(field.low, field.high))
        bar["formatter"] = plain_numbers()
    return hv.Rectangles(
        cells, ["left", "short", "right", "long"], ["value", "period", "site"]
    ).opts(
        title=field.title,
        fontsize={"title": "10pt"},
        height=height,
        responsive=True,
        default_tools=[],
        active_tools=[],
        show_grid=True,
        hooks=[lambda plot, _: finish(plot.state)],
        cmap=field.palette,
        clim=(field.low, field.high),
        cnorm="log" if field.is_log else "linear",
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


def misfit_pseudosection(
    data: DataTable, misfit: Misfit, title: str, rms: float, height: int
) -> hv.Rectangles:
    """Draw the RMS by site and period, on colours that suit an overall misfit of `rms`."""
    scale = "", plot_style.MISFIT_PALETTE, 0, max(_WORST_SHOWN, 2 * rms)
    field = Field(title, misfit.by_point, *scale)
    return pseudosection(data, misfit.site, misfit.period_s, field, height)


def shown_in_pairs(plots: Sequence[hv.Rectangles]) -> Viewable:
    return in_pairs([shown_holoviews(plot) for plot in plots])


def _site_edges(y: FloatArray) -> FloatArray:
    """Return the edges between sorted sites. Those at nearly one spot share its column."""
    first = np.flatnonzero(np.diff(y, prepend=-np.inf) > _ONE_SPOT * np.ptp(y) / len(y))
    spots = y[first]
    half = np.diff(spots) / 2 if len(spots) > 1 else np.ones(1)
    inner = spots[:-1] + half[: len(spots) - 1]
    edges = np.concatenate([[spots[0] - half[0]], inner, [spots[-1] + half[-1]]])
    return np.asarray(np.interp(np.arange(len(y) + 1), np.append(first, len(y)), edges))


def tipper_pseudosections(data: DataTable, height: int) -> list[list[hv.Rectangles]]:
    """Return a row for Ty and one for Tx, each with the real and the imaginary part."""
    rows = []
    for name, axis in (("Ty", "along the profile"), ("Tx", "along strike")):
        if len((found := gather(data, [name])).site):
            where, value = (data, found.site, found.period_s), found.value[:, 0]
            parts = {f"Re {name}, {axis}": value.real, f"Im {name}, {axis}": value.imag}
            fields = (Field(t, v.copy(), "", SKEW_PALETTE, -0.5, 0.5) for t, v in parts.items())
            rows.append([pseudosection(*where, field, height) for field in fields])
    return rows


def tensor_pseudosections(data: DataTable, height: int) -> list[list[hv.Rectangles]]:
    """Return a row with the phase tensor's skew and ellipticity, and one of its phases."""
    if not len((found := phase_tensors(data)).site):
        return []
    skew = Field("Skew β (°)", found.skew_deg, "", SKEW_PALETTE, -SKEW_LIMIT_DEG, SKEW_LIMIT_DEG)
    rows = [
        [skew, Field("Ellipticity", found.ellipticity, "", plot_style.MISFIT_PALETTE, 0, 1)],
        [Field("Φmin (°)", found.min_deg, *_PHASES), Field("Φmax (°)", found.max_deg, *_PHASES)],
    ]
    return [[pseudosection(data, found.site, found.period_s, f, height) for f in r] for r in rows]


def data_pseudosections(data: DataTable, height: int) -> list[list[hv.Rectangles]]:
    """Return a row for apparent resistivity and one for phase, each with TE and TM."""
    found = {name: curve for name, curve in curves(data).items() if len(curve.site)}
    if len(found) > 1:
        found.pop("det", None)
    limits = plot_style.colour_range(curve.rho_ohm_m for curve in found.values())
    rho, phase = [], []
    for name, curve in found.items():
        where, mode = (data, curve.site, curve.period_s), plot_style.CURVE_NAMES[name]
        field = resistivity_field(f"{mode}: apparent resistivity (Ωm)", curve.rho_ohm_m, limits)
        rho.append(pseudosection(*where, field, height))
        field = Field(f"{mode}: phase (°)", curve.phase_deg, *_PHASES)
        phase.append(pseudosection(*where, field, height))
    return [rho, phase]
