"""Topography and the sea floor: where the ground lies, and a staircase of cells that follows it.

With relief, z is depth below sea level, and is negative on land.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, FiniteFloat

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.geography.projection import SEA_BELOW_M, is_no_elevation
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.terrain import Terrain
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing, plain
from tellurix_engine.settings import Settings, advanced_setting

GENTLE_DEG = 5.0
"""By default the ground is left flat if no slope between two sites is steeper."""
_STEEP_DEG = 10.0
_CLIFF_DEG, _HIGHEST_STEP_M, _MIN_FOR_A_SPIKE = 30.0, 300.0, 4
_MIN_LAYERS = 10

Elevation = Annotated[float, Field(ge=-12_000, le=9_000)]


def _points_in(value: object) -> object:
    """Parse the text of a table of y and elevation, skipping headings. Lists pass through."""
    if not isinstance(value, str):
        return value
    rows = [line for line in value.lstrip("\ufeff").splitlines() if re.match(r"\s*[-+.\d]", line)]
    marks = ";\t " if any(mark in "".join(rows) for mark in ";\t") else ", "
    cells = [re.split(f"[{marks}]+", row.strip(marks + ";")) for row in rows]
    if not cells or any(len(row) != 2 for row in cells):
        raise ValueError("give two numbers on each line, y and elevation in metres")
    commas = [cell for row in cells for cell in row if "," in cell]
    if commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        raise ValueError(f"the comma of {commas[0]} may mark thousands: remove it, or use a point")
    return [[cell.replace(",", ".") for cell in row] for row in cells]


class ReliefSettings(Settings):
    """How a designed mesh follows the ground."""

    relief: Literal["auto", "flat", "follow"] = advanced_setting(
        "auto",
        "Relief",
        "Whether the mesh follows the sites' elevations. auto does so under the sea, or where the "
        f"slope between two sites passes {GENTLE_DEG:g}°.",
    )
    topography: Annotated[list[tuple[FiniteFloat, Elevation]], BeforeValidator(_points_in)] = (
        advanced_setting(
            [],
            "Topography",
            "Points [[y, elevation], ...] of the ground or the sea floor, or the text of such a "
            "table.",
            unit="m",
            max_length=20_000,
        )
    )
    terrain: Terrain | None = advanced_setting(
        None,
        "Grid of elevations",
        "The ground and the sea floor of a volume: a file of XYZ text, GeoTIFF or NetCDF. By "
        "default the sites' own elevations are used.",
    )
    sea: Literal["auto", "yes", "no"] = advanced_setting(
        "auto",
        "Sea",
        "Whether water fills the ground below sea level. auto takes it so if the ground goes "
        f"below −{SEA_BELOW_M:g} m.",
    )
    relief_layers: int = advanced_setting(
        20,
        "Layers of relief",
        "The most layers from the highest ground to the lowest.",
        ge=1,
        le=400,
    )


@dataclass(frozen=True, eq=False)
class Ground:
    """The z of the solid surface: linear between the points, and constant beyond them."""

    y_m: FloatArray
    z_m: FloatArray
    has_sea: bool

    def at(self, y_m: FloatArray) -> FloatArray:
        return np.asarray(np.interp(y_m, self.y_m, self.z_m))


def ground_of(data: DataTable, settings: ReliefSettings) -> tuple[Ground | None, tuple[str, ...]]:
    """Return the ground to follow, or `None` for a flat mesh, with notes on the choice."""
    if settings.terrain:
        raise InputError("Setting terrain is for 3-D. For a section give topography.")
    y, z, notes = _points(data, settings)
    gaps = np.diff(y)
    # Two sites at nearly one place make no slope, whatever their elevations say.
    slopes = np.abs(np.diff(z)) / np.maximum(gaps, np.median(gaps) / 2) if len(gaps) else gaps
    steepest = math.degrees(math.atan(slopes.max(initial=0.0)))
    is_followed, has_sea, said = judge_relief(z, steepest, settings, bool(settings.topography))
    return (Ground(y, z, has_sea), (*notes, *said)) if is_followed else (None, said)


def judge_relief(
    z: FloatArray, steepest: float, settings: ReliefSettings, is_given: bool
) -> tuple[bool, bool, tuple[str, ...]]:
    """Return whether to follow ground at these depths, whether it has a sea, and a note.

    `steepest` is its slope in degrees. Topography that `is_given` is followed however gentle.
    """
    if not len(z):
        if settings.relief == "follow":
            raise InputError(
                "No site has an elevation. Give them one, or give the setting topography."
            )
        return False, False, ()
    has_sea = bool(z.max() > {"auto": SEA_BELOW_M, "yes": 0.0, "no": math.inf}[settings.sea])
    height = float(np.ptp(z))
    is_gentle = steepest < GENTLE_DEG and not (has_sea or is_given)
    if not (height or has_sea):
        return False, False, ()
    if settings.relief == "flat" or (settings.relief == "auto" and is_gentle):
        said = (
            f"The ground varies by {plain(height)} m, with slopes up to {steepest:.1f}°, and the "
            "mesh is flat."
        )
        return False, False, (said + " To follow it, invert with relief set to follow.",)
    said = f"The mesh follows {plain(height)} m of relief, and depth is counted from sea level."
    if steepest > _STEEP_DEG:
        said += (
            f" On slopes of {steepest:.0f}° the steps may put TM's resistivity 10% off or more: "
            "raise cells_between_sites and relief_layers, or solve for shifts or distortion."
        )
    if has_sea:
        said += (
            " Below sea level there is water, which stays fixed; if this is dry land, set sea to "
            "no."
        )
    return True, has_sea, (said,)


def site_depths_m(data: DataTable) -> tuple[FloatArray, tuple[str, ...]]:
    """Return the sites' own z, or else minus their elevations, with NaN where it is not known."""
    if any(site.z_m for site in data.sites):
        return np.array([site.z_m for site in data.sites]), ()
    heights = [None if is_no_elevation(s.elevation_m) else s.elevation_m for s in data.sites]
    z = -np.array(heights, dtype=np.float64)
    # Files say 0 where nobody wrote the elevation down.
    known = np.isfinite(z) & ((z != 0) | (np.nan_to_num(np.abs(z)).max() < 100))
    lost = listing(site.name for site, has in zip(data.sites, known, strict=True) if not has)
    note = f"The elevation of {lost} is not known, and was taken from the neighbours."
    return np.where(known, z, np.nan), (note,) if lost else ()


