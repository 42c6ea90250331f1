"""Sets of cells: their levels, their connected groups, and the box round them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.earth.anisotropy.tensors import STRIKE


def connected_groups(cells: BoolArray, geometry: Geometry) -> IntArray:
    """Number the connected groups of these cells from the top, from 0. Other cells get −1."""
    pairs = geometry.subset(cells).neighbours
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(cells.sum(),) * 2)
    group = np.full(len(cells), -1)
    group[cells] = connected_components(links, directed=False)[1]
    return group


def box_round(cells: BoolArray, geometry: Geometry) -> FloatArray:
    """Return the outer edges of these cells, as [axis][low, high]."""
    centres, half = geometry.centres_m[cells], geometry.sizes_m[cells] / 2
    return np.column_stack([(centres - half).min(axis=0), (centres + half).max(axis=0)])


def mean_levels(parameters: FloatArray, geometry: Geometry) -> tuple[FloatArray, BoolArray]:
    """Return the mean ln ρ of each parameter's cell, and mark one resistivity of each cell."""
    if (tensors := geometry.tensors) is None:
        return parameters, np.ones(len(parameters), dtype=np.bool_)
    means = np.ma.masked_invalid(tensors.per_cell(parameters)[:STRIKE]).mean(axis=0).filled(0.0)
    first = (tensors.quantity == tensors.quantity.min()) & ~geometry.is_angle
    return means[tensors.cell], first
