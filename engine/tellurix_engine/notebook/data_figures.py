"""The figures of data that no model has fitted: curves, a survey at a glance, pseudosections."""

from dataclasses import replace

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from tellurix_engine.data.flights import along_the_line, lines_of, placed_flights
from tellurix_engine.data.geography.projection import is_located
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import COILS, TIPPERS, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.axes.canvas import colouring
from tellurix_engine.plotting.axes.chart import chart_figure, draw_chart
from tellurix_engine.plotting.chart import INK, Axis, Chart, Labels, points
from tellurix_engine.plotting.content.flight_lines import line_charts
from tellurix_engine.plotting.content.maps import legible
from tellurix_engine.plotting.content.pseudosections import data_pseudosections
from tellurix_engine.plotting.content.soundings import (
    AXES,
    fit_chart,
    overlaid_charts,
    sounding_charts,
    tipper_series,
)
from tellurix_engine.plotting.plot_style import TENSOR_NAMES, TIPPER_COLOURS
from tellurix_engine.prose import count
from tellurix_engine.settings import refuse_unknown

_FEW_SITES, _NAMES_ACROSS = 3, 40
_PARTS = dict(zip(("real", "imag"), TIPPER_COLOURS.values(), strict=True))


def data_figure(data: DataTable, *sites: str) -> Figure:
    """Draw the curves of the named sites, or else the whole survey."""
    if not len(data):
        raise InputError("The table has no rows, so there is nothing to draw.")
    names = [site.name for site in data.sites]
    refuse_unknown(sites, names, "site")
    if sites or len(names) <= _FEW_SITES:
        return _soundings(data, [*(sites or names)])
    if data.has(*COILS).all():
        return _flight_line(data)
    return _survey(data)


def profile_figure(profile: Profile, *sites: str) -> Figure:
    """Draw the pseudosections of a line of sites; otherwise what its data would draw."""
    waves = profile.data.magnetotelluric
    is_line = len(waves.sites) > _FEW_SITES and profile.strike_source != "array"
    if sites or not is_line or not (rows := data_pseudosections(waves))[0]:
        return data_figure(profile.data, *sites)
    figure = Figure(figsize=(1 + 5.5 * len(rows[0]), 6.5), layout="constrained")
    panels = figure.subplots(len(rows), len(rows[0]), squeeze=False).tolist()
    for charts, axes in zip(rows, panels, strict=True):
        for chart, ax in zip(charts, axes, strict=True):
            draw_chart(ax, chart)
        if field := charts[0].marks[0].field:
            figure.colorbar(ScalarMappable(**colouring(field)), ax=axes, pad=0.02, format="{x:g}")
    return figure


def _soundings(data: DataTable, names: list[str]) -> Figure:
    """Draw a column for each site, and a row for each quantity that any of them has."""
    columns = [_charts(data.select(data.site_name == name)) for name in names]
    rows = [
        [column.get(quantity) or Chart(*axes, []) for column in columns]
        for quantity, axes in AXES.items()
        if any(quantity in column for column in columns)
    ]
    rows[0] = [replace(chart, title=name) for chart, name in zip(rows[0], names, strict=True)]
    figure = chart_figure(rows, (1.5 + 4 * len(names), 0.5 + 2.4 * len(rows)))
    for ax in (ax for ax in figure.axes if not ax.has_data()):
        ax.set_axis_off()
    return figure


def _charts(site: DataTable) -> dict[str, Chart]:
    charts = sounding_charts(site, None)
    for name in (name for name in TIPPERS if site.has(name).any()):
        parts = [tipper_series(site, name, part, part, colour) for part, colour in _PARTS.items()]
        charts[name] = fit_chart(name, parts, [])
    return charts


def _flight_line(data: DataTable) -> Figure:
    """Draw the channels along the first line."""
    lines = lines_of(data)
    name, soundings = next(iter(lines.items()))
    first = placed_flights(data.select(np.isin(data.site, soundings)), None, data.frame)
    title = f"Line {name}, the first of {len(lines)}" if len(lines) > 1 else ""
    rows = [[chart] for chart in line_charts(along_the_line(first)[0])]
    return chart_figure(rows, (11, 8), title, legend_below=True)


def _survey(data: DataTable) -> Figure:
    """Draw the map of the sites, and all their curves over each other."""
    charts = overlaid_charts(data.magnetotelluric, TENSOR_NAMES)
    charts = charts or list(sounding_charts(data, None).values())
    figure = Figure(figsize=(12, 6), layout="constrained")
    grid = figure.add_gridspec(max(len(charts), 1), 2)
    _draw_map(figure, grid[:, 0], data)
    for row, chart in enumerate(charts):
        draw_chart(figure.add_subplot(grid[row, 1]), chart)
    return figure


def _draw_map(figure: Figure, place: SubplotSpec, data: DataTable) -> None:
    stretch, labels = 1.0, ("y (km)", "x (km)")
    up, across = data.site_places_m.T / 1e3
    if any(map(is_located, data.sites)):
        across, up = np.array([(s.longitude, s.latitude) for s in data.sites], np.float64).T
        stretch, labels = 1 / np.cos(np.radians(np.nanmean(up))), ("Longitude (°)", "Latitude (°)")
        if np.nanmax(across) - np.nanmin(across) > 180:  # The survey crosses the date line.
            across = across % 360
    size = max(np.nanmax(along) - np.nanmin(along) for along in (across, stretch * up))
    named = legible(data, across + 1j * stretch * up, size / _NAMES_ACROSS)
    names = Labels(across[named], up[named], text=[data.sites[at].name for at in named])
    marks = [points(across, up, colour=INK), names]
    ax, title = figure.add_subplot(place), count(len(data.sites), "site")
    draw_chart(ax, Chart(Axis(labels[0]), Axis(labels[1]), marks, title, is_map=True))
    ax.set_aspect(stretch, "datalim")
    ax.locator_params(nbins=5)
    ax.ticklabel_format(useOffset=False)
