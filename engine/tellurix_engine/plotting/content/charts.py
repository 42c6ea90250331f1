"""The charts that several methods, or pages and files, have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tellurix_engine.appraisal.methods.spectrum import CUT_NAMES
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.diagnostics.dplus import DPlus
from tellurix_engine.data.diagnostics.misfit import Misfit
from tellurix_engine.data.diagnostics.roses import PETAL_DEG, Rose
from tellurix_engine.data.processing.groom_bailey import CommonStrike, Distortion
from tellurix_engine.data.table import DataTable
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.chart import (
    BLUE,
    DISTANCE,
    GREY,
    INK,
    ORANGE,
    Area,
    Axis,
    Chart,
    Labels,
    Mark,
    Rules,
    Series,
    points,
)
from tellurix_engine.plotting.content.volumes import CURVES, curve_of, stage_starts

STRIKE_COLOUR = "#b7791f"
MODE_COLOURS = {
    "TE": plot_style.CURVE_COLOURS["xy"],
    "TM": plot_style.CURVE_COLOURS["yx"],
    "det": plot_style.CURVE_COLOURS["det"],
    "tipper": "#7e22ce",
    "diagonal": "#6b7280",
}
_FAINT = "#b9c4ce"
_CUT_STYLES: dict[str, Json] = {
    "too_high": {"colour": "#8a96a3", "line": "dotted"},
    "automatic": {"colour": "#2f7d4f", "line": "solid"},
    "unit": {"colour": "#7c3aed", "line": "dashed"},
    "epsilon": {"colour": ORANGE, "line": "dashed"},
    "too_low": {"colour": INK, "line": "dotted"},
}
Trials = Sequence[tuple[float, float, bool]]
"""For each model that was tried: the value that was varied, the RMS, and whether it fits."""


def convergence_charts(
    history: Sequence[Mapping[str, float]], target: float | None, marked: int | None = None
) -> dict[str, Chart]:
    """Return a chart of each of `CURVES` by iteration, with a large dot at iteration `marked`."""
    starts, approximate = stage_starts(history), curve_of(history, "approximate_rms")
    last = max([5 if marked is not None else 1, *(step["iteration"] for step in history)])
    charts = {}
    for name, label in CURVES.items():
        x, y = map(np.array, curve_of(history, name))
        hover = [f"Iteration {at:g}: {label} {value:.4g}" for at, value in zip(x, y, strict=True)]
        own = "Rigorous" if name == "rms" and approximate[0] else ""
        marks = [
            Rules(list(starts.values()), colour=_FAINT, line="solid", names=list(starts)),
            Series(x, y, own, marker="circle", size=6, hover=hover),
            points(x[x == marked], y[x == marked], size=12),
        ]
        if name == "rms":
            marks.append(Series(*approximate, "By the approximation", ORANGE, line="dotted"))
            marks.append(Rules((), [target] if target else [], "Target", GREY))
        iterations = Axis("Iteration", limits=(-0.3, last + 0.3), integer=True)
        charts[name] = Chart(iterations, Axis(label, log=True, min_span=1), marks)
    return charts


def limit_chart(series: Mapping[str, Trials], limit: float, label: str) -> Chart:
    """Return misfit against a varied value, with the limit of fit. Models that fail are hollow."""
    ceiling = 2 * limit  # Higher misfits would flatten the part of the curve that matters.
    marks: list[Mark] = []
    in_view, misfits = list[float](), [limit]
    for (name, trials), colour in zip(series.items(), (BLUE, ORANGE), strict=False):
        if kept := [trial for trial in trials if trial[0] > 0]:
            x, rms, _ = zip(*kept, strict=True)
            hover = [f"{label}: {at:.5g}, RMS {misfit:.3f}" for at, misfit, _ in kept]
            hollow = [not fits for *_, fits in kept]
            marks.append(Series(x, rms, name, colour, marker="circle", hollow=hollow, hover=hover))
            kept.sort()
            under = [at for at, trial in enumerate(kept) if trial[1] <= ceiling] or [0, len(kept)]
            in_view += [trial[0] for trial in kept[max(under[0] - 1, 0) : under[-1] + 2]]
            misfits += rms
    left, right = min(in_view, default=1.0), max(in_view, default=1.0)
    low, high = min(misfits), min(max(misfits), ceiling)
    factor, pad = max((right / left) ** 0.05, 1.02), 0.08 * max(high - low, 0.05)
    return Chart(
        Axis(label, log=True, limits=(left / factor, right * factor)),
        Axis("True RMS misfit", limits=(low - pad, high + pad)),
        [*marks, Rules((), [limit], "Limit", GREY)],
    )


def site_series(
    data: DataTable, values: ArrayLike, label: str, colour: str, **style: Any
) -> Series:
    """Return a value for each site against distance in km. `style` holds fields of `Series`."""
    pairs = zip(data.sites, np.asarray(values), strict=True)
    hover = [f"{site.name}: {value:.2f}" for site, value in pairs]
    style = {"marker": "circle", "size": 7 if len(hover) <= 100 else 3, "hover": hover, **style}
    return Series(data.site_y_m / 1e3, values, label, colour, **style)


def misfit_chart(
    x: Axis, series: Sequence[Series], title: str = "", label: str = "RMS misfit"
) -> Chart:
    """Return RMS misfits on an axis from zero, with a dashed line at 1."""
    y = Axis(label, limits=(0, None), margin=0.12)
    return Chart(x, y, [*series, Rules(y=[1], colour=GREY)], title)


def site_misfit_chart(data: DataTable, misfits: Mapping[str, FloatArray], title: str) -> Chart:
    """Return the RMS at each site of up to five models, by their labels."""
    styles = zip(misfits.items(), MODE_COLOURS.values(), strict=False)
    series = [site_series(data, rms, label, colour) for (label, rms), colour in styles]
    return misfit_chart(Axis(DISTANCE), series, title)


def mode_misfit_chart(data: DataTable, misfits: Mapping[str, Misfit]) -> Chart:
    """Return one model's RMS at each site, for each mode."""
    series = [
        site_series(data, own.by_site, f"{mode} (RMS {own.rms:.2f})", MODE_COLOURS[mode])
        for mode, own in misfits.items()
    ]
    return misfit_chart(Axis(DISTANCE), series)


