"""The solver's grid: the model's mesh with air, a node at each site, and refinement near sites.

The grid depends on the mesh, the sites and the range of periods, never on resistivities or data
values, so a model has one response wherever it is computed. A mesh that is too coarse near the
sites is split, and one that ends too soon is extended by repeating its edge cells.
"""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray, skin_depth_m
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.mesh import Mesh, centres, nearest
from tellurix_engine.earth.meshing.design import TYPICAL_OHM_M
from tellurix_engine.earth.meshing.grading import growing, nearest_gaps, subdivide
from tellurix_engine.errors import InputError

MAX_NODES = 400_000
_SEA_WATER_OHM_M = 0.3
_LAYER_GROWTH, _COLUMN_GROWTH, _AIR_GROWTH = 1.25, 1.8, 2.0
_SAME_NODE_M = 1e-3


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes are numbered row by row from the top of the air."""

    y_m: FloatArray
    z_m: FloatArray
    parameter: IntArray
    """[z][y] for each cell: the model parameter that fills it, or −1 for air."""
    site_row: IntArray
    site_column: IntArray
    air_excess: FloatArray | float = 0.0
    """[z]: the share by which the trapezoid rule overweighs each layer's lateral links."""

    @property
    def link_heights_m(self) -> FloatArray:
        """[z]: each layer's effective thickness for lateral flux."""
        return np.diff(self.z_m) * (1 - self.air_excess)

    @property
    def node_count(self) -> int:
        return len(self.y_m) * len(self.z_m)

    def halved(self) -> "Grid":
        """Return the grid with every cell cut in four."""
        y, z = (np.union1d(nodes, centres(nodes)) for nodes in (self.y_m, self.z_m))
        parameter = self.parameter.repeat(2, axis=0).repeat(2, axis=1)
        excess = np.broadcast_to(self.air_excess, len(self.parameter)).repeat(2) / 4
        return Grid(y, z, parameter, 2 * self.site_row, 2 * self.site_column, excess)


def build_grid(mesh: Mesh, is_earth: BoolArray, data: DataTable) -> Grid:
    """Lay the grid for these data. A site in the air is lowered to the ground beneath it."""
    site_y, site_z = _site_places(mesh, is_earth, data)
    finest = skin_depth_m(_SEA_WATER_OHM_M, float(data.period_s.min())) / 3
    reach = 1.5 * skin_depth_m(TYPICAL_OHM_M, float(data.period_s.max()))

    places = np.unique(site_y)
    sideways = max(reach, float(np.ptp(places)))
    y = _with_nodes(mesh.y_edges_m, places, places[0] - sideways, places[-1] + sideways)
    widths = np.maximum(np.minimum(nearest_gaps(places), sideways) / 2, finest)
    y = subdivide(y, places, widths, _COLUMN_GROWTH)

    levels = np.unique(site_z)
    z = _with_nodes(mesh.z_edges_m, levels, levels[0], levels[-1] + reach)
    z = subdivide(z, levels, np.full(len(levels), finest), _LAYER_GROWTH)
    # Air has no skin depth: its first layer need only resolve the finest lateral change.
    first_air = max(z[1] - z[0], float(np.percentile(np.diff(y), 10)) / 4)
    air = growing(first_air, y[-1] - y[0], _AIR_GROWTH)
    z = np.concatenate([z[0] - air[::-1], z])
    if len(y) * len(z) > MAX_NODES:
        raise InputError(
            f"These sites, periods and mesh need a grid of {len(y)} × {len(z)} nodes; the limit "
            f"is {MAX_NODES:,}. Use fewer sites or a coarser mesh."
        )

    number = np.where(is_earth, np.cumsum(is_earth).reshape(is_earth.shape) - 1, -1)
    z_centres, y_centres = centres(z), centres(y)
    rows = np.searchsorted(mesh.z_edges_m[1:-1], z_centres)
    parameter = number[np.ix_(rows, np.searchsorted(mesh.y_edges_m[1:-1], y_centres))]
    parameter[z_centres < mesh.z_edges_m[0]] = -1
    # Layers that grow geometrically are a half-space to every lateral wavelength if each node
    # stands for the geometric mean of its two layers, not for the arithmetic one.
    excess = (np.arange(len(z) - 1) < len(air)) * (1 - 2 * _AIR_GROWTH**0.5 / (1 + _AIR_GROWTH))
    return Grid(y, z, parameter, nearest(z, site_z), nearest(y, site_y), excess)


def _site_places(mesh: Mesh, is_earth: BoolArray, data: DataTable) -> tuple[FloatArray, FloatArray]:
    y, z = data.site_y_m, np.array([site.z_m for site in data.sites])
    left, right, bottom = mesh.y_edges_m[0], mesh.y_edges_m[-1], mesh.z_edges_m[-1]
    if (off := np.flatnonzero(~((y >= left) & (y <= right) & (z < bottom)))).size:
        raise InputError(
            f"Site {data.sites[off[0]].name} at y = {y[off[0]]:g} m, z = {z[off[0]]:g} m lies off "
            f"the model, which spans y = {left:g} to {right:g} m and ends at z = {bottom:g} m. "
            "Check that both are in metres from the same origin, or widen the mesh."
        )
    ground = mesh.z_edges_m[is_earth.argmax(axis=0)]
    inner = mesh.y_edges_m[1:-1]
    sides = [ground[np.searchsorted(inner, y + shift)] for shift in (-_SAME_NODE_M, _SAME_NODE_M)]
    return y, np.maximum(z, np.maximum(*sides))


def _with_nodes(edges: FloatArray, places: FloatArray, low: float, high: float) -> FloatArray:
    """Add a node at each place that has none, and extend the edges to `low` and `high`."""
    wanted = np.concatenate([[min(low, edges[0])], places, [max(high, edges[-1])]])
    wanted = wanted[np.diff(wanted, prepend=-np.inf) > _SAME_NODE_M]
    new = np.abs(edges[nearest(edges, wanted)] - wanted) > _SAME_NODE_M
    return np.sort(np.concatenate([edges, wanted[new]]))
