"""Maps of a model's columns: conductance, and the depth to a conductor's top and base.

Depths count down from the ground, or from the sea floor. Sea water is never counted. A map has
the shape of one layer of cells, [y][x] in a volume.
"""

import math

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.data.processing.fitted import SEA_OHM_M
from tellurix_engine.earth.domains import SEA
from tellurix_engine.earth.meshing.relief import sea_in
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError


def is_rock(model: Model) -> BoolArray:
    """Mark the cells under the ground or the sea floor. A buried fixed domain is rock."""
    if model.domains is None:
        return model.is_earth & ~sea_in(model, SEA_OHM_M)
    is_fluid = ~model.is_earth | (model.domains.number == SEA)
    return np.asarray(~np.logical_and.accumulate(is_fluid, axis=0))


def ground_z_m(model: Model) -> FloatArray:
    """Return the z of each column's ground or sea floor. A column with no rock has NaN."""
    if model.background:
        return np.zeros(model.mesh.shape[1:])
    rock = is_rock(model)
    return np.where(rock.any(axis=0), model.mesh.z_edges_m[rock.argmax(axis=0)], np.nan)


def conductance_s(model: Model, top_m: float = 0.0, base_m: float = math.inf) -> FloatArray:
    """Return ∫ dz / ρ between two depths, in siemens. A cell that is cut counts in part.

    The sum ends at the bottom of the mesh, unless there is a background. A column that ends above
    `top_m` has NaN.
    """
    edges_m, resistivity = _columns(model, top_m, base_m)
    thickness_m = np.diff(edges_m.clip(top_m, base_m), axis=0)
    total = np.nansum(thickness_m / resistivity, axis=0)
    return np.where((thickness_m > 0).any(axis=0), total, np.nan)


def conductor_depths_m(
    model: Model, below_ohm_m: float, top_m: float = 0.0, base_m: float = math.inf
) -> tuple[FloatArray, FloatArray]:
    """Return the depths of the top and the base of each column's first conductor in a range.

    A conductor is an unbroken run of cells under `below_ohm_m`, and ends at their faces. One that
    begins above the range has its top at `top_m`. Both are NaN where there is none. The base is
    NaN too where the conductor goes on below the range, or to the bottom of the mesh.
    """
    if not 0 < below_ohm_m < math.inf:
        raise InputError(f"A conductor's resistivity must be above 0 Ωm, not {below_ohm_m:g}.")
    edges_m, resistivity = _columns(model, top_m, base_m)
    edges_m = edges_m.clip(min=top_m)
    tops_m, is_present = edges_m[:-1], np.diff(edges_m, axis=0) > 0
    is_low = is_present & (resistivity < below_ohm_m) & (tops_m < base_m)
    is_under = np.logical_or.accumulate(is_low, axis=0) & (resistivity >= below_ohm_m)

    def first(marked: BoolArray) -> FloatArray:
        return np.asarray(np.fmin.reduce(np.where(marked, tops_m, np.nan), axis=0))

    return first(is_low), first(is_under & (tops_m <= base_m))


def at_depth(model: Model, values: FloatArray, depth_m: float) -> FloatArray:
    """Return the value of the cell at one depth in each column, or NaN outside the cells.

    A depth on a face takes the cell below it.
    """
    return at_z(model, values, ground_z_m(model) + depth_m)


def at_z(model: Model, values: FloatArray, z_m: FloatArray | float) -> FloatArray:
    """Like `at_depth`, for a level z or a z for each column."""
    everywhere_m = np.broadcast_to(z_m, values.shape[1:])
    layer = np.searchsorted(model.mesh.z_edges_m, everywhere_m, side="right") - 1
    found = np.take_along_axis(values, layer.clip(0, len(values) - 1)[None], axis=0)[0]
    return np.where((layer >= 0) & (layer < len(values)), found, np.nan)


def _columns(model: Model, top_m: float, base_m: float) -> tuple[FloatArray, FloatArray]:
    """Return the depths of the faces, and the resistivities between them.

    The layers of a background fill each column above and below the cells.
    """
    if not 0 <= top_m < base_m:
        raise InputError(
            f"The depths {top_m:g} and {base_m:g} m make no range. Give the top and then the "
            "base, in metres below the ground."
        )
    ground_m = ground_z_m(model)
    if model.background:
        edges = model.mesh.edges_by_axis
        z_m = np.union1d(edges["z"], model.background.mesh.z_edges_m)
        if z_m[-1] < base_m < math.inf:
            z_m = np.append(z_m, base_m)
        model = model.sampled_on(model.mesh.of(edges | {"z": z_m}))
    depths_m = np.subtract.outer(model.mesh.z_edges_m, ground_m)
    return depths_m, model.resistivity_ohm_m