def decomposition_charts(
    data: DataTable, common: CommonStrike, fit: Distortion, label: str
) -> list[Chart]:
    """Return the misfit against strike, and the angles and misfits by site of a labelled fit."""
    search = [
        Series(np.append(common.angle_deg, 90), np.append(common.rms, common.rms[0]), "Misfit"),
        points([fit.strike_deg % 90], [fit.rms], label.capitalize(), STRIKE_COLOUR, size=10),
    ]
    angles = [
        site_series(data, fit.twist_deg, "Twist", BLUE, line=None),
        site_series(data, fit.shear_deg, "Shear", ORANGE, line=None, marker="square"),
    ]
    misfits = site_series(data, fit.site_rms, f"Misfit at the {label}", GREY, line=None)
    ticks: dict[float, str] = {angle: str(angle) for angle in range(0, 91, 15)}
    strike = Axis("Strike (°), or 90° from it", limits=(0, 90), ticks=ticks)
    return [
        Chart(strike, Axis("RMS of all sites", limits=(0, None)), search),
        Chart(Axis(DISTANCE), Axis("Angle (°)"), angles),
        misfit_chart(Axis(DISTANCE), [misfits], label="RMS"),
    ]


def dplus_chart(data: DataTable, fits: Sequence[DPlus]) -> Chart:
    """Return the misfit of D⁺ for each curve, with a value or NaN for each of the table's sites."""
    rms = {name: np.full(len(data.sites), np.nan) for name in plot_style.CURVE_COLOURS}
    for fit in fits:
        rms[fit.name][fit.site] = fit.rms
    styles = zip(plot_style.CURVE_COLOURS.items(), ("circle", "square", "diamond"), strict=True)
    series = [
        site_series(data, rms[name], plot_style.CURVE_NAMES[name], colour, line=None, marker=marker)
        for (name, colour), marker in styles
    ]
    return misfit_chart(Axis(DISTANCE), series, label="RMS of D⁺")