def _points(
    data: DataTable, settings: ReliefSettings
) -> tuple[FloatArray, FloatArray, tuple[str, ...]]:
    """Return rising y and the ground's z: from the table, or the sites' z, or their elevations."""
    notes: tuple[str, ...] = ()
    if settings.topography:
        y, z = np.array(settings.topography).T * [[1], [-1]]
        if y.max() < data.site_y_m.min() or y.min() > data.site_y_m.max():
            raise InputError(
                f"Setting topography runs from y = {y.min():g} to {y.max():g} m, and misses the "
                f"sites ({data.site_y_m.min():g} to {data.site_y_m.max():g} m). Give metres "
                "along the profile."
            )
    else:
        z, notes = site_depths_m(data)
        known, has_depths = ~np.isnan(z), any(site.z_m for site in data.sites)
        y, z = data.site_y_m[known], z[known]
        if settings.relief == "auto" and settings.sea == "auto" and not has_depths:
            refuse_spike(
                [s.name for s, has in zip(data.sites, known, strict=True) if has], y[:, None], z
            )
    places, which = np.unique(y, return_inverse=True)
    return places, np.bincount(which, z) / np.maximum(np.bincount(which), 1), notes


def refuse_spike(names: list[str], places_m: FloatArray, z_m: FloatArray) -> None:
    """Refuse one site whose elevation alone makes a sea or a cliff of a survey on land."""
    if len(names) < _MIN_FOR_A_SPIKE:
        return
    odd = int(np.abs(z_m - np.median(z_m)).argmax())
    others_m, apart_m = (
        np.delete(z_m, odd),
        np.linalg.norm(np.delete(places_m, odd, axis=0) - places_m[odd], axis=1),
    )
    step_m = float(np.abs(others_m - z_m[odd]).min())
    slope_deg = math.degrees(math.atan2(step_m, apart_m.min()))
    is_wet = z_m[odd] > SEA_BELOW_M and slope_deg > GENTLE_DEG
    is_cliff = step_m > _HIGHEST_STEP_M and slope_deg > _CLIFF_DEG
    if others_m.max() <= 0 and step_m > 2 * np.ptp(others_m) and (is_wet or is_cliff):
        raise InputError(
            f"{names[odd]} has an elevation of {-z_m[odd]:g} m, but the other sites lie from "
            f"{0 - others_m.max():g} to {0 - others_m.min():g} m. Correct it in its file, or set "
            "relief to flat. If it is right, set relief to follow."
        )


