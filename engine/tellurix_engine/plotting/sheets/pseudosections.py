"""Observed beside predicted pseudosections: a row for each quantity, and a column for each site."""

import math
import string
from dataclasses import dataclass, replace

import numpy as np
from cmcrameri import cm
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import centres
from tellurix_engine.errors import InputError
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.content.fit_series import DIAGONALS, Points, Series
from tellurix_engine.plotting.content.pseudosections import log_period_edges
from tellurix_engine.plotting.sheets.sheet import (
    SMALL,
    NoRoomError,
    Page,
    Scale,
    Sheet,
    at_least,
    short_name,
    width_of,
)
from tellurix_engine.prose import unit_for

# Lengths in ems, that is in multiples of the font size.
_LEFT, _BETWEEN, _RIGHT, _FOOT = 5.0, 0.7, 6.6, 2.9
_LEAST_WIDTH, _LEAST_HEIGHT, _MOST_HEIGHT = 5.0, 3.5, 13.0
_NAME = 0.7
_PALETTE = ListedColormap(plot_style.RESISTIVITY_PALETTE)
"""It has no white, which marks missing data."""
_PHASES = ListedColormap(plot_style.PHASE_PALETTE)
_STEPS = {"phase": (5, 10, 15, 30, 45, 90, 180), "tipper": (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)}
_UNITS = {"rho": " ρₐ (Ωm)", "phase": " phase (°)", "tipper": ""}


@dataclass(frozen=True)
class _Colours:
    low: float
    high: float
    palette: Colormap

    def __call__(self, values: FloatArray) -> FloatArray:
        return np.asarray(self.palette((values - self.low) / (self.high - self.low)))


def pseudosection_sheet(
    data: DataTable, series: list[Series], page: Page, has_shifts: bool
) -> Figure:
    """Draw the series of these data. Each site has a column of the same width."""
    em, count = page.font_pt, len(data.sites)
    series = [_wrap_phases(one) for one in series]
    order = np.argsort(data.site_y_m, kind="stable")
    column = np.argsort(order)
    names = [short_name(data.sites[site].name) for site in order]
    width = (page.width_pt - (_LEFT + _BETWEEN + _RIGHT) * em) / 2
    head = max(width_of(name, _NAME * em) for name in names) + 2.1 * em
    gap = (1.5 if page.letters else 0.8) * em
    remark = "Predicted data include the static shifts." if has_shifts and page.titles else ""
    below = (_FOOT + (1.3 if remark else 0)) * em
    height = _row_height(page, width, len(series), head + gap * (len(series) - 1) + below)
    foot = head + len(series) * (height + gap) - gap
    sheet = Sheet(page, foot + below)
    lefts = _LEFT * em, (_LEFT + _BETWEEN) * em + width
    x_scales = [Scale(0, count, left, left + width) for left in lefts]
    edges = np.hstack([log_period_edges(s.observed.site, s.observed.log_period) for s in series])
    periods = at_least(edges.min(), edges.max(), 0.6)

    for row, one in enumerate(series):
        top = head + row * (height + gap)
        y, colours = Scale(*periods, top, top + height), _colours(one, series, page)
        for side, (x, points) in enumerate(
            zip(x_scales, (one.observed, one.predicted), strict=True)
        ):
            _draw_cells(sheet, x, y, replace(points, site=column[points.site]), colours)
            if page.letters:
                letter = f"({string.ascii_lowercase[(2 * row + side) % 26]})"
                sheet.text(x.start, 0.8 * em if row == 0 else top - 0.6 * em, letter, ha="left")
        sheet.label_y(x_scales[0].start, y, y.log_ticks(1.2 * em))
        _draw_bar(sheet, x_scales[1].end + 0.6 * em, y, one, colours, em)
    sheet.text(0.8 * em, (head + foot) / 2, "Period (s)", rotation=90, va="center")

    for x, title in zip(x_scales, ("Observed", "Predicted"), strict=True):
        sheet.text(x.middle, 0.8 * em, title)
        for at in range(0, count, math.ceil(0.95 * _NAME * em * count / width)):
            sheet.strokes(x(at + 0.5), head, x(at + 0.5), head - 0.2 * em, **sheet.rule)
            sheet.text(x(at + 0.5), head - 0.4 * em, names[at], _NAME, rotation=90, va="bottom")
    _label_distances(sheet, x_scales, foot, data, em)
    sheet.text((x_scales[0].start + x_scales[1].end) / 2, foot + below - 0.7 * em, remark, SMALL)
    return sheet.finished()


