"""Every site's curves on one sheet: the data as points, and the response as lines."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting.content.fit_series import DIAGONALS, Points, Quantity, Series
from tellurix_engine.plotting.sheets.sheet import (
    SMALL,
    NoRoomError,
    Page,
    Scale,
    Sheet,
    Ticks,
    at_least,
    short_name,
    width_of,
)

# Lengths in ems, that is in multiples of the font size.
_LEFT, _RIGHT, _BETWEEN, _TITLE, _FOOT, _KEY_LINE = 5.2, 0.6, 0.5, 1.6, 2.9, 1.3
_USUAL_WIDTH, _LEAST_WIDTH = 14.0, 4.6
_LEAST_TRACK, _MOST_TRACK = 1.6, 7.0
"""Limits on the height of a phase track. A resistivity track is `_RHO_HEIGHT` times as high."""
_RHO_HEIGHT = 1.7
_SHARED_DECADES = 4.5
"""Resistivities that span more than this get a scale for each row of sites."""
_MARKERS = {"TM": "s", "Det": "D", "Zyy": "s", "Im Ty": "s", "Im Tx": "s"}
_STEPS = {"phase": (15, 45, 90, 180, 360), "tipper": (0.1, 0.2, 0.5, 1, 2, 5, 10, 100)}
_GRID: dict[str, Any] = {"color": "#e2e5e9", "linewidth": 0.4, "zorder": 0}


@dataclass(frozen=True)
class _Track:
    """One of the plots that are stacked for each site."""

    label: str
    quantity: Quantity
    series: list[Series]

    @property
    def height(self) -> float:
        return _RHO_HEIGHT if self.quantity == "rho" else 1.0


def curve_sheet(
    data: DataTable, series: list[Series], rms: FloatArray, page: Page, has_shifts: bool
) -> Figure:
    """Draw the sites in their order along the profile, in rows. `rms` is that of each site."""
    em, tracks = page.font_pt, _tracks(series)
    titles = _titles(data, rms, "")
    title_pt = max(width_of(title, SMALL * em) for title in titles)
    key = _key(series, page, has_shifts)
    head = (key[-1][1] + 0.6) * em
    stack = sum(track.height for track in tracks)
    columns, width, track_pt = _grid(page, len(titles), stack, title_pt, head + _FOOT * em)
    order = np.argsort(data.site_y_m, kind="stable")
    rows = [order[first : first + columns] for first in range(0, len(order), columns)]
    pitch = _TITLE * em + stack * track_pt
    sheet = Sheet(page, head + len(rows) * pitch + _FOOT * em)
    _draw_key(sheet, key, series, em)

    logs = np.concatenate([one.observed.log_period for one in series])
    periods = at_least(logs.min() - 0.04 * np.ptp(logs), logs.max() + 0.04 * np.ptp(logs), 1)
    lefts = _LEFT * em + np.arange(columns) * (width + _BETWEEN * em)
    across = [Scale(*periods, left, left + width) for left in lefts]
    most_points = max(np.bincount(one.observed.site).max() for one in series)
    dot = float(np.clip(1.1 * width / most_points, 0.2 * em, min(0.42 * em, 0.13 * track_pt)))
    if title_pt + width_of("RMS ", SMALL * em) < width:
        titles = _titles(data, rms, "RMS ")
    period_ticks = _period_ticks(across[0], em)

    for row, sites in enumerate(rows):
        top = head + row * pitch + _TITLE * em
        for x, site in zip(across, sites, strict=False):
            sheet.text(x.middle, top - 0.55 * em, titles[site], SMALL)
        for track in tracks:
            y = Scale(*_limits(track, sites), top + track.height * track_pt, top)
            ticks = _ticks(track, y, em)
            _label_track(sheet, across[0].start, y, track, ticks, em)
            for x, site in zip(across, sites, strict=False):
                _draw_grid(sheet, x, y, ticks)
                for one in track.series:
                    _draw_data(sheet, x, y, one, one.observed.part(one.observed.site == site), dot)
                    own = one.predicted.part(one.predicted.site == site)
                    _draw_response(sheet, x, y, one, own, dot)
            top = y.start
        below = len(rows[row + 1]) if row + 1 < len(rows) else 0
        for x in across[below : len(sites)]:
            sheet.label_x(x, top, period_ticks)
    middle = (across[0].start + across[len(rows[-1]) - 1].end) / 2
    sheet.text(middle, head + len(rows) * pitch + 2.1 * em, "Period (s)")
    return sheet.finished()


def _titles(data: DataTable, rms: FloatArray, word: str) -> list[str]:
    decimals = np.select([rms < 9.995, rms < 99.95], [2, 1], 0)
    return [
        f"{short_name(site.name)} ({word}{value:.{places}f})"
        for site, value, places in zip(data.sites, rms, decimals, strict=True)
    ]


def _tracks(series: list[Series]) -> list[_Track]:
    tracks: dict[str, _Track] = {}
    for one in series:
        label = {"rho": "ρₐ (Ωm)", "phase": "φ (°)", "tipper": one.mode[-2:]}[one.quantity]
        if one.mode in DIAGONALS:
            label = f"Diagonal {label}"
        tracks.setdefault(label, _Track(label, one.quantity, [])).series.append(one)
    return list(tracks.values())


def _grid(
    page: Page, count: int, stack: float, title_pt: float, margins: float
) -> tuple[int, float, float]:
    """Return the number of columns, their width, and the height of a track of phase.

    There are as few columns as let well-proportioned panels fit the page. `stack` is the height
    of a site's tracks, counted in tracks of phase.
    """
    em = page.font_pt
    room = page.width_pt - (_LEFT + _RIGHT - _BETWEEN) * em
    most = min(count, int(room / (max(_LEAST_WIDTH * em, title_pt) + _BETWEEN * em)))
    if most < 1:
        raise NoRoomError
    usual = min(most, max(2, round(room / (_USUAL_WIDTH * em))))
    for wanted in range(usual, most + 1):
        rows = math.ceil(count / wanted)
        columns = math.ceil(count / rows)
        width = room / columns - _BETWEEN * em
        suited = float(np.clip(0.3 * width, 2.4 * em, _MOST_TRACK * em))
        fitting = (((page.height_pt or page.most_height_pt) - margins) / rows - _TITLE * em) / stack
        if fitting >= 0.85 * suited:
            break
    if not page.height_pt:
        return columns, width, max(min(suited, fitting), _LEAST_TRACK * em)
    if fitting < _LEAST_TRACK * em:
        raise NoRoomError
    return columns, width, fitting


def _limits(track: _Track, sites: IntArray) -> tuple[float, float]:
    """Return a track's limits in the row of these sites."""
    low, high = _span(track.series)
    if track.quantity == "tipper":
        most = math.ceil(11 * max(-low, high, 0.05)) / 10
        return -most, most
    if track.quantity == "rho":
        has_data = any(np.isin(one.observed.site, sites).any() for one in track.series)
        if high - low > _SHARED_DECADES and has_data:
            low, high = _span(track.series, sites)
        return at_least(low - 0.08 * (high - low), high + 0.08 * (high - low), 2)
    if track.series[0].mode not in DIAGONALS:  # Data outside the quadrant do not widen it.
        made = np.concatenate([one.predicted.value for one in track.series])
        low, high = made.min(initial=0), made.max(initial=90)
    return at_least(15 * math.floor(low / 15), 15 * math.ceil(high / 15), 90)


