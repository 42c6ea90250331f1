"""The solver's cells for a model: the model's own, with air above and whatever else it lacks."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray, skin_depth_m
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import centres
from tellurix_engine.earth.meshing.grading import growing, subdivide
from tellurix_engine.earth.meshing.surface import standing_depths_m
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing

LEAST_S_M = 1e-10
"""Added to every cell, air included, so that charges can always leak away."""
_PADDING_GROWTH, _AIR_GROWTH, _FIRST_AIR, _REACH = 1.3, 1.8, 0.5, 2.0
_COARSE, _FINE = (0.5, 1.6), (0.12, 1.25)
"""A layer's thickness at a site, in skin depths, and its growth: the most, and that of a cut."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Arrays of cells are [y][z][x]."""

    edges_m: tuple[FloatArray, ...]
    owner: IntArray
    """The parameter that each cell follows, or −1."""
    fixed_s_m: FloatArray
    """The conductivity of the others, and 0 for air."""
    places_m: FloatArray
    """[site][x, y, z]."""

    @staticmethod
    def of(model: Model, data: DataTable, is_finer: bool = False) -> "Layout":
        """Lay a model out under its sites. `is_finer` halves the cells and widens the padding."""
        places = _places_m(model, data)
        reach = _reach_m(model, float(data.period_s.max()))
        x, y = (
            _padded(edges, along, reach, is_open=bool(model.background))
            for edges, along in zip(model.mesh.edges_m, places.T[:2], strict=False)
        )
        z = _layers(model, float(data.period_s.min()), places, reach)
        if is_finer:
            x, y = (
                _halved_near(edges, along)
                for edges, along in zip((x, y), places.T[:2], strict=True)
            )
            x, y = (_padded(edges, edges[[1, -2]], reach, is_open=True) for edges in (x, y))
            z = np.union1d(z, centres(z))
        first = _FIRST_AIR * min(np.diff(x).min(), np.diff(y).min())
        air = growing(first, max(np.ptp(x), np.ptp(y)) / 2, _AIR_GROWTH)
        return Layout((x, y, np.r_[z[0] - air[::-1], z]), *_cells(model, x, y, z, len(air)), places)

    @cached_property
    def is_air(self) -> BoolArray:
        return np.asarray((self.owner < 0) & (self.fixed_s_m == 0))

    def conductivity(self, parameters: FloatArray) -> FloatArray:
        return np.where(self.owner < 0, self.fixed_s_m, np.exp(-parameters)[self.owner]) + LEAST_S_M

    def spread(self, values: FloatArray) -> FloatArray:
        """Give each cell its parameter's value, or 0."""
        return np.append(values, 0.0)[self.owner]

    def gather(self, by_cell: FloatArray, count: int) -> FloatArray:
        """Apply the transpose of `spread`."""
        return np.bincount(self.owner.ravel() + 1, by_cell.ravel(), count + 1)[1:].astype(float)


def _places_m(model: Model, data: DataTable) -> FloatArray:
    if names := [site.name for site in data.sites if site.x_m is None or site.y_m is None]:
        raise InputError(f"In 3-D every site needs x_m and y_m. {listing(names, 4)}: give both.")
    x, y, z = np.array([(site.x_m, site.y_m, site.z_m) for site in data.sites], np.float64).T
    if model.background:
        return np.column_stack([x, y, z.clip(0)])
    z, z_m = standing_depths_m(model, data.sites), model.mesh.z_edges_m
    lowest = z_m[-2] if len(z_m) > 2 else z_m[-1]
    if names := [site.name for site, at in zip(data.sites, z, strict=True) if at >= lowest]:
        raise InputError(
            f"{listing(names, 4)} would lie in or under the model's lowest layer. Check z_m, which "
            "is a depth in metres, or give a deeper model."
        )
    return np.column_stack([x, y, z])


def _padded(edges: FloatArray, places: FloatArray, reach_m: float, is_open: bool) -> FloatArray:
    """Add padding, if the mesh is open or a site is within two cells of its end."""
    if not is_open and len(edges) > 4 and edges[2] <= places.min() <= places.max() <= edges[-3]:
        return edges
    ends, widths = edges[[0, -1]], np.diff(edges)[[0, -1]]
    outside = places[(places < ends[0]) | (places > ends[1])]
    away = np.abs(outside[:, None] - ends)
    sizes = np.r_[widths, np.maximum(widths[away.argmin(axis=1)], away.min(axis=1) / 6)]
    reach_m = max(reach_m, 4 * sizes.max())
    outer = (
        (min(ends[0], places.min()) - reach_m, ends[0]),
        (ends[1], max(ends[1], places.max()) + reach_m),
    )
    before, after = (_graded(np.array(span), np.r_[ends, outside], sizes) for span in outer)
    return np.concatenate([before[:-1], edges, after[1:]])