def _row_height(page: Page, width: float, rows: int, margins: float) -> float:
    em = page.font_pt
    if page.height_pt:
        height = (page.height_pt - margins) / rows
    else:
        suited = min(0.42 * width, _MOST_HEIGHT * em)
        height = min(max(suited, 7 * em), (page.most_height_pt - margins) / rows)
        height = max(height, _LEAST_HEIGHT * em)
    if width < _LEAST_WIDTH * em or height < _LEAST_HEIGHT * em:
        raise NoRoomError
    return height


def _wrap_phases(series: Series) -> Series:
    """Put the phases of Zxx and Zyy, which may lie in any quadrant, between −180° and 180°."""
    if series.quantity != "phase" or series.mode not in DIAGONALS:
        return series
    seen, made = (
        replace(points, value=(points.value + 180) % 360 - 180)
        for points in (series.observed, series.predicted)
    )
    return replace(series, observed=seen, predicted=made)


def _colours(one: Series, series: list[Series], page: Page) -> _Colours:
    """Return the scale that the data and the response of all the modes of a quantity share."""
    is_diagonal = one.mode in DIAGONALS
    alike = [s for s in series if (s.quantity, s.mode in DIAGONALS) == (one.quantity, is_diagonal)]
    values = np.concatenate([p.value for s in alike for p in (s.observed, s.predicted)])
    if one.quantity == "tipper":
        most = max(1, math.ceil(10 * np.percentile(np.abs(values), 98))) / 10
        return _Colours(-most, most, _PALETTE.reversed())
    if one.quantity == "phase" and is_diagonal:
        return _Colours(-180, 180, cm.romaO)
    if one.quantity == "phase":
        least, greatest = np.percentile(values, [1, 99]).clip(0, 90)
        low, high = np.clip(at_least(least, greatest, 20), 0, 90)
        return _Colours(15 * math.floor(low / 15), 15 * math.ceil(high / 15), _PHASES)
    low, high = plot_style.colour_range([10**values])
    if not is_diagonal:
        low, high = page.low_ohm_m or low, page.high_ohm_m or high
    if low >= high:
        raise InputError(
            f"Setting low_ohm_m ({low:.4g}) must be less than high_ohm_m ({high:.4g})."
        )
    return _Colours(math.log10(low), math.log10(high), _PALETTE)


def _draw_cells(sheet: Sheet, x: Scale, y: Scale, points: Points, colours: _Colours) -> None:
    top, bottom = y(log_period_edges(points.site, points.log_period))
    sheet.cells(x(points.site), top, x(points.site + 1), bottom, colours(points.value))
    if not len(points.site):  # Zxx and Zyy, over an isotropic earth.
        sheet.text(x.middle, y.middle, "Zero", SMALL)
    sheet.frame(x, y)


def _draw_bar(
    sheet: Sheet, left: float, row: Scale, series: Series, colours: _Colours, em: float
) -> None:
    x = Scale(0, 1, left, left + 0.7 * em)
    y = Scale(colours.low, colours.high, row.end, row.start)
    edges = np.linspace(colours.low, colours.high, 129)
    sheet.cells(x.start, y(edges[:-1]), x.end, y(edges[1:]), colours(centres(edges)))
    sheet.frame(x, y)
    steps = _STEPS.get(series.quantity)
    sheet.label_y(x.end, y, y.ticks(steps, 1.3 * em) if steps else y.log_ticks(1.2 * em), side=1)
    label = series.mode + _UNITS[series.quantity]
    if width_of(label, em) > row.length:
        label = label.replace(" ", "\n", 1)
    size = SMALL if "\n" in label else 1
    sheet.text(left + 4.9 * em, row.middle, label, size, rotation=90, va="center", linespacing=1)


def _label_distances(
    sheet: Sheet, x_scales: list[Scale], foot: float, data: DataTable, em: float
) -> None:
    """Write the distance of some of the sites under their columns."""
    y_m = np.sort(data.site_y_m)
    unit, count = unit_for(0, float(np.ptp(y_m))), len(y_m)
    decimals = 0 if np.ptp(y_m) / unit.metres > 2 * count else 1
    labels = [f"{y / unit.metres:z.{decimals}f}".replace("-", "−") for y in y_m]
    room = (0.65 * SMALL * max(map(len, labels)) + 1.2) * em
    step = math.ceil(room * count / x_scales[0].length)
    for x in x_scales:
        shown = [at for at in range(0, count, step) if x(at + 0.5) < x.end - room / 2 or step == 1]
        sheet.label_x(x, foot, [(at + 0.5, labels[at]) for at in shown])
    label = f"Distance of the site ({unit.name}){plot_style.heading(data)}"
    sheet.text((x_scales[0].start + x_scales[1].end) / 2, foot + 2.1 * em, label)
