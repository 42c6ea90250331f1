"""Design a 3-D mesh from the sites and the skin depths, with its relief and its sea."""

import math
from dataclasses import replace

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.data.geography.arrays import usual_spacing_m
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.domains import AIR, ROCK, SEA, Domains
from tellurix_engine.earth.mesh import Mesh, centres, nearest, refuse_too_many
from tellurix_engine.earth.meshing.design import (
    MeshSettings,
    skin_depth_range_m,
    starting_level_ohm_m,
    unseen_depth_m,
)
from tellurix_engine.earth.meshing.grading import growing, subdivide
from tellurix_engine.earth.meshing.relief import ReliefSettings, relief_edges
from tellurix_engine.earth.meshing.surface import Surface, surface_of
from tellurix_engine.earth.model import Model

_MARGIN, _PADDING_GROWTH, _DEEP_GROWTH = 2, 1.5, 1.35
_COLUMNS, _COLUMNS_PER_SITE = 180, 3
"""The core has at most the more of these, times the square of the cells between sites."""


def starting_volume(
    data: DataTable, mesh: MeshSettings, relief: ReliefSettings, sea_ohm_m: float
) -> tuple[Model, DataTable, tuple[str, ...]]:
    """Return a half-space on a designed mesh, the data with each site on its ground, and notes."""
    flat = design_volume(data, mesh)
    model = Model.uniform(flat, starting_level_ohm_m(data, mesh), data.frame)
    surface, notes = surface_of(data, relief)
    depths = np.zeros(len(data.sites))
    if surface:
        model, depths = _with_relief(model, surface, data.site_places_m, relief, sea_ohm_m)
    sites = tuple(replace(site, z_m=float(z)) for site, z in zip(data.sites, depths, strict=True))
    return model, replace(data, sites=sites), notes


def design_volume(data: DataTable, settings: MeshSettings) -> Mesh:
    """Return a flat mesh: equal columns under the sites, and padding for the longest period."""
    places = np.unique(data.site_places_m, axis=0)
    shallow, deep = skin_depth_range_m(data)
    apart = usual_spacing_m(places) if len(places) > 1 else math.sqrt(shallow * deep)
    spans = np.ptp(places, axis=0)
    most = max(_COLUMNS, _COLUMNS_PER_SITE * len(places))
    apart = max(apart, math.sqrt(spans.prod() / most), spans.max() / (most / 3))
    width = float(f"{apart / settings.cells_between_sites:.2g}")
    bottom = unseen_depth_m(data)
    padding = growing(_PADDING_GROWTH * width, max(bottom, spans.max(), 4 * width), _PADDING_GROWTH)
    counts = np.ceil(spans / width).astype(int) + 1 + 2 * _MARGIN

    first = settings.first_layer_m or min(shallow / 4, width / 4)
    upper = growing(first, max(min(deep, spans.max() / 2), 8 * first), settings.layer_growth)
    growth = max(_DEEP_GROWTH, settings.layer_growth)
    lower = upper[-1] + growing((upper[-1] - upper[-2]) * growth, bottom - upper[-1], growth)
    z = np.r_[0.0, upper, lower]
    refuse_too_many((len(z) - 1, *(counts[::-1] + 2 * len(padding))))
    cores = (
        low + span / 2 + width * (np.arange(count + 1) - count / 2)
        for low, span, count in zip(places.min(axis=0), spans, counts, strict=True)
    )
    x, y = (np.r_[core[0] - padding[::-1], core, core[-1] + padding] for core in cores)
    return Mesh(y, z, x)


def _with_relief(
    flat: Model, surface: Surface, places_m: FloatArray, relief: ReliefSettings, sea_ohm_m: float
) -> tuple[Model, FloatArray]:
    """Add layers on top that follow the ground. Also return the z of each site."""
    x, y, below = flat.mesh.edges_m
    ground = surface.at(*np.meshgrid(centres(x), centres(y)))
    columns = tuple(
        np.searchsorted(e[1:-1], at, "right")
        for e, at in ((y, places_m[:, 1]), (x, places_m[:, 0]))
    )
    ground[columns] = surface.at(*places_m.T)
    edges = _layers(ground, ground[columns], below, relief.relief_layers, surface.has_sea)
    ground = edges[nearest(edges[:-1], ground.ravel())].reshape(ground.shape)
    top = min(ground.min(), 0.0) if surface.has_sea else ground.min()
    mesh = Mesh(y, edges[edges >= top], x)
    z = mesh.z_centres_m[:, None, None]
    number = np.where(z > ground, ROCK, np.where((z > 0) & surface.has_sea, SEA, AIR))
    values = np.select(
        [number == ROCK, number == SEA], [flat.resistivity_ohm_m[0, 0, 0], sea_ohm_m], np.nan
    )
    domains = Domains(number) if (number == SEA).any() else None
    return Model(mesh, values, flat.frame, domains=domains), ground[columns] + 0.0


def _layers(
    ground: FloatArray, at_sites: FloatArray, below: FloatArray, count: int, has_sea: bool
) -> FloatArray:
    """Return thin layers among the sites, growing ones round those, and the flat ones below.

    They are equal on land, and in proportion to the depth under the sea, whose conductance they
    set. So a distant peak or a deep sea does not thicken the layers in which the sites stand.
    """
    is_wet, levels, sizes = has_sea & (at_sites > 0), [], []
    for depths in (at_sites[~is_wet], at_sites[is_wet]):
        if len(depths):
            equal = relief_edges(depths, below[1], count, has_sea=False)[0]
            is_sea = has_sea and depths[0] > 0
            levels.append(np.geomspace(equal[0], equal[-1], len(equal)) if is_sea else equal)
            gaps = np.diff(levels[-1], append=levels[-1][-1])
            sizes.append(np.maximum(1.01 * np.maximum(gaps, np.roll(gaps, 1)), below[1]))
    anchors, size = np.concatenate(levels), np.concatenate(sizes)
    fixed = np.union1d(anchors, [0.0]) if has_sea else anchors
    if ground.min() < fixed[0] - size[0] / 2:
        fixed = np.append(ground.min(), fixed)
    return np.append(subdivide(fixed, anchors, size, _DEEP_GROWTH), fixed[-1] + below[1:])
