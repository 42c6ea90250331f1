"""Phase-tensor ellipses and induction arrows, on the map and along the profile."""

from collections.abc import Collection, Sequence

import numpy as np

from tellurix_engine.conventions import AnyArray, FloatArray, IntArray
from tellurix_engine.data.diagnostics.arrows import Arrows
from tellurix_engine.data.diagnostics.phase_tensor import PhaseTensors
from tellurix_engine.data.geography.projection import is_located, map_places
from tellurix_engine.data.processing.thinning import at_period, common_periods
from tellurix_engine.data.table import Site
from tellurix_engine.plotting.chart import (
    GREY,
    INK,
    Axis,
    Chart,
    Ellipses,
    Labels,
    Mark,
    Vectors,
    points,
)
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.plot_style import PHASE_PALETTE, SKEW_PALETTE

SKEW = "Skew β (°)"
COLOURINGS = {
    SKEW: ("skew_deg", SKEW_PALETTE, -10, 10),
    "Φmin (°)": ("min_deg", PHASE_PALETTE, 0, 90),
    "Φmax (°)": ("max_deg", PHASE_PALETTE, 0, 90),
}
_ARROW_COLOURS = {"imaginary": "#a855f7", "real": INK}
_KEY_LENGTH, _MAP_PIXELS = 0.5, 340
_MANY_SITES = 200
"""With this many sites, ellipses and arrows are drawn smaller."""


def tensor_field(tensors: PhaseTensors, colouring: str, entries: IntArray | slice) -> Field:
    """Return one of `COLOURINGS` of these entries."""
    name, palette, low, high = COLOURINGS[colouring]
    return Field(colouring, getattr(tensors, name)[entries], colouring, palette, low, high)


def ellipse_map(
    sites: Sequence[Site],
    tensors: PhaseTensors,
    arrows: Arrows,
    period_s: float,
    colouring: str = SKEW,
    parts: Collection[str] = ("real",),
) -> Chart:
    """Return what each site has at a period. The first mark is the sites, and the last the key."""
    places = map_places(sites) @ np.array([1j, 1]) / 1e3  # East + i north, in km.
    known, is_crowded = places[~np.isnan(places)], len(sites) >= _MANY_SITES
    span = max(np.ptp(known.real), np.ptp(known.imag)) or 1.0
    gaps = np.abs(known[:: 1 + len(known) // 100, None] - known)
    gap = np.median(np.where(gaps > 0, gaps, span).min(axis=1))
    size = np.clip(1.1 * _MAP_PIXELS * gap / span, 8 if is_crowded else 15, 26)
    entries = at_period(tensors.site, tensors.period_s, period_s)
    centres = places[tensors.site[entries]]
    marks: list[Mark] = [
        points(known.real, known.imag, colour=GREY, marker="cross", size=5),
        _ellipses(sites, tensors, entries, centres.real, centres.imag, size, colouring),
    ]
    entries = at_period(arrows.site, arrows.period_s, period_s)
    unit_km = min(0.35 * span, (3 if is_crowded else 8) * gap)
    key = np.full(int("real" in parts and len(arrows.site) > 0), known.real.min(), np.complex128)
    key += 1j * (known.imag.min() - 0.1 * span)
    for part, colour in _ARROW_COLOURS.items():
        drawn = entries if part in parts else entries[:0]
        start, arrow = places[arrows.site[drawn]], 1j * getattr(arrows, part)[drawn].conj()
        if part == "real":
            start, arrow = np.append(start, key), np.append(arrow, [_KEY_LENGTH] * len(key))
        ends = np.array([start, start + unit_km * arrow])
        marks.append(Vectors(ends.real, ends.imag, f"{part.capitalize()} arrow", colour))
    marks.append(Labels(key.real, key.imag, "", GREY, text=[f"Length {_KEY_LENGTH}"] * len(key)))
    across, up = ("East", "North") if any(map(is_located, sites)) else ("y", "x")
    x, y = Axis(f"{across} (km)", margin=0.12), Axis(f"{up} (km)", margin=0.12)
    return Chart(x, y, marks, is_map=True)


def ellipse_section(
    sites: Sequence[Site], tensors: PhaseTensors, pixels: tuple[int, int], colouring: str = SKEW
) -> Chart:
    """Return a column of ellipses for each site, sized for a plot of these pixels across and up."""
    size = float(np.clip(pixels[0] / len(sites), 9, 24))
    decades = max(np.ptp(np.log10(tensors.period_s)), 1.0)
    periods = common_periods(tensors.site, tensors.period_s, pixels[1] / size / decades)
    entries = np.unique(
        np.concatenate([at_period(tensors.site, tensors.period_s, p) for p in periods])
    )
    x, y = tensors.site[entries] + 1, tensors.period_s[entries]
    return Chart(
        Axis("Sites in order along the profile", limits=(0, len(sites) + 1), integer=True),
        Axis("Period (s)", log=True, limits=(1.8 * periods[-1], periods[0] / 1.8)),
        [_ellipses(sites, tensors, entries, x, y, size, colouring)],
    )


def _ellipses(
    sites: Sequence[Site],
    tensors: PhaseTensors,
    entries: IntArray,
    x: AnyArray,
    y: FloatArray,
    size: float,
    colouring: str,
) -> Ellipses:
    """Return ellipses turned as on the map. The thinnest are kept wide enough to see."""
    field, azimuth = tensor_field(tensors, colouring, entries), tensors.azimuth_deg[entries]
    major, minor = np.tan(np.radians([tensors.max_deg[entries], tensors.min_deg[entries]]))
    share = np.clip(np.abs(minor) / np.maximum(major, 1e-12), 0.08, 1)
    each = zip(tensors.site[entries], tensors.period_s[entries], field.values, azimuth, strict=True)
    hover = [
        f"{sites[site].name}, {period_s:.3g} s: {value:.1f}°, major axis {turn:.0f}°"
        for site, period_s, value, turn in each
    ]
    axes = np.full(len(entries), size), size * share
    return Ellipses(x, y, axes=axes, angle_deg=90 - azimuth, field=field, hover=hover)
