"""The window, bodies and depth of investigation in a summary's figures. Lengths are in km."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within
from tellurix_engine.appraisal.methods.overview.words.body import name_of, objections_of
from tellurix_engine.conventions import BoolArray, FloatArray, Json
from tellurix_engine.core.method import Result
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting import chart, plot_style
from tellurix_engine.plotting.content.fields import Field, rising_field
from tellurix_engine.plotting.content.maps import Map, legible
from tellurix_engine.plotting.content.volumes import rim, view_box

MAP_KEY = (
    "Each body seen from above, with the sites. The larger markers are the sites that object most "
    "to the removal of the body of their colour."
)
_COLOURS = ("#c2410c", "#14608c", "#15803d", "#7e22ce", "#a16207", "#be185d")
MOST_NAMED, _NAMES_ACROSS = 3, 36


@dataclass(frozen=True, eq=False)
class Mark:
    """A body as it is drawn."""

    label: str
    at: tuple[float, float]
    outline: FloatArray
    region: FloatArray | None
    """The region that was tested, if any. It and `outline` are closed rings, [corner][y, z]."""


def window(result: Result) -> plot_style.Window:
    """Frame the sites, the bodies and, unless it lies far deeper, the depth of investigation."""
    summary, view = result.summary, plot_style.window(result.model, result.observed)
    bottom = max([view.bottom_m, *(body["z_m"][1] for body in summary["bodies"])])
    if reach := summary["investigation"]:
        wanted = 1.15 * reach["depth_m"][1]
        if wanted <= view.most_stretch * bottom:
            bottom = max(bottom, min(wanted, result.model.mesh.z_edges_m[-1]))
    sides = [
        y for body in summary["bodies"] for y in body["y_m"] or () if result.settings["within"]
    ]
    left, right = min([view.left_m, *sides]), max([view.right_m, *sides])
    return replace(view, left_m=left, right_m=right, bottom_m=float(bottom))


def marks(result: Result, view: plot_style.Window) -> Iterator[Mark]:
    model = result.model
    for body in result.summary["bodies"]:
        top, bottom = body["z_m"]
        if body["y_m"] is None:  # A layer has no sides.
            y, z = 0.0, np.sqrt(max(top, view.top_m) * max(bottom, view.top_m))
        else:
            centres = model.mesh.centres_m[cells_within(body["outline"], model.mesh)]
            middle = [np.mean(body["y_m"]), (top + bottom) / 2]
            away = (centres - middle) / [np.ptp(body["y_m"]), bottom - top]
            y, z = centres[np.hypot(*away.T).argmin()]
        region = view.ring_km(body["region"]) if body["verdict"] or body["bounds"] else None
        yield Mark(body["label"], (y / 1e3, z / 1e3), view.ring_km(body["outline"]), region)


def uninvestigated(result: Result) -> BoolArray:
    """Mark the cells below the depth of investigation; none, if that is not known."""
    depths = result.arrays.get("investigated_m", np.inf)
    return np.asarray((result.model.mesh.z_centres_m[:, None] > depths) & result.model.is_earth)


def investigation_line(result: Result) -> tuple[FloatArray, FloatArray]:
    """Return y and z of the line; both are empty if it is not known."""
    if (depths := result.arrays.get("investigated_m")) is None:
        return np.empty(0), np.empty(0)
    return np.repeat(result.model.mesh.y_edges_m, 2)[1:-1] / 1e3, np.repeat(depths, 2) / 1e3


def spread_field(result: Result) -> Field | None:
    """Return the ensemble's spread, if two or more members fit."""
    if (accepted := (result.summary["ensemble"] or {}).get("accepted", 0)) < 2:
        return None
    title = f"5th to 95th percentile of {accepted} models"
    return rising_field(title, result.arrays["spread"], "Spread (decades)", 0.1)


def all_bodies(summary: Json) -> Region | None:
    """Return one region that holds every body of a volume."""
    boxes = [box for body in summary["bodies"] for box in body["outline"]["boxes"]]
    return {"boxes": boxes} if boxes else None


def body_colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def objectors(body: Json) -> list[str]:
    return [each["site"] for each in (objections_of(body) or {}).get("sites", ())]


def bodies_map(result: Result) -> chart.Chart:
    """Return the map of a volume's bodies, and of the sites that object to their removal."""
    model, data, on = result.model, result.observed, Map(result.model, result.observed.sites)
    sites, names = on.points(*data.site_places_m.T), np.array([site.name for site in data.sites])
    x, y, _ = model.mesh.edges_m
    grid = on.graticule(view_box(model, data))
    starts = np.array([line.points[0] for line in grid])
    faint: Json = {"colour": chart.GREY, "alpha": 0.35, "width": 0.7}
    marks: list[chart.Mark] = [chart.Series(g.points.real, g.points.imag, **faint) for g in grid]
    degrees = [line.label for line in grid]
    marks.append(chart.Labels(starts.real, starts.imag, colour=chart.GREY, text=degrees))
    marks.append(chart.points(sites.real, sites.imag, colour=chart.INK, size=3, hover=[*names]))
    is_named = np.zeros(len(sites), dtype=np.bool_)
    for number, body in enumerate(result.summary["bodies"]):
        columns = np.asarray(cells_within(body["outline"], model.mesh).any(axis=0))
        sides, colour = rim(columns, x, y), body_colour(number)
        sides, (row, column) = on.points(sides.real, sides.imag), np.nonzero(columns)
        tiles = on.points(x[np.add.outer(column, [0, 0, 1, 1])], y[np.add.outer(row, [0, 1, 1, 0])])
        polygons = [[np.column_stack([tile.real, tile.imag])] for tile in tiles]
        middles = tiles.mean(axis=1)
        objects = np.isin(names, objectors(body))
        is_named |= np.isin(names, objectors(body)[:1])
        size = max(14 - 4 * number, 5)  # A site that objects to several bodies shows each.
        at, own = sites[objects], names[objects].tolist()
        clear = np.abs(middles[:, None] - at).min(axis=1, initial=0.1 * np.ptp(sites.real))
        tag = middles[(np.abs(middles - middles.mean()) - 3 * clear).argmin()]
        marks += [
            chart.Area(colour=colour, alpha=0.18, polygons=polygons),
            chart.Series(sides.real, sides.imag, name_of(body), colour, width=1.5),
            chart.points(at.real, at.imag, colour=colour, size=size, hover=own),
            chart.points([tag.real], [tag.imag], colour="#ffffff", size=20),
            chart.Labels([tag.real], [tag.imag], "", colour, text=[body["label"]], centred=True),
        ]
    named = legible(data, np.where(is_named, sites, np.nan), np.ptp(sites.real) / _NAMES_ACROSS)
    at = sites[named]
    marks.append(chart.Labels(at.real, at.imag, colour=chart.INK, text=names[named].tolist()))
    return chart.Chart(chart.Axis(on.labels[0]), chart.Axis(on.labels[1]), marks, is_map=True)