def with_relief(
    flat: Model, ground: Ground, site_y_m: FloatArray, layers: int, sea_ohm_m: float
) -> Model:
    """Return the half-space `flat` with equal layers added on top, which follow the ground."""
    y_edges, below = flat.mesh.y_edges_m, flat.mesh.z_edges_m
    surface = ground.at(flat.mesh.y_centres_m)
    surface[np.searchsorted(y_edges[1:-1], site_y_m)] = ground.at(site_y_m)
    edges, surface = relief_edges(surface, below[1], layers, ground.has_sea)
    mesh = Mesh(y_edges, np.append(edges, edges[-1] + below[1:]))
    z = mesh.z_centres_m[:, None]
    above = np.where((z > 0) & ground.has_sea, sea_ohm_m, np.nan)
    return Model(mesh, np.where(z > surface, flat.resistivity_ohm_m[0, 0], above), flat.frame)


def relief_edges(
    surface: FloatArray, first_m: float, layers: int, has_sea: bool
) -> tuple[FloatArray, FloatArray]:
    """Return equal layers that span a surface, and the surface moved to their nearest edges."""
    top, bottom = float(surface.min()), float(surface.max())
    number = min(layers, max(_MIN_LAYERS, math.ceil((bottom - top) / first_m)))
    edges = np.linspace(top, bottom, (number if bottom - top > 0.01 else 0) + 1)
    if has_sea and top <= 0:  # Sea level is an edge, so that the coast lies where it should.
        edges[np.abs(edges).argmin()] = 0.0
    surface = edges[np.abs(surface[..., None] - edges).argmin(axis=-1)]
    if has_sea and top > 0:
        edges = np.append(0.0, edges)
    return edges, surface


def sea_in(model: Model, sea_ohm_m: float) -> BoolArray:
    """Mark the water: cells of just that resistivity, from the top of a column down to a floor."""
    is_water = np.isclose(model.resistivity_ohm_m, sea_ohm_m, rtol=1e-9, atol=0)
    from_top = np.logical_and.accumulate(is_water | ~model.is_earth, axis=0)
    return np.asarray(is_water & from_top & ~from_top[-1])


def on_the_ground(data: DataTable, model: Model, sea_ohm_m: float) -> DataTable:
    """Return the table with each site on the model's solid ground."""
    solid = model.is_earth & ~sea_in(model, sea_ohm_m)
    columns = np.searchsorted(model.mesh.y_edges_m[1:-1], data.site_y_m)
    depths = model.mesh.z_edges_m[solid.argmax(axis=0)][columns] + 0.0
    sites = tuple(replace(site, z_m=float(z)) for site, z in zip(data.sites, depths, strict=True))
    return replace(data, sites=sites)