def spectrum_chart(singular_values: ArrayLike, cuts: Json) -> Chart:
    """Return the singular values, with a vertical line at each cut."""
    s = np.asarray(singular_values)
    s = s[s > 0]
    hover = [
        f"Number {number}: s = {value:.4g}, ε = (s / s₁)² = {(value / s[0]) ** 2:.2g}"
        for number, value in enumerate(s, start=1)
    ]
    marks: list[Mark] = [Series(np.arange(1, len(s) + 1), s, width=2.5, hover=hover)]
    for name, cut in cuts.items():
        label = f"{CUT_NAMES[name]}: rank {cut['rank']}"
        marks.append(Rules([cut["rank"] + 0.5], label=label, width=2, **_CUT_STYLES[name]))
    return Chart(
        Axis("Number (left of a cut: seen by the data; right of it: nullspace)", integer=True),
        Axis("Singular value s of the error-weighted Jacobian", log=True),
        marks,
    )


def sweep_chart(runs: Sequence[Json], labels: Sequence[str], is_ordered: bool) -> Chart:
    """Return the misfit of a sweep's runs against the variation of their models."""
    x, y = ([run[key] for run in runs] for key in ("variation", "rms"))
    hover = [f"{label}: RMS {rms:.3f}" for label, rms in zip(labels, y, strict=True)]
    dots = points(x, y, line="solid" if is_ordered else None, size=11, hover=hover)
    return Chart(
        Axis("Variation of the model (decades)", margin=0.15),
        Axis("RMS misfit", margin=0.15),
        [dots, Labels(x, y, colour=INK, text=labels)],
    )


def rose_chart(roses: Sequence[Rose], strike_deg: float | None, columns: int) -> Chart:
    """Return roses in rows, north up, each with its band of periods and its mean direction."""
    index = np.arange(len(roses))
    centres = 2.6 * (index % columns) - 3.1j * (index // columns)  # As x + iy.

    def around(azimuth_deg: ArrayLike, radius: float) -> FloatArray:
        """Return [x, y][point] for a line through these azimuths about each centre."""
        offsets = 1j * radius * np.exp(-1j * np.radians(np.array(azimuth_deg, dtype=np.float64)))
        places = np.pad(centres[:, None] + offsets, [(0, 0), (0, 1)], constant_values=np.nan)
        return np.array([places.real.ravel(), places.imag.ravel()])

    petals = []
    for centre, rose in zip(centres, roses, strict=True):
        for at in np.flatnonzero(rose.petals):
            edges = np.radians(PETAL_DEG * (at + np.array([0.04, 0.5, 0.96])))
            corners = centre + np.append(0, 1j * rose.petals[at] * np.exp(-1j * edges))
            petals.append([np.column_stack([corners.real, corners.imag])])
    x, y = around(np.linspace(0, 360, 73), 1)
    marks = [
        Series(x, y, colour=_FAINT, width=1),
        Area(label="Axes of the phase tensors", alpha=0.75, polygons=petals),
    ]
    across = [rose.arrow_strike_deg if rose.arrows_agree else None for rose in roses]
    for angles, label, colour in (
        ([strike_deg], "Strike in use", STRIKE_COLOUR),
        (across, "Across the real induction arrows", "#7e22ce"),
    ):
        x, y = around(np.add.outer(np.array(angles, dtype=np.float64), [0, 180]), 1.05)
        marks.append(Series(x, np.where(np.isnan(x), np.nan, y), label, colour, width=2.5))
    for rise, text, colour in (
        (1.25, [rose.label for rose in roses], INK),
        (-1.25, [_mean_direction(rose) for rose in roses], GREY),
    ):
        marks.append(Labels(centres.real, centres.imag + rise, "", colour, text=text, centred=True))
    return Chart(Axis(), Axis(), marks, is_diagram=True)


def _mean_direction(rose: Rose) -> str:
    if not (found := rose.tensors):
        return ""
    if not found.well_determined:
        return "no clear strike"
    angle = f"{found.strike_deg:.0f}° or {found.strike_deg + 90:.0f}°"
    return f"{angle}, ± {max(found.uncertainty_deg, 1):.0f}°"