def _span(series: list[Series], sites: IntArray | None = None) -> tuple[float, float]:
    """Return the range of the whole response and of the data but for outliers, at these sites."""

    def values(points: Points) -> FloatArray:
        return points.value if sites is None else points.value[np.isin(points.site, sites)]

    seen = np.concatenate([values(one.observed) for one in series])
    held = np.concatenate([np.percentile(seen, [1, 99]), *(values(s.predicted) for s in series)])
    return float(held.min()), float(held.max())


def _ticks(track: _Track, y: Scale, em: float) -> Ticks:
    if track.quantity == "rho":
        return y.log_ticks(1.15 * em)
    ticks = y.ticks(_STEPS[track.quantity], 1.15 * em)
    if len(ticks) < 2 and track.quantity == "tipper":  # Zero alone would give no scale.
        return [(y.low, f"−{y.high:g}"), (y.high, f"{y.high:g}")]
    return ticks


def _period_ticks(x: Scale, em: float) -> Ticks:
    """Return the most labels that stay clear of each other, and of those of the next column."""
    every = x.log_ticks(2.5 * em if x.high - x.low < 2 else 0)
    at = x([value for value, _ in every])
    half = np.array([width_of(label, SMALL * em) for _, label in every]) / 2
    pad = 0.3 * _BETWEEN * em
    inside = np.flatnonzero((at - half > x.start - pad) & (at + half < x.end + pad))
    choices = [inside[start::step] for step in range(1, len(inside) + 1) for start in range(step)]
    clear = [
        own for own in choices if ((at - half)[own[1:]] - (at + half)[own[:-1]] > 0.6 * em).all()
    ]
    return [every[index] for index in max(clear, key=len, default=inside)]


