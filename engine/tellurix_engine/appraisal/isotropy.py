"""Making the cells of a region isotropic."""

import numpy as np

from tellurix_engine.appraisal.cell_groups import mean_levels
from tellurix_engine.conventions import BoolArray, FloatArray, IntArray
from tellurix_engine.core.problem import Geometry
from tellurix_engine.errors import InputError


def leaders(inside: BoolArray, geometry: Geometry) -> IntArray:
    """Return each parameter's own number or, for a resistivity of the region, its cell's first."""
    if (tensors := geometry.tensors) is None:
        raise InputError(
            "The model is isotropic already, so there is nothing to test. Invert with "
            "anisotropy set to azimuthal or general first."
        )
    tied = inside & ~geometry.is_angle
    principal = tensors.number[:3, tensors.cell[tied]]
    if not tied.any() or (principal < 0).any():
        raise InputError(
            "Some principal resistivities of the region are held, so it cannot be made "
            "isotropic. Leave free_parameters and held_parameters empty for this test."
        )
    leader = np.arange(len(inside))
    leader[tied] = principal[0]
    return leader


def without_anisotropy(parameters: FloatArray, inside: BoolArray, geometry: Geometry) -> FloatArray:
    """Give each cell of the region the mean of its three ln ρ, if all three are free."""
    leaders(inside, geometry)
    return np.where(inside & ~geometry.is_angle, mean_levels(parameters, geometry)[0], parameters)