def _graded(span: FloatArray, anchors: FloatArray, sizes: FloatArray) -> FloatArray:
    """Fill a span with cells that are about as small as these sizes near the anchors."""
    dense = np.interp(np.linspace(0, 1, 20_001), [0, 1], span)
    dense = np.union1d(
        dense, np.clip(anchors[:, None] + np.outer(sizes, np.arange(-20, 21)), *span)
    )
    allowed = (sizes + np.log(_PADDING_GROWTH) * np.abs(dense[:, None] - anchors)).min(axis=1)
    cells = np.append(0, np.cumsum(np.diff(dense) / centres(allowed)))
    return np.interp(np.linspace(0, cells[-1], int(np.ceil(cells[-1])) + 1), cells, dense)


def _reach_m(model: Model, period_s: float) -> float:
    """Return the depth at which a plane wave in the model's host has fallen by two e-folds."""
    host = model.host
    skin_m = skin_depth_m(1.0, period_s) * np.sqrt(host.resistivity_ohm_m[:, 0])
    thickness = np.append(host.thickness_m, _REACH * skin_m[-1])
    folds, depths = (np.append(0, np.cumsum(each)) for each in (thickness / skin_m, thickness))
    return float(np.interp(_REACH, folds, depths))


def _layers(model: Model, period_s: float, places: FloatArray, reach_m: float) -> FloatArray:
    """Return the model's layers. If any is too thick for the shortest period, all are cut fine."""
    z, anchors = model.mesh.z_edges_m, np.unique(places[:, 2])
    ground = model.resistivity_ohm_m[model.is_free & (model.is_free.cumsum(axis=0) == 1)]
    top_ohm_m = model.background.resistivity_ohm_m[0, 0] if model.background else np.median(ground)
    skin_m = np.full(len(anchors), skin_depth_m(float(top_ohm_m), period_s))
    sizes = _FINE[0] * skin_m
    if layers := model.background:
        anchors, sizes = np.r_[anchors, z[[0, -1]]], np.r_[sizes, np.diff(z)[[0, -1]]]
        tops = layers.mesh.z_edges_m[:-1]
        z = np.unique(np.r_[tops, z, max(z[-1], tops[-1], anchors.max()) + reach_m].round(6))
    elif len(subdivide(z, anchors, _COARSE[0] * skin_m, _COARSE[1])) == len(z):
        return z
    return subdivide(z, anchors, sizes, _FINE[1])


def _halved_near(edges: FloatArray, places: FloatArray) -> FloatArray:
    """Cut the cells among the sites in two, with two more at each end."""
    low, high = np.searchsorted(edges, [places.min(), places.max()])
    return np.union1d(edges, [(a + b) / 2 for a, b in pairwise(edges[max(low - 3, 0) : high + 3])])


def _cells(
    model: Model, x: FloatArray, y: FloatArray, z: FloatArray, air: int
) -> tuple[IntArray, FloatArray]:
    """Return each cell's parameter and its fixed conductivity, under so many layers of air."""
    pairs = list(zip(model.mesh.edges_m, (x, y, z), strict=True))[::-1]
    cell = np.ix_(*(np.searchsorted(own[1:-1], centres(edges)) for own, edges in pairs))
    is_free = model.is_free
    owner = np.where(is_free, np.cumsum(is_free).reshape(is_free.shape) - 1, -1)[cell]
    fixed = np.where(is_free, 0.0, np.nan_to_num(1 / model.resistivity_ohm_m))[cell]
    if layers := model.background:
        at = np.ix_(
            *((own[0] < centres(edges)) & (centres(edges) < own[-1]) for own, edges in pairs)
        )
        is_outside = np.ones(owner.shape, np.bool_)
        is_outside[at] = False
        host = layers.resistivity_ohm_m[np.searchsorted(layers.mesh.z_edges_m[1:-1], centres(z))]
        owner, fixed = (
            np.where(is_outside, -1, owner),
            np.where(is_outside, 1 / host[..., None], fixed),
        )
    above = ((air, 0), (0, 0), (0, 0))
    owner, fixed = np.pad(owner, above, constant_values=-1), np.pad(fixed, above)
    return owner.transpose(1, 0, 2).copy(), fixed.transpose(1, 0, 2).copy()