def _label_track(
    sheet: Sheet, left: float, y: Scale, track: _Track, ticks: Ticks, em: float
) -> None:
    sheet.label_y(left, y, ticks)
    label = track.label
    if width_of(label, SMALL * em) > y.length:
        label = label.replace("Diagonal", "Diag.").replace(" (", "\n(")
    sheet.text(1.1 * em, y.middle, label, SMALL, rotation=90, va="center", linespacing=1)


def _draw_grid(sheet: Sheet, x: Scale, y: Scale, ticks: Ticks) -> None:
    decades, levels = x(np.arange(math.ceil(x.low), x.high)), y([value for value, _ in ticks])
    sheet.strokes(decades, y.start, decades, y.end, **_GRID)
    sheet.strokes(x.start, levels, x.end, levels, **_GRID)
    sheet.frame(x, y)


def _pale(colour: str) -> tuple[float, ...]:
    """Return a paler colour for the data, so that the response shows over dense points."""
    return tuple(0.35 + 0.65 * part for part in to_rgb(colour))


def _dots(series: Series, marker: str, size: float) -> dict[str, Any]:
    style = {"color": _pale(series.colour), "linestyle": "none", "markeredgewidth": 0, "zorder": 2}
    return style | {"marker": marker, "markersize": size if marker == "o" else 0.9 * size}


def _draw_data(
    sheet: Sheet, x: Scale, y: Scale, series: Series, points: Points, dot: float
) -> None:
    """Draw points with their errors. One beyond the limits is a triangle on the frame."""
    at, value, error = x(points.log_period), points.value, points.error
    bar = {"color": _pale(series.colour), "linewidth": 0.18 * dot, "zorder": 1}
    sheet.strokes(at, y(value - error), at, y(value + error), **bar)
    above, below = value > y.high, value < y.low
    inside = ~(above | below)
    sheet.line(at[inside], y(value[inside]), **_dots(series, _MARKERS.get(series.mode, "o"), dot))
    for marker, chosen, edge in (("^", above, y.end + dot / 2), ("v", below, y.start - dot / 2)):
        if chosen.any():
            sheet.line(at[chosen], edge, **_dots(series, marker, 1.3 * dot))


def _draw_response(
    sheet: Sheet, x: Scale, y: Scale, series: Series, points: Points, dot: float
) -> None:
    at = x(points.log_period)
    if len(at) == 1:  # A line through one point would not show.
        at = at + np.array([-dot, dot])
    sheet.line(at, y(points.value), color=series.colour, linewidth=0.3 + 0.2 * dot, zorder=3)


def _key(series: list[Series], page: Page, has_shifts: bool) -> list[tuple[float, float, str]]:
    """Lay out the legend, as each entry's left, middle and text. Lengths are in ems."""
    modes = list(dict.fromkeys(one.mode for one in series))
    response = "Lines: response, with static shifts." if has_shifts else "Lines: response."
    words = ["Points: data.", response, "In brackets: the site's RMS."] if page.titles else []
    entries: list[tuple[float, float, str]] = []
    left, middle = 0.6, 0.9
    for text in (*modes, *words):
        width = width_of(text, SMALL * page.font_pt) / page.font_pt + (2 if text in modes else 0)
        if entries and left + width > page.width_pt / page.font_pt - _RIGHT:
            left, middle = 0.6, middle + _KEY_LINE
        entries.append((left, middle, text))
        left += width + 0.9
    return entries


def _draw_key(
    sheet: Sheet, key: list[tuple[float, float, str]], series: list[Series], em: float
) -> None:
    by_mode = {one.mode: one for one in series}
    for left, middle, text in key:
        x, y = left * em, middle * em
        if one := by_mode.get(text):
            sheet.line(x + 0.8 * em, y, **_dots(one, _MARKERS.get(text, "o"), 0.55 * em))
            sheet.line([x, x + 1.6 * em], y, color=one.colour, linewidth=0.1 * em, zorder=3)
            x += 2 * em
        sheet.text(x, y, text, SMALL, ha="left")
